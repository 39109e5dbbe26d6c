// Algorithms describe their work as a Program of kernel calls, and each back end schedules it.

#pragma once

#include <variant>
#include <vector>

#include "core/backend/kernels/adam_kernels.h"
#include "core/backend/kernels/cg_kernels.h"
#include "core/backend/kernels/chunk_kernels.h"
#include "core/backend/kernels/formulas.h"
#include "core/backend/kernels/layer_kernels.h"
#include "core/backend/kernels/moment_kernels.h"
#include "core/backend/kernels/neural_kernels.h"
#include "core/backend/kernels/observation_kernels.h"
#include "core/backend/kernels/random_kernel.h"
#include "core/backend/kernels/time_line_kernels.h"
#include "core/backend/kernels/trend_kernels.h"

namespace stdgmrf {

// Listing a body here is all it takes to run it on every back end.
using Kernel = std::variant<
    LayerProduct, TwoLagProduct, TransposeValues, ValueGradient, ColumnSum, ScaleLanes, AddTrend,
    TrendGradient, ReadingPrecision, WeighByPrecision, WeighMisfit, NoiseGradient, SquaredResidual,
    WeighMeanLane, DrawNoise, InnerProduct, SumPartials, CgStepLength, CgAdvance, CgConjugation,
    CgDirection, CgForward, CgBackward, WriteProbe, ReadProbe, FactorTimeLines, ForwardSubstitution,
    BackSubstitution, InvertTimeLines, ReadMeanLane, AccumulateVariance, NeuralValues,
    NeuralGradient, AscendCellLayer, FoldScales, RestrictPrecision, MeasureChunks, SolveChunks,
    JoinChunks, FinishChunks, FormulaValues<ScaleFormula>, FormulaGradient<ScaleFormula>,
    FormulaValues<SpatialFormula>, FormulaGradient<SpatialFormula>,
    FormulaValues<LearnedWeightsFormula>, FormulaGradient<LearnedWeightsFormula>,
    FormulaValues<BasisFormula>, FormulaGradient<BasisFormula>, FormulaValues<SharedAndOwnFormula>,
    FormulaGradient<SharedAndOwnFormula>, FormulaValues<PrecisionFormula>, DeterminantSlopes,
    ConvertNumbers<double, float>, ConvertNumbers<float, double>, AscendParameters>;

struct StepRange {
  int begin = 0;
  int end = 0;

  int size() const { return end > begin ? end - begin : 0; }
};

// One kernel over a range of steps and the rows [0, rows).
struct Stage {
  Kernel kernel;
  StepRange steps;
  int rows = 0;

  StepOrder order() const;
  bool per_lane() const;
  // Where a reducing kernel's sums go, and null for any other.
  double* sums() const;
  int sum_count() const;
};

// Stages that a back end may interleave. Of what its own pass writes, a stage reads only the same
// step or tile, or, when the kernels are ordered in time, only the same row. A pass does not mix
// the two kinds, and has at most one reducing stage.
struct Pass {
  std::vector<Stage> stages;
  int scratch_in_use = 0;

  // A stage with nothing to do is left out.
  void Add(StepRange steps, int rows, const Kernel& kernel);
};

// Passes in order. Each sees all that the earlier ones wrote.
class Program {
 public:
  // The reference holds until the next call.
  Pass& NewPass();
  Pass& LastPass() { return passes_.back(); }
  const std::vector<Pass>& passes() const { return passes_; }

 private:
  std::vector<Pass> passes_;
};

}  // namespace stdgmrf
