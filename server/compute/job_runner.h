// Runs jobs within the memory budget, which they share with the answers that the server keeps.

#pragma once

#include <functional>
#include <utility>

#include "server/compute/compute.h"

namespace stdgmrf {

// Thread-safe. `compute` must outlive it.
class JobRunner {
 public:
  // `make_room` drops kept answers until a job of that many bytes fits.
  JobRunner(Compute& compute, std::function<void(int64_t bytes)> make_room)
      : compute_(compute), make_room_(std::move(make_room)) {}

  Compute& compute() const { return compute_; }
  int64_t memory_budget() const { return compute_.gate().limits().memory_bytes; }

  absl::Status Run(const JobRequest& request, absl::FunctionRef<absl::Status(Backend&)> job) const {
    make_room_(request.bytes);
    return compute_.Run(request, job);
  }

 private:
  Compute& compute_;
  std::function<void(int64_t bytes)> make_room_;
};

}  // namespace stdgmrf
