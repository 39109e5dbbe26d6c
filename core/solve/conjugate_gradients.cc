#include "core/solve/conjugate_gradients.h"

#include <algorithm>

namespace stdgmrf {
namespace {

// The first directions say little of the flattest one, so assume that it is at least this flat.
constexpr double kLeastFlatness = 100;

constexpr float kFirstRidge = 10;
constexpr int kRidges = 10;
constexpr int kSolvesPerRidge = 10;
constexpr int kRegularisedIterations = 200;

}  // namespace

void CgReport::Add(const CgReport& other) {
  outcome = std::max(outcome, other.outcome);
  iterations += other.iterations;
  mean_error = std::max(mean_error, other.mean_error);
  regularised = regularised || other.regularised;
}

absl::Status StatusOf(const CgReport& report) {
  if (report.outcome == CgReport::Outcome::kStopped)
    return absl::CancelledError("the solve was stopped");
  if (report.outcome == CgReport::Outcome::kBrokeDown) {
    return absl::InternalError(
        "conjugate gradients broke down on these parameters; train the model again");
  }
  return absl::OkStatus();
}

ConjugateGradients::ConjugateGradients(Workspace& workspace, PosteriorSystem& system,
                                       TimeLinePreconditioner& preconditioner)
    : workspace_(workspace),
      system_(system),
      preconditioner_(preconditioner),
      x_(workspace.NewField()),
      r_(workspace.NewField()),
      p_(workspace.NewField()),
      q_(workspace.NewField()),
      lanes_(workspace.backend(), kLanes),
      inner_products_(workspace.backend(), kLanes),
      alpha_(workspace.backend(), kLanes),
      beta_(workspace.backend(), kLanes) {
  Use(nullptr);
}

void ConjugateGradients::Use(const CoarseCorrection* coarse) {
  coarse_ = coarse;
  Program program;
  system_.AppendProduct(program, p_.field(), q_.field());
  program.LastPass().Add(workspace_.all_steps(), workspace_.nodes(),
                         InnerProduct{{}, p_.field(), q_.field(), inner_products_.data()});
  program.NewPass().Add({0, 1}, kLanes,
                        CgStepLength{{}, lanes_.data(), inner_products_.data(), alpha_.data()});
  Program last = program;
  last.NewPass().Add(workspace_.all_steps(), workspace_.nodes(),
                     CgAdvance{{}, alpha_.data(), p_.field(), q_.field(), x_.field(), r_.field()});
  iterate_last_ = workspace_.backend().Compile(last);
  if (coarse != nullptr || preconditioner_.is_chunked()) {
    program = last;
    AppendNewDirection(program);
  } else {
    const Bands factor = preconditioner_.factor();
    program.NewPass().Add(
        workspace_.all_steps(), workspace_.nodes(),
        CgForward{{{}, factor, r_.field(), q_.field(), inner_products_.data()}, alpha_.data()});
    AppendConjugation(program);
    program.NewPass().Add(
        workspace_.all_steps(), workspace_.nodes(),
        CgBackward{{{}, factor, q_.field()}, alpha_.data(), beta_.data(), p_.field(), x_.field()});
  }
  iterate_ = workspace_.backend().Compile(program);
}

void ConjugateGradients::AppendConjugation(Program& program) {
  program.NewPass().Add({0, 1}, kLanes,
                        CgConjugation{{}, lanes_.data(), inner_products_.data(), beta_.data()});
}

void ConjugateGradients::AppendNewDirection(Program& program) {
  preconditioner_.AppendSolve(program, r_.field(), q_.field(),
                              coarse_ == nullptr ? inner_products_.data() : nullptr);
  if (coarse_ != nullptr)
    coarse_->AppendTo(program, r_.field(), q_.field(), inner_products_.data());
  AppendConjugation(program);
  program.NewPass().Add(workspace_.all_steps(), workspace_.nodes(),
                        CgDirection{{}, beta_.data(), q_.field(), p_.field()});
}

void ConjugateGradients::Start(NoiseKey noise, const CgOptions& options, double flatness) {
  std::vector<CgLane> lanes(kLanes, {.tolerance = options.sample_tolerance, .flatness = flatness});
  for (int strand = 0; strand < workspace_.strands(); ++strand)
    lanes[strand].tolerance = options.mean_tolerance;
  lanes_.Upload(lanes);
  Program program;
  system_.AppendResidual(program, x_.field(), noise, r_.field());
  AppendNewDirection(program);
  workspace_.backend().Run(program);
}

void ConjugateGradients::Advance(NoiseKey noise, int iterations) {
  Start(noise, {.mean_tolerance = 1e-3, .sample_tolerance = 1e-3}, kLeastFlatness);
  for (int left = iterations; left > 0; --left) left > 1 ? iterate_() : iterate_last_();
}

CgReport ConjugateGradients::Inspect(std::span<const CgLane> lanes) const {
  CgReport report = {.mean_error = lanes[0].Error()};
  for (const CgLane& lane : lanes) {
    report.iterations = std::max(report.iterations, lane.iterations);
    if (lane.state == CgLane::State::kConverged) continue;
    report.outcome = std::max(report.outcome, lane.state == CgLane::State::kBrokeDown
                                                  ? CgReport::Outcome::kBrokeDown
                                                  : CgReport::Outcome::kIterationLimit);
  }
  if (!workspace_.backend().status().ok()) report.outcome = CgReport::Outcome::kStopped;
  return report;
}

CgReport ConjugateGradients::Solve(NoiseKey noise, const CgOptions& options,
                                   const std::function<bool(int)>& gives_up) {
  Start(noise, options, kLeastFlatness);
  for (int earlier = 0;;) {
    const std::vector<CgLane> lanes = lanes_.Download();
    CgReport report = Inspect(lanes);
    report.iterations += earlier;
    const int left = options.max_iterations - report.iterations;
    if (report.outcome != CgReport::Outcome::kIterationLimit || left <= 0) return report;
    if (gives_up && gives_up(report.iterations)) return report;
    if (options.stop && options.stop()) {
      report.outcome = CgReport::Outcome::kStopped;
      return report;
    }
    if (std::ranges::count(lanes, CgLane::State::kDrifted, &CgLane::state) > 0) {
      earlier = report.iterations;
      Start(noise, options, std::ranges::max(lanes, {}, &CgLane::flatness).flatness);
      continue;
    }
    for (int i = std::min(left, workspace_.backend().IterationsPerCheck()); i > 0; --i) iterate_();
  }
}

CgReport ConjugateGradients::SolveRegularised(NoiseKey noise, const CgOptions& options) {
  CgOptions inner = options;
  inner.max_iterations = std::min(options.max_iterations, kRegularisedIterations);
  CgReport report;
  int iterations = 0;
  const auto solve = [&](float ridge, int times) {
    system_.SetRidge(ridge);
    preconditioner_.Factor();
    for (int i = 0; i < times; ++i) {
      report = Solve(noise, inner);
      iterations += report.iterations;
      if (report.outcome == CgReport::Outcome::kBrokeDown) {
        // What is not finite must not reach the next start.
        x_.Zero();
        p_.Zero();
      }
      if (report.iterations == 0 || report.outcome == CgReport::Outcome::kStopped) break;
    }
  };
  float ridge = kFirstRidge;
  for (int level = 0; level < kRidges; ++level, ridge /= 10) {
    solve(ridge, kSolvesPerRidge);
    solve(0, 1);
    if (report.converged() || report.outcome == CgReport::Outcome::kStopped) break;
  }
  report.iterations = iterations;
  report.regularised = true;
  return report;
}

}  // namespace stdgmrf
