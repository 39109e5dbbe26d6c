#include "server/compute/compute.h"

#include <algorithm>
#include <new>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "core/backend/cpu/cpu_backend.h"
#include "core/backend/device/device_backend.h"
#include "core/backend/host_threads.h"
#include "server/compute/self_check.h"
#include "server/log/log.h"

namespace stdgmrf {
namespace {

// One oversized job must not take the server down.
absl::Status RunGuarded(absl::FunctionRef<absl::Status(Backend&)> job, Backend& backend) {
  try {
    return job(backend);
  } catch (const std::bad_alloc&) {
    return absl::ResourceExhaustedError("out of memory; use a shorter window or fewer layers");
  }
}

}  // namespace

Compute::Compute(const ComputeOptions& options)
    : options_(options),
      threads_(options.threads > 0 ? options.threads : DefaultThreads()),
      cpu_name_(MakeCpuBackend({.threads = threads_})->name()),
      admission_(options.limits, options.calls, threads_) {}

absl::StatusOr<std::unique_ptr<Compute>> Compute::Create(const ComputeOptions& options) {
  std::unique_ptr<Compute> compute(new Compute(options));
  if (options.device != DeviceChoice::kCuda) return compute;
  if (const absl::Status status = compute->OpenDevice(); !status.ok()) {
    return absl::FailedPreconditionError(
        absl::StrCat("no usable GPU: ", status.message(), "; use --device auto or --device cpu"));
  }
  return compute;
}

absl::Status Compute::OpenDevice() {
  ASSIGN_OR_RETURN(owned_device_, options_.open_device());
  const std::unique_ptr<Backend> gpu = MakeDeviceBackend(*owned_device_);
  const std::unique_ptr<Backend> cpu = MakeCpuBackend({.threads = threads_});
  RETURN_IF_ERROR(CheckBackend(*gpu, *cpu).status());
  int64_t fewest_cells = 0;
  if (options_.device == DeviceChoice::kAuto) {
    costs_ = options_.calibrate(*gpu, *cpu);
    RETURN_IF_ERROR(gpu->status());
    const std::optional<int64_t> cells = costs_.BreakEvenCells();
    if (!cells) return absl::UnavailableError(gpu->name() + " is no quicker than the CPU");
    fewest_cells = std::max(*cells, kFewestCellsForGpu);
  }
  LogInfo("gpu_in_use", {{"device", gpu->name()}, {"from_cells", fewest_cells}});
  device_ = owned_device_.get();
  return absl::OkStatus();
}

Device* Compute::DeviceFor(const JobRequest& request) {
  if (options_.device != DeviceChoice::kAuto) return device_;
  if (request.cells <
      (request.training_cells_on_device ? kFewestTrainingCellsForGpu : kFewestCellsForGpu))
    return nullptr;
  std::call_once(opening_, [this] {
    if (const absl::Status status = OpenDevice(); !status.ok())
      LogInfo("gpu_not_used", {{"reason", status.message()}});
  });
  return costs_.DeviceWins(request.cells, request.training_cells_on_device.value_or(request.cells))
             ? device_.load()
             : nullptr;
}

absl::Status Compute::Run(const JobRequest& request,
                          absl::FunctionRef<absl::Status(Backend&)> job) {
  ASSIGN_OR_RETURN(const JobGate::Pass pass, gate().Enter(request));

  const int threads = admission_.JobThreads();
  const HostThreads on_host(threads);
  if (Device* const device = DeviceFor(request)) {
    const std::unique_ptr<Backend> backend = MakeDeviceBackend(*device);
    absl::Status status = RunGuarded(job, *backend);
    const absl::Status failure = backend->status();
    if (failure.ok()) return status;
    ++failovers_;
    LogWarning("job_moved_to_cpu", {{"reason", failure.message()}});
    if (!absl::IsResourceExhausted(failure) && !dropped_.exchange(true)) {
      device_ = nullptr;
      LogError("gpu_dropped",
               {{"reason", failure.message()},
                {"advice", "all jobs run on the CPU until the server is restarted"}});
    }
  }
  return RunGuarded(
      job, *MakeCpuBackend(
               {.threads = threads, .background = request.priority == Priority::kBackground}));
}

std::string Compute::name() const {
  const Device* const device = device_;
  return device != nullptr ? device->name() : cpu_name_;
}

DeviceMemory Compute::memory() const {
  const Device* const device = device_;
  return device != nullptr ? device->Memory().value_or(DeviceMemory{}) : DeviceMemory{};
}

}  // namespace stdgmrf
