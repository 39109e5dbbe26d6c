#include "server/compute/self_test.h"

#include "absl/strings/str_format.h"
#include "base/status_macros.h"
#include "core/backend/cpu/cpu_backend.h"
#include "core/backend/device/device_backend.h"

namespace stdgmrf {

absl::Status RunSelfTest(const ComputeOptions& options, std::ostream& out, CheckProblem problem) {
  absl::StatusOr<std::unique_ptr<Device>> device = absl::UnavailableError("--device is cpu");
  if (options.device != DeviceChoice::kCpu) device = options.open_device();
  std::unique_ptr<Backend> candidate;
  std::unique_ptr<Backend> trusted = MakeCpuBackend({.threads = options.threads});
  if (device.ok()) {
    candidate = MakeDeviceBackend(**device);
  } else {
    if (options.device == DeviceChoice::kCuda) return device.status();
    out << "No GPU was tested: " << device.status().message() << ".\n";
    candidate = std::exchange(
        trusted, MakeCpuBackend({.threads = options.threads,
                                 .instruction_set = SupportedInstructionSets().back()}));
  }
  out << absl::StrFormat("Testing %s against %s, on %d sensors x %d steps.\n\n", candidate->name(),
                         trusted->name(), problem.side * problem.side, problem.steps)
      << "layer      trainer      tested s  trusted s  speed-up  difference in sd\n";

  struct Case {
    const char* layer;
    TemporalKind kind;
    TrainerKind trainer = TrainerKind::kLikelihood;
  };
  for (const Case& trial :
       {Case{"ar", TemporalKind::kAutoregressive}, Case{"diffusion", TemporalKind::kDiffusion},
        Case{"flow", TemporalKind::kFlow}, Case{"advection", TemporalKind::kAdvection},
        Case{"neural", TemporalKind::kNeural},
        Case{"diffusion", TemporalKind::kDiffusion, TrainerKind::kElbo}}) {
    problem.options.temporal = trial.kind;
    problem.options.trainer = trial.trainer;
    ASSIGN_OR_RETURN(const CheckResult result, CheckBackend(*candidate, *trusted, problem));
    out << absl::StrFormat("%-10s %-10s %10.3f %10.3f %8.1fx %17.4f\n", trial.layer,
                           trial.trainer == TrainerKind::kElbo ? "elbo" : "likelihood",
                           result.candidate_seconds, result.trusted_seconds,
                           result.trusted_seconds / result.candidate_seconds, result.difference)
        << std::flush;
  }
  out << "\nAll results agree.\n";
  return absl::OkStatus();
}

}  // namespace stdgmrf
