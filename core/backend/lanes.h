// The vocabulary of kernel bodies.
//
// State is laid out as [step][row][lane] in float, a lane being one right-hand side. Lane 0 carries
// a mean, and so is the only one that biases and readings reach; the others carry zero-mean
// samples.
//
// Training needs few samples, so it shares the lanes among kStrands strands: pieces of the record,
// side by side, with a mean and one sample each. Lane l belongs to strand l % kStrands, and the
// first lanes carry the means. Every table that has a value for a cell then has one for each
// strand, as its last index.
//
// A body is a struct with `template <class V> Run(Site)`. The policy V decides what a Pack is: a
// whole cell in SIMD registers on the CPU, or the single lane of one thread on a device.

#pragma once

#include <cstdint>

#ifdef __CUDACC__
#define STDGMRF_INLINE __host__ __device__ __forceinline__
#else
// Inlining is what lets each instruction set compile its own copy of a body.
#define STDGMRF_INLINE inline __attribute__((always_inline))
#endif

namespace stdgmrf {

inline constexpr int kLanes = 16;
inline constexpr int kSampleLanes = kLanes - 1;
inline constexpr int kStrands = 8;  // Where there is more than one.
// Steps are scheduled in aligned tiles of this many.
inline constexpr int kStepsPerTile = 4;
// A long sum is a tree, in which one thread adds at most this many terms.
inline constexpr int kFanIn = 32;

constexpr int DivideRoundingUp(int64_t count, int divisor) {
  return static_cast<int>((count + divisor - 1) / divisor);
}
constexpr int PadToLanes(int count) { return DivideRoundingUp(count, kLanes) * kLanes; }

// Where one call of a body works.
struct Site {
  int step;
  int row;
  int lane;  // The first lane of the Pack.
  int slot;  // Which copy of a scratch field belongs to this step.
};

// A non-owning view of per-step slices. A stride of zero shares one slice between all steps.
template <class T>
struct Slices {
  T* data = nullptr;
  int64_t stride = 0;
  int shift = 0;

  STDGMRF_INLINE T* operator[](int step) const { return data + (step + shift) * stride; }

  // The view whose step k is this one's step k + steps.
  Slices Shifted(int steps) const { return {data, stride, shift + steps}; }
};

// A non-owning view of [step][row][lane] state.
struct Field {
  Slices<float> slices;
  // Scratch lives only within one step of one pass, so the CPU keeps a copy per thread, in cache.
  bool scratch = false;
  int strands = 1;

  STDGMRF_INLINE explicit operator bool() const { return slices.data != nullptr; }
  STDGMRF_INLINE float* Cell(Site site, int row) const {
    return slices[scratch ? site.slot : site.step] + int64_t{row} * kLanes;
  }
  STDGMRF_INLINE float* Cell(Site site) const { return Cell(site, site.row); }

  template <class V>
  STDGMRF_INLINE typename V::Pack Load(Site site) const {
    return V::Load(Cell(site) + site.lane);
  }
  template <class V>
  STDGMRF_INLINE void Store(Site site, const typename V::Pack& value) const {
    V::Store(value, Cell(site) + site.lane);
  }

  // What one sample counts for, in the average over those of its strand.
  STDGMRF_INLINE float SampleShare() const {
    return static_cast<float>(strands) / static_cast<float>(kLanes - strands);
  }
  // One in the mean lanes, and zero in the others.
  template <class V>
  STDGMRF_INLINE typename V::Pack MeanLanes(Site site) const {
    return V::FirstLanes(strands, site.lane);
  }
  // table[index][strand], in each strand's lanes.
  template <class V>
  STDGMRF_INLINE typename V::Pack Spread(const float* table, int64_t index, Site site) const {
    return V::Spread(strands, site.lane, table + index * strands);
  }

  Field Shifted(int steps) const { return {slices.Shifted(steps), scratch, strands}; }
};

// A sparsity pattern in compressed rows, in a back end's memory.
struct PatternView {
  const int* row_begin = nullptr;
  const int* cell_offset = nullptr;  // kLanes * column, which saves the hottest loop a shift.
  int rows = 0;
  int entries = 0;
  bool complete = false;  // A graph in which every node neighbours every other.

  STDGMRF_INLINE int Column(int entry) const { return cell_offset[entry] / kLanes; }
};

// The order in which a kernel must visit the steps of a row.
enum class StepOrder { kAny, kAscending, kDescending };

// Traits of a body that works on each lane by itself. A body that sets kReduces returns a Pack, and
// the back end leaves its sum over all sites, lane by lane, in the body's `double* sums`. If it has
// a `sum_count`, only that many lanes are written.
struct LaneKernel {
  static constexpr bool kPerLane = true;
  static constexpr bool kReduces = false;
  static constexpr StepOrder kOrder = StepOrder::kAny;
};

// Traits of a body that is called once for each step and row. If it reduces, it returns a whole
// cell.
struct RowKernel : LaneKernel {
  static constexpr bool kPerLane = false;
};

// A whole cell in one thread's scalars. Every policy names such a policy as `Whole`, for the row
// kernels that compute with cells.
struct ScalarCell {
  struct Pack {
    float lanes[kLanes];

    friend STDGMRF_INLINE Pack operator+(Pack a, const Pack& b) {
      for (int lane = 0; lane < kLanes; ++lane) a.lanes[lane] += b.lanes[lane];
      return a;
    }
    friend STDGMRF_INLINE Pack operator*(Pack a, const Pack& b) {
      for (int lane = 0; lane < kLanes; ++lane) a.lanes[lane] *= b.lanes[lane];
      return a;
    }
  };

  struct Sum {
    double total[kLanes] = {};
    STDGMRF_INLINE void Add(const Pack& value) {
      for (int lane = 0; lane < kLanes; ++lane) total[lane] += value.lanes[lane];
    }
    STDGMRF_INLINE void Store(double* out) const {
      for (int lane = 0; lane < kLanes; ++lane) out[lane] = total[lane];
    }
  };

  static STDGMRF_INLINE Pack Load(const float* in) {
    Pack result;
    for (int lane = 0; lane < kLanes; ++lane) result.lanes[lane] = in[lane];
    return result;
  }
  static STDGMRF_INLINE void Store(const Pack& value, float* out) {
    for (int lane = 0; lane < kLanes; ++lane) out[lane] = value.lanes[lane];
  }
  static STDGMRF_INLINE Pack Splat(float value) {
    Pack result;
    for (float& lane : result.lanes) lane = value;
    return result;
  }
  // `value` where `test` is not negative, and zero elsewhere.
  static STDGMRF_INLINE Pack UnlessNegative(const Pack& test, Pack value) {
    for (int lane = 0; lane < kLanes; ++lane)
      value.lanes[lane] = test.lanes[lane] < 0 ? 0 : value.lanes[lane];
    return value;
  }
  static STDGMRF_INLINE float Total(const Pack& value) {
    float sum = 0;
    for (const float lane : value.lanes) sum += lane;
    return sum;
  }
};

// The policy of a thread that owns one lane.
struct OneLane {
  using Pack = float;
  using Whole = ScalarCell;
  static constexpr int kOwnLanes = 1;

  struct Sum {
    double total = 0;
    STDGMRF_INLINE void Add(float value) { total += value; }
    STDGMRF_INLINE void Store(double* out) const { *out = total; }
  };

  static STDGMRF_INLINE float Load(const float* in) { return *in; }
  static STDGMRF_INLINE void Store(float value, float* out) { *out = value; }
  static STDGMRF_INLINE float Splat(float value) { return value; }
  // One in the first `count` lanes, and zero in the others.
  static STDGMRF_INLINE float FirstLanes(int count, int lane) { return lane < count ? 1 : 0; }
  // values[strand], in each strand's lanes.
  static STDGMRF_INLINE float Spread(int strands, int lane, const float* values) {
    return values[lane & (strands - 1)];
  }
  // The same of value(strand), which is slower.
  template <class Value>
  static STDGMRF_INLINE float ByStrand(int strands, int lane, const Value& value) {
    return value(lane & (strands - 1));
  }

  // *out = the sum of the Packs term(l) over the lanes l. Every lane must call it.
  template <class Term>
  static STDGMRF_INLINE void SumLanes(int lane, const Term& term, float* out) {
#ifdef __CUDA_ARCH__
    // A cell's threads are half of a warp.
    const unsigned mask = 0xFFFFU << (threadIdx.x & kLanes);
    float sum = term(lane);
    for (int apart = kLanes / 2; apart > 0; apart /= 2) sum += __shfl_xor_sync(mask, sum, apart);
    if (lane == 0) *out = sum;
#else
    if (lane > 0) return;
    float sums[kLanes];
    for (int index = 0; index < kLanes; ++index) sums[index] = term(index);
    for (int apart = kLanes / 2; apart > 0; apart /= 2) {
      for (int index = 0; index < apart; ++index) sums[index] += sums[index + apart];
    }
    *out = sums[0];
#endif
  }

  // Many such sums. For each e in [begin, end), out[e][0] sums the Packs terms(l)(e). With a width
  // of two, out[e][1] sums them times weight(l, e).
  template <int kWidth, class Terms, class Weight>
  static STDGMRF_INLINE void SumEntries(int lane, int begin, int end, const Terms& terms,
                                        const Weight& weight, float* out) {
    for (int64_t e = begin; e < end; ++e) {
      SumLanes(
          lane, [&](int index) { return terms(index)(e); }, out + e * kWidth);
      if constexpr (kWidth == 2)
        SumLanes(
            lane, [&](int index) { return weight(index, e) * terms(index)(e); },
            out + e * kWidth + 1);
    }
  }
};

}  // namespace stdgmrf
