// How a stage is spread over a device's threads. CUDA and the tests' emulated device both run this.
//
// A worker is kLanes neighbouring threads for a lane kernel, so that a cell is one coalesced
// access, and a single thread for a row kernel. No kernel uses shared memory or atomics:
// each worker of a reduction leaves its own sums, and SumPartials adds them in order.

#pragma once

#include <cstdint>
#include <type_traits>

#include "core/backend/program.h"

namespace stdgmrf {

inline constexpr int kThreadsPerBlock = 256;

struct Geometry {
  StepRange steps;
  int rows = 0;
  int workers = 0;
  int blocks = 0;
  double* partial_sums = nullptr;  // [worker][lane], for a reducing kernel.
};

template <class Body, class Sum>
STDGMRF_INLINE void RunSite(const Body& body, Site site, [[maybe_unused]] Sum& sum) {
  if constexpr (Body::kReduces) {
    sum.Add(body.template Run<OneLane>(site));
  } else {
    body.template Run<OneLane>(site);
  }
}

// Everything that one thread of the grid does.
template <class Body>
STDGMRF_INLINE void RunThread(const Body& body, const Geometry& geometry, int thread) {
  const int worker = Body::kPerLane ? thread / kLanes : thread;
  const int lane = Body::kPerLane ? thread % kLanes : 0;
  if (worker >= geometry.workers) return;
  const int steps = geometry.steps.end - geometry.steps.begin;
  std::conditional_t<Body::kPerLane, OneLane::Sum, ScalarCell::Sum> sum;
  if constexpr (Body::kOrder == StepOrder::kAny) {
    // Strides over (step, row) without a division in the loop.
    const int step_stride = geometry.workers / geometry.rows;
    const int row_stride = geometry.workers % geometry.rows;
    int row = worker % geometry.rows;
    for (int step = geometry.steps.begin + worker / geometry.rows; step < geometry.steps.end;) {
      RunSite(body, {step, row, lane, step}, sum);
      row += row_stride;
      step += step_stride + (row >= geometry.rows ? 1 : 0);
      if (row >= geometry.rows) row -= geometry.rows;
    }
  } else {
    for (int row = worker; row < geometry.rows; row += geometry.workers) {
      for (int i = 0; i < steps; ++i) {
        const int step =
            geometry.steps.begin + (Body::kOrder == StepOrder::kAscending ? i : steps - 1 - i);
        RunSite(body, {step, row, lane, step}, sum);
      }
    }
  }
  if constexpr (Body::kReduces) sum.Store(geometry.partial_sums + int64_t{worker} * kLanes + lane);
}

}  // namespace stdgmrf
