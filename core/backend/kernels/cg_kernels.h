// The vector work and the scalar recurrences of conjugate gradients. The scalars stay in the back
// end's memory, so an iteration never waits for the host.

#pragma once

#include <cmath>

#include "core/backend/kernels/time_line_kernels.h"

namespace stdgmrf {

// The progress of one right-hand side.
struct CgLane {
  // A residual that is updated in float keeps the rounding error of its largest value. So a lane
  // whose residual has fallen far has drifted, and must start again from the true one.
  enum class State { kRunning, kConverged, kBrokeDown, kDrifted };
  static constexpr double kTrustedFall = 1e-10;  // Of ρ.

  double tolerance = 0;
  double rho = 0;        // rᵀM⁻¹r
  double direction = 0;  // pᵀMp
  double flatness = 0;   // The largest pᵀMp / pᵀWp seen, which estimates 1 / λ_min(M⁻¹W).
  int iterations = 0;
  State state = State::kRunning;
  double first_rho = 0;

  // Estimates ‖x - x*‖_W, which bounds the error of every cell in units of its posterior sd.
  STDGMRF_INLINE double Error() const { return sqrt(rho * flatness); }
};

// sums = aᵀb
struct InnerProduct : LaneKernel {
  static constexpr bool kReduces = true;
  Field a;
  Field b;
  double* sums = nullptr;

  template <class V>
  STDGMRF_INLINE typename V::Pack Run(Site site) const {
    return a.Load<V>(site) * b.Load<V>(site);
  }
};

// Finishes a reduction on a device: out[g] = the sum of the gth group of rows of `in`, lane by
// lane. A step is a group, and a row is a lane.
struct SumPartials : RowKernel {
  const double* in = nullptr;
  int count = 0;
  int group_size = 0;
  double* out = nullptr;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    double sum = 0;
    for (int i = site.step * group_size; i < count && i < (site.step + 1) * group_size; ++i) {
      sum += in[i * kLanes + site.row];
    }
    out[site.step * kLanes + site.row] = sum;
  }
};

// α = ρ / pᵀWp, or zero for a lane that has stopped. A row is a lane.
struct CgStepLength : RowKernel {
  CgLane* lanes = nullptr;
  const double* curvature = nullptr;
  float* alpha = nullptr;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    CgLane& lane = lanes[site.row];
    alpha[site.row] = 0;
    if (lane.state != CgLane::State::kRunning) return;
    const double lane_curvature = curvature[site.row];
    if (!(lane_curvature > 0 && lane_curvature < HUGE_VAL)) {
      lane.state = CgLane::State::kBrokeDown;
      return;
    }
    alpha[site.row] = static_cast<float>(lane.rho / lane_curvature);
    lane.flatness = fmax(lane.flatness, lane.direction / lane_curvature);
    ++lane.iterations;
  }
};

// x += α p;  r -= α q
struct CgAdvance : LaneKernel {
  const float* alpha = nullptr;
  Field p;
  Field q;
  Field x;
  Field r;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    const auto length = V::Load(alpha + site.lane);
    x.Store<V>(site, x.Load<V>(site) + length * p.Load<V>(site));
    r.Store<V>(site, r.Load<V>(site) - length * q.Load<V>(site));
  }
};

// β = ρ' / ρ, or zero at a start, and the stopping test. A row is a lane.
struct CgConjugation : RowKernel {
  CgLane* lanes = nullptr;
  const double* next_rho = nullptr;
  float* beta = nullptr;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    CgLane& lane = lanes[site.row];
    beta[site.row] = 0;
    if (lane.state != CgLane::State::kRunning) return;
    const double rho = next_rho[site.row];
    const double ratio = lane.iterations == 0 ? 0 : rho / lane.rho;
    if (lane.iterations == 0) lane.first_rho = rho;
    lane.rho = rho;
    lane.direction = rho + ratio * ratio * lane.direction;
    if (!(rho < HUGE_VAL)) {
      lane.state = CgLane::State::kBrokeDown;
    } else if (rho < CgLane::kTrustedFall * lane.first_rho) {
      lane.state = CgLane::State::kDrifted;
    } else if (lane.Error() <= lane.tolerance) {
      lane.state = CgLane::State::kConverged;
    } else {
      beta[site.row] = static_cast<float>(ratio);
    }
  }
};

// p = z + β p
struct CgDirection : LaneKernel {
  const float* beta = nullptr;
  Field z;
  Field p;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    p.Store<V>(site, z.Load<V>(site) + V::Load(beta + site.lane) * p.Load<V>(site));
  }
};

// Where the time lines alone precondition, these two do the work of CgAdvance, both substitutions
// and CgDirection in half as many sweeps through memory.

// r -= α q, and then the substitution from r into q.
struct CgForward : ForwardSubstitution {
  const float* alpha = nullptr;

  template <class V>
  STDGMRF_INLINE typename V::Pack Run(Site site) const {
    in.Store<V>(site, in.Load<V>(site) - V::Load(alpha + site.lane) * out.Load<V>(site));
    return ForwardSubstitution::Run<V>(site);
  }
};

// The substitution, which leaves z; and then solution += α p, and p = z + β p.
struct CgBackward : BackSubstitution {
  const float* alpha = nullptr;
  const float* beta = nullptr;
  Field p;
  Field solution;

  template <class V>
  STDGMRF_INLINE void Run(Site site) const {
    BackSubstitution::Run<V>(site);
    const auto direction = p.Load<V>(site);
    solution.Store<V>(site, solution.Load<V>(site) + V::Load(alpha + site.lane) * direction);
    p.Store<V>(site, x.Load<V>(site) + V::Load(beta + site.lane) * direction);
  }
};

}  // namespace stdgmrf
