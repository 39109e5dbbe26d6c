// A flat vector of parameters and its gradient, in a back end's memory. They stay there through a
// training, so that a step need not wait for the host.

#pragma once

#include <span>
#include <vector>

#include "core/backend/backend.h"

namespace stdgmrf {

class ResidentParameters {
 public:
  ResidentParameters(Backend& backend, size_t size) : backend_(backend), values_(backend, size) {}
  ResidentParameters(Backend& backend, std::span<const double> values)
      : ResidentParameters(backend, values.size()) {
    Set(values);
  }

  Backend& backend() const { return backend_; }

  void Set(std::span<const double> values) {
    values_.Upload(values);
    on_host_.assign(values.begin(), values.end());
  }

  const double* values() const { return values_.data(); }
  // For a kernel that changes them.
  double* ToChange() {
    on_host_.clear();
    return values_.data();
  }
  // Waits for the back end, if they have changed there.
  std::span<const double> OnHost() {
    if (on_host_.empty()) on_host_ = values_.Download();
    return on_host_;
  }

  // Allocated on first use, since only training needs it.
  Buffer<double>& gradient() {
    if (gradient_.size() == 0) gradient_ = Buffer<double>(backend_, values_.size());
    return gradient_;
  }

 private:
  Backend& backend_;
  Buffer<double> values_;
  Buffer<double> gradient_;
  std::vector<double> on_host_;
};

}  // namespace stdgmrf
