// Preconditioned conjugate gradients on all lanes at once, each with its own stop flag.
//
// A lane stops on an estimate of its error in the energy norm, which bounds the error of every cell
// in units of that cell's posterior sd. |r| / |b| would not do: precise readings dominate b, and
// the gaps are still wrong when it is tiny.

#pragma once

#include <functional>

#include "core/solve/coarse_correction.h"

namespace stdgmrf {

// Polled during long computations; true asks them to give up.
using StopRequest = std::function<bool()>;

struct CgOptions {
  double mean_tolerance = 0.01;
  // A sample's error is spread over all cells, and is dwarfed by that of sampling.
  double sample_tolerance = 0.5;
  // Whether a direct solve is checked and refined. One pass is usually right to several digits.
  bool refines = true;
  int max_iterations = 2000;
  // A solve that time lines alone have not finished by then gets the coarse levels too. They make
  // an iteration dearer, and most solves do not need them.
  int iterations_before_coarse = 25;
  // Where the count of samples is left to the solver, it takes this many unless it needs over twice
  // as many. The same count gives the same variances in any span.
  int usual_samples = 0;
  StopRequest stop = nullptr;
};

struct CgReport {
  // Ordered from best to worst.
  enum class Outcome { kConverged, kIterationLimit, kBrokeDown, kStopped };

  Outcome outcome = Outcome::kConverged;
  int iterations = 0;
  double mean_error = 0;     // The estimate for the mean lane, in posterior sd.
  bool regularised = false;  // Whether the fallback was needed.

  bool converged() const { return outcome == Outcome::kConverged; }
  // Makes this the report of both solves.
  void Add(const CgReport& other);
};

// Not converging is only reported, whereas being stopped and a breakdown are errors.
absl::Status StatusOf(const CgReport& report);

// Owns its vectors, so a solve allocates nothing. The solution persists as the next one's start.
class ConjugateGradients {
 public:
  ConjugateGradients(Workspace& workspace, PosteriorSystem& system,
                     TimeLinePreconditioner& preconditioner);

  FieldBuffer& solution() { return x_; }
  // Free for other uses between solves.
  Field spare() const { return q_.field(); }

  // Adds it to the preconditioner from now on, or takes it away if it is null. It must outlive its
  // use.
  void Use(const CoarseCorrection* coarse);

  // Takes exactly this many iterations, without waiting for the back end.
  void Advance(NoiseKey noise, int iterations);

  // It ends early, as at the limit, once `gives_up` says so of the iterations so far.
  CgReport Solve(NoiseKey noise, const CgOptions& options,
                 const std::function<bool(int)>& gives_up = nullptr);

  // The paper's fallback (Bai and Zhang, 2002): solves (νI + W) δ = η - W x again and again, from
  // ν = 10 down by tenths, and tries W itself after each ν.
  CgReport SolveRegularised(NoiseKey noise, const CgOptions& options);

 private:
  void Start(NoiseKey noise, const CgOptions& options, double flatness);
  void AppendConjugation(Program& program);
  void AppendNewDirection(Program& program);
  CgReport Inspect(std::span<const CgLane> lanes) const;

  Workspace& workspace_;
  PosteriorSystem& system_;
  TimeLinePreconditioner& preconditioner_;
  const CoarseCorrection* coarse_ = nullptr;
  FieldBuffer x_;
  FieldBuffer r_;
  FieldBuffer p_;
  FieldBuffer q_;  // W p, and then M⁻¹r.
  Buffer<CgLane> lanes_;
  Buffer<double> inner_products_;
  Buffer<float> alpha_;
  Buffer<float> beta_;
  std::function<void()> iterate_;
  std::function<void()> iterate_last_;  // Without the next direction.
};

}  // namespace stdgmrf
