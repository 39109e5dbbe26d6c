// Chooses a processor for each job, and gives the job a back end of its own on it.

#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "core/backend/backend.h"
#include "core/backend/device/device.h"
#include "server/admission/admission.h"
#include "server/compute/calibration.h"

namespace stdgmrf {

enum class DeviceChoice { kAuto, kCpu, kCuda };

// A smaller job is over on the CPU in about the time that it takes to start a GPU.
// A training takes many more iterations than a solve.
inline constexpr int64_t kFewestCellsForGpu = 100'000;
inline constexpr int64_t kFewestTrainingCellsForGpu = 10'000;

struct ComputeOptions {
  DeviceChoice device = DeviceChoice::kAuto;
  int threads = 0;  // Zero for as many as the process may use.
  std::function<absl::StatusOr<std::unique_ptr<Device>>()> open_device = OpenCudaDevice;
  JobLimits limits;
  std::function<IterationCosts(Backend& device, Backend& cpu)> calibrate = Calibrate;
  CallLimits calls;
};

// Thread-safe.
class Compute {
 public:
  // A GPU is taken only if it agrees with the CPU on a small problem. kCuda checks that now, fails
  // without one, and sends it every job. kAuto looks for one at the first large job, and sends it
  // those that it is quicker at.
  static absl::StatusOr<std::unique_ptr<Compute>> Create(const ComputeOptions& options);

  // Waits for the job's turn. If the GPU runs out of memory or faults, runs the job again on the
  // CPU. So a job must leave nothing behind but its result. A fault lasts until the process
  // ends, so the GPU is then dropped.
  absl::Status Run(const JobRequest& request, absl::FunctionRef<absl::Status(Backend&)> job);

  Admission& admission() { return admission_; }
  const Admission& admission() const { return admission_; }
  JobGate& gate() { return admission_.gate(); }
  std::string name() const;     // The GPU's, once one is in use.
  DeviceMemory memory() const;  // Zero for the CPU.
  int64_t failovers() const { return failovers_; }
  bool device_dropped() const { return dropped_; }

 private:
  explicit Compute(const ComputeOptions& options);

  absl::Status OpenDevice();
  // Null for the CPU.
  Device* DeviceFor(const JobRequest& request);

  const ComputeOptions options_;
  const int threads_;
  const std::string cpu_name_;
  Admission admission_;
  std::once_flag opening_;
  // Both are set before `device_` is. Jobs may still hold a device that was dropped.
  std::unique_ptr<Device> owned_device_;
  IterationCosts costs_;
  std::atomic<Device*> device_ = nullptr;
  std::atomic<int64_t> failovers_ = 0;
  std::atomic<bool> dropped_ = false;
};

}  // namespace stdgmrf
