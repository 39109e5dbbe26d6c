// Runs jobs within the memory budget, which they share with the answers that the server keeps.

#pragma once

#include <functional>
#include <utility>

#include "server/compute/compute.h"

namespace stdgmrf {

// Thread-safe. `compute` must outlive it.
class JobRunner {
 public:
  // `make_room` drops kept answers until the budget holds.
  JobRunner(Compute& compute, std::function<void()> make_room)
      : compute_(compute), make_room_(std::move(make_room)) {}

  Compute& compute() const { return compute_; }
  Admission& admission() const { return compute_.admission(); }
  int64_t memory_budget() const { return compute_.gate().limits().memory_bytes; }

  absl::Status Run(const JobRequest& request, absl::FunctionRef<absl::Status(Backend&)> job) const {
    return compute_.Run(request, [&](Backend& backend) {
      make_room_();
      return job(backend);
    });
  }

 private:
  Compute& compute_;
  std::function<void()> make_room_;
};

}  // namespace stdgmrf
