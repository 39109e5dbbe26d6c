// Every kernel alone, on every back end, against the reference back end. The conformance suite
// checks the kernels' mathematics; this one checks that a back end visits each site once, and
// touches nothing else.

#include <array>
#include <cmath>
#include <set>

#include "tests/support/kernel_operands.h"
#include "tests/support/test_backends.h"

namespace stdgmrf {
namespace {

constexpr int kBandOrder = 2;
constexpr int kCovariates = 2;
constexpr int kChunkLength = 3;

Slices<const CellReading> ReadingsOf(KernelOperands& with) {
  const int64_t width = int64_t{with.rows()} * with.strands();
  std::vector<CellReading> readings(with.steps() * width);
  for (CellReading& reading : readings) {
    const std::array variances = {CellReading::kMissing, CellReading::kSensorNoise, 0.3F};
    reading = {with.Between(-1, 1), variances[with.Below(3)]};
  }
  const auto numbers = [](CellReading cell) { return std::array{cell.value, cell.variance}; };
  return {with.Place(readings, {NAN, NAN}, numbers), width};
}

Slices<float> PrecisionsOf(KernelOperands& with) { return with.InputTable(with.rows(), 0.5, 2); }

// Small entries keep the recurrences stable.
Bands InputBands(KernelOperands& with) {
  return {with.InputTable(int64_t{with.rows()} * (kBandOrder + 1), 0.05, 0.4), kBandOrder,
          with.steps(), with.strands()};
}

Bands OutputBands(KernelOperands& with) {
  return {with.OutputTable(int64_t{with.rows()} * (kBandOrder + 1)), kBandOrder, with.steps(),
          with.strands()};
}

// Lanes in every state, one of which is about to converge.
CgLane* CgLanesOf(KernelOperands& with) {
  std::vector<CgLane> lanes(kLanes);
  for (int i = 0; CgLane & lane : lanes) {
    lane = {i == 3 ? 9 : 1e-3,    with.Between(1, 2), with.Between(1, 2), 1, i % 2,
            CgLane::State(i % 3), i == 9 ? 1e12 : 1};
    ++i;
  }
  return with.Place(lanes, CgLane(), [](const CgLane& lane) {
    return std::array{lane.rho, lane.direction, lane.flatness, static_cast<double>(lane.iterations),
                      static_cast<double>(lane.state)};
  });
}

TrendFeatures TrendOf(KernelOperands& with) {
  return {with.ConstantTable(3), with.ConstantTable(int64_t{with.rows()} * kCovariates), 3,
          kCovariates};
}

NeuralLayerView NeuralLayerOf(KernelOperands& with) {
  NeuralLayerView layer = {{nullptr, kEdgeFeatures, kCovariates}, with.RaggedPattern()};
  layer.perceptron.weights = with.Input(layer.perceptron.size(), -0.3, 0.3);
  layer.edge_features = with.Input(int64_t{layer.pattern.entries} * kEdgeFeatures);
  layer.covariates = with.ConstantTable(int64_t{with.rows()} * kCovariates);
  return layer;
}

AdamMoments* MomentsOf(KernelOperands& with, int64_t count) {
  return with.Place(std::vector<AdamMoments>(count, {0.1, 0.2}), {NAN, NAN}, [](AdamMoments both) {
    return std::array{both.first, both.second};
  });
}

Stage Everywhere(const KernelOperands& with, const Kernel& kernel) {
  return {kernel, {0, with.steps()}, with.rows()};
}

using StageMaker = std::function<Stage(KernelOperands&)>;

// Operands are drawn within braces, where C++ fixes their order.
void AddLayerStages(std::vector<StageMaker>& makers) {
  for (const bool shared : {false, true}) {
    makers.emplace_back([shared](KernelOperands& with) {
      const PatternView pattern = with.RaggedPattern();
      Slices<float> values = with.InputTable(pattern.entries + with.rows());
      if (shared) values.stride = 0;
      return Everywhere(with, LayerProduct{{},
                                           pattern,
                                           values,
                                           with.InputField(),
                                           with.OutputField(),
                                           shared ? Field() : with.InputField(),
                                           -1,
                                           true});
    });
    makers.emplace_back([shared](KernelOperands& with) {
      const PatternView pattern = with.RaggedPattern();
      const int begin = with.steps() / 3;
      return Stage{ValueGradient{{},
                                 pattern,
                                 with.InputField(),
                                 with.InputField(),
                                 with.OutputTable(int64_t{2} * (pattern.entries + with.rows())),
                                 -1,
                                 shared,
                                 true,
                                 begin,
                                 with.steps(),
                                 with.InputTable(pattern.entries),
                                 shared ? with.ConstantTable(with.rows()) : Slices<const float>()},
                   {begin, with.steps()},
                   with.rows()};
    });
  }
  makers.insert(
      makers.end(),
      {[](KernelOperands& with) {
         const PatternView pattern = with.RaggedPattern();
         return Stage{TwoLagProduct{{},
                                    pattern,
                                    with.Input(pattern.entries),
                                    with.Input(pattern.entries),
                                    with.InputField(),
                                    with.OutputField(),
                                    with.InputField()},
                      {0, with.steps() - 1},
                      with.rows()};
       },
       [](KernelOperands& with) {
         return Everywhere(with, TransposeValues{{},
                                                 with.Indices(with.rows(), with.rows()),
                                                 with.InputTable(with.rows()),
                                                 with.OutputTable(with.rows())});
       },
       [](KernelOperands& with) {
         const PatternView pattern = with.RaggedPattern();
         return Stage{FoldScales{{},
                                 pattern,
                                 with.Input(with.rows()),
                                 with.Input(pattern.entries),
                                 with.Input(with.rows()),
                                 with.Output(pattern.entries)},
                      {0, 1},
                      with.rows()};
       },
       [](KernelOperands& with) {
         constexpr int kParts = 3;
         const int width = PadToLanes(with.rows());
         return Stage{ColumnSum{{},
                                with.InputTable(width),
                                {with.Output(int64_t{kParts} * width), width},
                                with.steps(),
                                kParts},
                      {0, width / kLanes},
                      kParts};
       },
       [](KernelOperands& with) {
         return Everywhere(
             with, ScaleLanes{{}, with.InputField(), with.OutputField(), with.InputField(), 2, -3});
       },
       [](KernelOperands& with) {
         return Everywhere(with, WeighMeanLane{{}, with.InputTable(1).data, with.InputField()});
       },
       [](KernelOperands& with) {
         const TrendFeatures features = TrendOf(with);
         return Everywhere(with, AddTrend{{},
                                          features,
                                          with.Input(int64_t{with.rows()} * features.count()),
                                          with.InputField(),
                                          with.OutputField(),
                                          -1});
       },
       [](KernelOperands& with) {
         const TrendFeatures features = TrendOf(with);
         return Everywhere(with,
                           TrendGradient{{},
                                         features,
                                         with.InputField(),
                                         with.OutputTable(int64_t{with.rows()} * features.count()),
                                         with.steps()});
       },
       [](KernelOperands& with) {
         const NeuralLayerView layer = NeuralLayerOf(with);
         return Everywhere(
             with, NeuralValues{{}, layer, with.OutputTable(layer.pattern.entries + with.rows())});
       },
       [](KernelOperands& with) {
         constexpr int kCellsPerRun = 11;
         const NeuralLayerView layer = NeuralLayerOf(with);
         const int64_t cells = int64_t{with.steps()} * with.rows();
         const int runs = DivideRoundingUp(cells, kCellsPerRun);
         const int64_t size = layer.perceptron.size();
         return Stage{NeuralGradient{{},
                                     layer,
                                     with.InputTable(layer.pattern.entries + with.rows()),
                                     0,
                                     cells,
                                     kCellsPerRun,
                                     {with.Output(runs * size), size}},
                      {0, runs},
                      1};
       },
       [](KernelOperands& with) {
         const int width = 2 * with.rows();
         AdamMoments* moments = MomentsOf(with, int64_t{with.steps()} * width);
         return Everywhere(with, AscendCellLayer{{},
                                                 with.InputTable(width),
                                                 with.InputTable(width),
                                                 {moments, width},
                                                 with.rows(),
                                                 0.1,
                                                 0.2});
       }});
}

// formula_for(rows, edges) places its parameters.
template <class MakeFormula>
void AddFormulaStages(std::vector<StageMaker>& makers, MakeFormula formula_for) {
  using Formula = decltype(formula_for(0, 0));
  for (const bool backward : {false, true}) {
    makers.emplace_back([=](KernelOperands& with) {
      const PatternView pattern = with.RaggedPattern();
      const int64_t room = kLanes + int64_t{4} * (pattern.entries + with.rows());
      const Formula formula = formula_for(with.rows(), pattern.entries - with.rows());
      const FormulaArguments arguments = {with.Input<double>(room), with.rows(), pattern.row_begin,
                                          with.Input<double>(room)};
      if constexpr (!std::is_same_v<Formula, PrecisionFormula>) {
        if (backward)
          return Stage{
              FormulaGradient<Formula>{
                  {}, formula, arguments, {with.Input(2 * room), 2}, with.Output<double>(room), 1},
              {0, 1},
              with.rows()};
      }
      return Stage{
          FormulaValues<Formula>{{}, formula, arguments, with.Output(room)}, {0, 1}, with.rows()};
    });
  }
}

void AddParameterStages(std::vector<StageMaker>& makers) {
  AddFormulaStages(makers, [](int, int) { return ScaleFormula{true}; });
  AddFormulaStages(makers, [](int, int) { return SpatialFormula{true}; });
  AddFormulaStages(makers, [](int rows, int edges) {
    return LearnedWeightsFormula{3 + rows, 3 + rows + edges};
  });
  AddFormulaStages(makers, [](int rows, int) {
    return BasisFormula{
        0.5, 1, 0, 4, 4 + 2 * rows, 2, {{2, 4 + rows}, {3, BasisFormula::kNone, true}}};
  });
  AddFormulaStages(makers, [](int, int) { return SharedAndOwnFormula{2, 3, 2}; });
  AddFormulaStages(makers, [](int, int) { return PrecisionFormula{{1, 1, 1}, 0.5, 2}; });
  makers.insert(
      makers.end(),
      {[](KernelOperands& with) {
         const PatternView pattern = with.RaggedPattern();
         return Everywhere(with, DeterminantSlopes{{},
                                                   pattern.row_begin,
                                                   with.InputTable(pattern.entries, 0.5, 2),
                                                   with.InputTable(pattern.entries),
                                                   with.OutputTable(pattern.entries)});
       },
       [](KernelOperands& with) {
         return Stage{ConvertNumbers<double, float>{
                          {}, with.Input<double>(with.rows()), with.Output(with.rows())},
                      {0, 1},
                      with.rows()};
       },
       [](KernelOperands& with) {
         return Stage{ConvertNumbers<float, double>{
                          {}, with.Input(with.rows()), with.Output<double>(with.rows())},
                      {0, 1},
                      with.rows()};
       },
       [](KernelOperands& with) {
         std::vector<AdamGroup> groups(with.rows());
         int count = 0;
         for (AdamGroup& group : groups) {
           group = {count, count + 1 + with.Below(20), 0.1, count % 2 == 0 ? 0 : 0.9F, 2, 1.5};
           count = group.end;
         }
         const auto numbers = [](const AdamGroup& group) { return std::array{group.reach}; };
         return Stage{AscendParameters{{},
                                       with.Place(groups, AdamGroup(), numbers),
                                       with.Input<double>(count),
                                       with.Input(count),
                                       with.Input<double>(count),
                                       with.Input<double>(count),
                                       MomentsOf(with, count),
                                       3,
                                       0.5},
                      {0, 1},
                      with.rows()};
       }});
}

void AddObservationStages(std::vector<StageMaker>& makers) {
  for (const bool signs_only : {false, true}) {
    makers.emplace_back([signs_only](KernelOperands& with) {
      return Everywhere(
          with,
          DrawNoise{{}, {7, 2, signs_only}, NoiseStream::kNodeReading, -2, with.OutputField()});
    });
  }
  makers.insert(makers.end(),
                {[](KernelOperands& with) {
                   return Everywhere(with, ReadingPrecision{{},
                                                            ReadingsOf(with),
                                                            with.Input(with.rows()),
                                                            with.OutputTable(with.rows()),
                                                            with.strands()});
                 },
                 [](KernelOperands& with) {
                   const PatternView pattern = with.RaggedPattern();
                   return Everywhere(with, RestrictPrecision{{},
                                                             pattern,
                                                             with.Input(pattern.entries),
                                                             PrecisionsOf(with),
                                                             with.OutputTable(with.rows())});
                 },
                 [](KernelOperands& with) {
                   return Everywhere(with, WeighByPrecision{{},
                                                            PrecisionsOf(with),
                                                            0,
                                                            with.Input(1),
                                                            with.InputField(),
                                                            with.OutputField(),
                                                            with.InputField()});
                 },
                 [](KernelOperands& with) {
                   return Everywhere(with, WeighMisfit{{},
                                                       ReadingsOf(with),
                                                       PrecisionsOf(with),
                                                       0,
                                                       with.InputField(),
                                                       with.InputField(),
                                                       with.OutputField(),
                                                       with.InputField()});
                 },
                 [](KernelOperands& with) {
                   return Everywhere(with, NoiseGradient{{},
                                                         ReadingsOf(with),
                                                         PrecisionsOf(with),
                                                         0,
                                                         with.InputField(),
                                                         with.OutputTable(with.rows()),
                                                         with.InputTable(1).data});
                 },
                 [](KernelOperands& with) {
                   return Everywhere(with, SquaredResidual{{},
                                                           ReadingsOf(with),
                                                           PrecisionsOf(with),
                                                           0,
                                                           with.InputField(),
                                                           with.InputField(),
                                                           with.OutputTable(with.rows())});
                 },
                 [](KernelOperands& with) {
                   return Everywhere(
                       with, ReadMeanLane{{}, with.InputField(), with.OutputTable(with.rows())});
                 },
                 [](KernelOperands& with) {
                   return Everywhere(with, AccumulateVariance{{},
                                                              with.InputField(),
                                                              with.InputField(),
                                                              InputBands(with),
                                                              11,
                                                              with.InputTable(with.rows())});
                 }});
}

void AddCgStages(std::vector<StageMaker>& makers) {
  makers.insert(
      makers.end(),
      {[](KernelOperands& with) {
         const Field x = with.InputField();
         return Everywhere(with, InnerProduct{{}, x, x, with.Output<double>(kLanes)});
       },
       [](KernelOperands& with) {
         const int groups = DivideRoundingUp(with.rows(), kFanIn);
         return Stage{SumPartials{{},
                                  with.Input<double>(int64_t{with.rows()} * kLanes),
                                  with.rows(),
                                  kFanIn,
                                  with.Output<double>(int64_t{groups} * kLanes)},
                      {0, groups},
                      kLanes};
       },
       [](KernelOperands& with) {
         return Stage{
             CgStepLength{{}, CgLanesOf(with), with.Input<double>(kLanes), with.Output(kLanes)},
             {0, 1},
             kLanes};
       },
       [](KernelOperands& with) {
         return Stage{
             CgConjugation{
                 {}, CgLanesOf(with), with.Input<double>(kLanes, 1, 2), with.Output(kLanes)},
             {0, 1},
             kLanes};
       },
       [](KernelOperands& with) {
         return Everywhere(with, CgAdvance{{},
                                           with.Input(kLanes),
                                           with.InputField(),
                                           with.InputField(),
                                           with.InputField(),
                                           with.InputField()});
       },
       [](KernelOperands& with) {
         return Everywhere(
             with, CgDirection{{}, with.Input(kLanes), with.InputField(), with.InputField()});
       }});
}

void AddTimeLineStages(std::vector<StageMaker>& makers) {
  makers.insert(
      makers.end(),
      {[](KernelOperands& with) {
         return Everywhere(
             with,
             WriteProbe{{}, {with.Indices(with.rows(), 3 * kLanes), 0, 1}, with.OutputField()});
       },
       [](KernelOperands& with) {
         return Everywhere(with, ReadProbe{{},
                                           {with.Indices(with.rows(), 3 * kLanes), 1},
                                           with.InputField(),
                                           with.OutputTable(with.rows() + 1),
                                           1});
       },
       [](KernelOperands& with) {
         const PatternView composites = with.RaggedPattern();
         const int64_t pairs = LagPairOffset(kBandOrder + 1, 0, with.rows());
         return Everywhere(with, FactorTimeLines{{},
                                                 with.Input(with.rows(), 1, 2),
                                                 with.InputTable(pairs, 0, 0.2),
                                                 with.InputTable(int64_t{2} * with.rows(), 1, 2),
                                                 composites,
                                                 with.Input(composites.entries),
                                                 with.Input(1, 0, 1),
                                                 with.rows(),
                                                 OutputBands(with)});
       },
       [](KernelOperands& with) {
         return Everywhere(with, ForwardSubstitution{{},
                                                     InputBands(with),
                                                     with.InputField(),
                                                     with.OutputField(),
                                                     with.Output<double>(kLanes)});
       },
       [](KernelOperands& with) {
         return Everywhere(with, BackSubstitution{{}, InputBands(with), with.InputField()});
       },
       [](KernelOperands& with) {
         return Everywhere(with, CgForward{{{},
                                            InputBands(with),
                                            with.InputField(),
                                            with.InputField(),
                                            with.Output<double>(kLanes)},
                                           with.Input(kLanes)});
       },
       [](KernelOperands& with) {
         return Everywhere(with, CgBackward{{{}, InputBands(with), with.InputField()},
                                            with.Input(kLanes),
                                            with.Input(kLanes),
                                            with.InputField(),
                                            with.InputField()});
       },
       [](KernelOperands& with) {
         return Everywhere(with, InvertTimeLines{{}, InputBands(with), OutputBands(with)});
       }});
}

void AddChunkStages(std::vector<StageMaker>& makers, bool backward) {
  const auto sweep = [backward](KernelOperands& with) {
    return ChunkedSweep{InputBands(with), InputBands(with), kChunkLength, backward};
  };
  makers.insert(
      makers.end(),
      {[backward](KernelOperands& with) {
         return Stage{
             MeasureChunks{{}, {InputBands(with), OutputBands(with), kChunkLength, backward}},
             {1, DivideRoundingUp(with.steps(), kChunkLength)},
             with.rows() * with.strands()};
       },
       [sweep](KernelOperands& with) {
         return Stage{SolveChunks{{}, sweep(with), with.InputField(), with.OutputField()},
                      {0, DivideRoundingUp(with.steps(), kChunkLength)},
                      with.rows()};
       },
       [sweep](KernelOperands& with) {
         return Stage{JoinChunks{{}, sweep(with), with.InputField()}, {0, 1}, with.rows()};
       },
       [sweep](KernelOperands& with) {
         return Stage{FinishChunks{{}, sweep(with), with.InputField()},
                      {kChunkLength, with.steps()},
                      with.rows()};
       }});
}

std::vector<StageMaker> EveryStage() {
  std::vector<StageMaker> makers;
  AddLayerStages(makers);
  AddParameterStages(makers);
  AddObservationStages(makers);
  AddCgStages(makers);
  AddTimeLineStages(makers);
  for (const bool backward : {false, true}) AddChunkStages(makers, backward);
  return makers;
}

struct KernelOutcome {
  size_t kernel;  // Its place in the Kernel variant.
  std::vector<std::vector<double>> arrays;
};

KernelOutcome RunAlone(Backend& backend, const StageMaker& make, const ProblemShape& shape,
                       int strands = 1) {
  KernelOperands operands(backend, shape.steps, shape.nodes, strands);
  const Stage stage = make(operands);
  Program program;
  program.NewPass().Add(stage.steps, stage.rows, stage.kernel);
  backend.Run(program);
  return {stage.kernel.index(), operands.Contents()};
}

// A NaN must be matched by a NaN. The tolerance allows for another order of sums in float.
testing::AssertionResult Agree(const KernelOutcome& found, const KernelOutcome& expected) {
  for (size_t array = 0; array < expected.arrays.size(); ++array) {
    const std::vector<double>& given = found.arrays[array];
    const std::vector<double>& wanted = expected.arrays[array];
    for (size_t i = 0; i < wanted.size(); ++i) {
      if (given[i] == wanted[i] || (std::isnan(given[i]) && std::isnan(wanted[i])) ||
          std::abs(given[i] - wanted[i]) <= 1e-4 * (1 + std::abs(wanted[i])))
        continue;
      return testing::AssertionFailure()
             << "kernel " << expected.kernel << " of program.h left " << given[i] << " for "
             << wanted[i] << ", in number " << i << " of operand " << array;
    }
  }
  return testing::AssertionSuccess();
}

class EachKernel : public BackendTest {};

TEST_P(EachKernel, MatchesTheReferenceAndTouchesNothingElse) {
  const ProblemShape& shape = std::get<1>(GetParam());
  const auto reference = MakeReferenceBackend();
  std::set<size_t> tested;
  for (const StageMaker& make : EveryStage()) {
    for (const int strands : {1, kStrands}) {
      const KernelOutcome expected = RunAlone(*reference, make, shape, strands);
      EXPECT_TRUE(Agree(RunAlone(*backend_, make, shape, strands), expected))
          << strands << " strands";
      tested.insert(expected.kernel);
    }
  }
  EXPECT_EQ(tested.size(), std::variant_size_v<Kernel>) << "a new kernel needs a stage here";
}

// Sizes on either side of a tile, a warp, a block and a level of a sum.
INSTANTIATE_TEST_SUITE_P(Backends, EachKernel,
                         testing::Combine(BackendNames(),
                                          testing::Values(ProblemShape{"OneCell", {}, 1, 1},
                                                          ProblemShape{"OneRow", {}, 1, 67},
                                                          ProblemShape{"OneStep", {}, 33, 1},
                                                          ProblemShape{"PartTiles", {}, 17, 7},
                                                          ProblemShape{"PartBlocks", {}, 257, 5})),
                         BackendTest::NameOf);

// Only a GPU gets through more cells than it has workers in a moment.
INSTANTIATE_TEST_SUITE_P(Large, EachKernel,
                         testing::Combine(testing::Values("cuda"),
                                          testing::Values(ProblemShape{"ManyCells", {}, 8209, 9})),
                         BackendTest::NameOf);

TEST(EmulatedKernels, ASkippedBlockIsNoticedInEveryKernelThatHasSeveral) {
  const ProblemShape shape = {"", {}, 512, 6};
  EmulatedDevice device;
  device.miscomputes = true;
  const auto broken = MakeDeviceBackend(device);
  const auto reference = MakeReferenceBackend();
  std::set<size_t> missed;
  for (const StageMaker& make : EveryStage()) {
    const KernelOutcome expected = RunAlone(*reference, make, shape);
    if (Agree(RunAlone(*broken, make, shape), expected)) missed.insert(expected.kernel);
  }
  // The first three fit in one block. The last block of the others has nothing to write.
  EXPECT_THAT(missed, testing::UnorderedElementsAre(
                          Kernel(SumPartials()).index(), Kernel(CgStepLength()).index(),
                          Kernel(CgConjugation()).index(), Kernel(FinishChunks()).index(),
                          Kernel(ValueGradient()).index(), Kernel(TrendGradient()).index()));
}

}  // namespace
}  // namespace stdgmrf
