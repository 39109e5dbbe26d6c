// The closed forms of the layers, for one row. model/layers says what each means, and declares its
// parameters.
//
// Evaluate writes the row's entries, and its bias if it has one. Backpropagate adds the row's terms
// to the gradient of the shared parameters, and sets that of its own.

#pragma once

#include <cmath>

#include "core/backend/kernels/formula_kernels.h"

namespace stdgmrf {

struct ScaleFormula {
  bool per_sensor = false;

  STDGMRF_INLINE double Scale(const FormulaArguments& of, int row) const {
    return exp(of.parameters[0] + (per_sensor ? of.parameters[1 + row] : 0));
  }

  template <class Value>
  STDGMRF_INLINE void Evaluate(const FormulaArguments& of, int row, Value* values) const {
    values[row] = static_cast<Value>(Scale(of, row));
  }

  STDGMRF_INLINE void Backpropagate(const FormulaArguments& of, int row, ValueGradients upstream,
                                    float* shared, double* gradient) const {
    const double scale = Scale(of, row);
    shared[0] += static_cast<float>(scale * upstream.ForShared(row));
    if (per_sensor) gradient[1 + row] = scale * upstream.ForOwn(row);
  }
};

// An entry's constant is the row's centred log-degree on the diagonal, and elsewhere the edge's
// share of the degree.
struct SpatialFormula {
  enum { kLogGain, kCoupling, kPower, kBias };
  bool bias = false;

  static STDGMRF_INLINE double Power(const FormulaArguments& of) {
    return 1 / (1 + exp(-of.parameters[kPower]));
  }
  static STDGMRF_INLINE double Gain(const FormulaArguments& of, int row) {
    return exp(of.parameters[kLogGain] + Power(of) * of.constants[of.Diagonal(row)]);
  }

  template <class Value>
  STDGMRF_INLINE void Evaluate(const FormulaArguments& of, int row, Value* values) const {
    const double gain = Gain(of, row);
    const double coupling = tanh(of.parameters[kCoupling]);
    values[of.Diagonal(row)] = static_cast<Value>(gain);
    for (int e = of.Diagonal(row) + 1; e < of.End(row); ++e)
      values[e] = static_cast<Value>(gain * coupling * of.constants[e]);
    if (bias) values[of.entries() + row] = static_cast<Value>(of.parameters[kBias]);
  }

  STDGMRF_INLINE void Backpropagate(const FormulaArguments& of, int row, ValueGradients upstream,
                                    float* shared, double* /*gradient*/) const {
    const double gain = Gain(of, row);
    const double coupling = tanh(of.parameters[kCoupling]);
    const double power = Power(of);
    double neighbours = 0;
    for (int e = of.Diagonal(row) + 1; e < of.End(row); ++e)
      neighbours += upstream.ForShared(e) * of.constants[e];
    const double of_log_gain =
        gain * (upstream.ForShared(of.Diagonal(row)) + coupling * neighbours);
    shared[kLogGain] += static_cast<float>(of_log_gain);
    shared[kCoupling] += static_cast<float>(gain * neighbours * (1 - coupling * coupling));
    shared[kPower] +=
        static_cast<float>(of_log_gain * of.constants[of.Diagonal(row)] * power * (1 - power));
    if (bias) shared[kBias] += static_cast<float>(upstream.ForShared(of.entries() + row));
  }
};

// An edge's constant is the logarithm of its given weight.
struct LearnedWeightsFormula {
  enum { kLogGain, kCoupling, kPower, kPerSensor };
  int per_edge = 0;  // Where these two blocks start.
  int signed_per_edge = 0;

  static STDGMRF_INLINE double Coupling(const FormulaArguments& of, int row) {
    return tanh(of.parameters[kCoupling] + of.parameters[kPerSensor + row]);
  }
  // The row's shares are in proportion to the weights.
  STDGMRF_INLINE double LogWeight(const FormulaArguments& of, int row, int e) const {
    return (1 + of.parameters[kPower]) * of.constants[e] +
           of.parameters[per_edge + of.EdgeNumber(row, e)];
  }

  template <class Value>
  STDGMRF_INLINE void Evaluate(const FormulaArguments& of, int row, Value* values) const {
    const double gain = exp(of.parameters[kLogGain]);
    values[of.Diagonal(row)] = static_cast<Value>(gain);
    // The entries hold the weights meanwhile, relative to the largest so that they fit in a float.
    double largest = -HUGE_VAL;
    for (int e = of.Diagonal(row) + 1; e < of.End(row); ++e) {
      const double log_weight = LogWeight(of, row, e);
      if (log_weight > largest) largest = log_weight;
    }
    double total = 0;
    for (int e = of.Diagonal(row) + 1; e < of.End(row); ++e)
      total += values[e] = static_cast<Value>(exp(LogWeight(of, row, e) - largest));
    const double scale = Coupling(of, row) / total;
    for (int e = of.Diagonal(row) + 1; e < of.End(row); ++e) {
      values[e] = static_cast<Value>(
          gain * (scale * values[e] + of.parameters[signed_per_edge + of.EdgeNumber(row, e)]));
    }
  }

  STDGMRF_INLINE void Backpropagate(const FormulaArguments& of, int row, ValueGradients upstream,
                                    float* shared, double* gradient) const {
    const int first = of.Diagonal(row) + 1;
    // The edges' gradient holds their weights meanwhile. The means are weighted by the shares.
    double total = first < of.End(row) ? 0 : 1;
    double shared_mean = 0;
    double own_sum = 0;
    double own_total = 0;
    for (int e = first; e < of.End(row); ++e) {
      const double weight = gradient[per_edge + of.EdgeNumber(row, e)] = exp(LogWeight(of, row, e));
      total += weight;
      shared_mean += weight * upstream.ForShared(e);
      own_sum += weight * upstream.ForOwn(e);
      own_total += weight * upstream.Share(row, e);
    }
    shared_mean /= total;
    const double own_mean = own_total > 0 ? own_sum / own_total : 0;

    const double gain = exp(of.parameters[kLogGain]);
    const double coupling = Coupling(of, row);
    const double scale = gain * coupling / total;
    double of_gain = upstream.ForShared(first - 1) + coupling * shared_mean;
    double of_power = 0;
    for (int e = first; e < of.End(row); ++e) {
      const int edge = of.EdgeNumber(row, e);
      const double value = scale * gradient[per_edge + edge];
      of_power += value * (upstream.ForShared(e) - shared_mean) * of.constants[e];
      of_gain += of.parameters[signed_per_edge + edge] * upstream.ForShared(e);
      gradient[per_edge + edge] = value * (upstream.ForOwn(e) - upstream.Share(row, e) * own_mean);
      gradient[signed_per_edge + edge] = gain * upstream.ForOwn(e);
    }
    const double slope = gain * (1 - coupling * coupling);
    shared[kLogGain] += static_cast<float>(gain * of_gain);
    shared[kCoupling] += static_cast<float>(slope * shared_mean);
    shared[kPower] += static_cast<float>(of_power);
    gradient[kPerSensor + row] = slope * own_sum / total;
  }
};

// A multiple of I, plus a weighted sum of fixed Laplacians, whose entries are the constants. The
// integers say where each parameter is, if there is one.
struct BasisFormula {
  static constexpr int kNone = -1;
  struct Laplacian {
    int weight = 0;
    int per_sensor = kNone;
    bool squared = false;  // Which keeps the weight non-negative.
  };
  double identity = 0;
  int bias = kNone;
  int persistence = kNone;
  int per_sensor = kNone;
  int per_edge = kNone;
  int laplacian_count = 0;
  Laplacian laplacians[3] = {};

  template <class Value>
  STDGMRF_INLINE void Evaluate(const FormulaArguments& of, int row, Value* values) const {
    const auto at = [&](int block, int index) {
      return block == kNone ? 0 : of.parameters[block + index];
    };
    double diagonal = identity + at(persistence, 0) + at(per_sensor, row);
    for (int e = of.Diagonal(row) + 1; e < of.End(row); ++e) {
      values[e] = static_cast<Value>(at(per_edge, of.EdgeNumber(row, e)));
      diagonal -= values[e];
    }
    values[of.Diagonal(row)] = static_cast<Value>(diagonal);
    for (int k = 0; k < laplacian_count; ++k) {
      const Laplacian& term = laplacians[k];
      const double root = of.parameters[term.weight];
      const double weight = (term.squared ? root * root : root) + at(term.per_sensor, row);
      const double* basis = of.constants + int64_t{k} * of.entries();
      for (int e = of.Diagonal(row); e < of.End(row); ++e)
        values[e] += static_cast<Value>(weight * basis[e]);
    }
    if (bias != kNone) values[of.entries() + row] = static_cast<Value>(of.parameters[bias]);
  }

  STDGMRF_INLINE void Backpropagate(const FormulaArguments& of, int row, ValueGradients upstream,
                                    float* shared, double* gradient) const {
    const int diagonal = of.Diagonal(row);
    if (bias != kNone) shared[bias] += static_cast<float>(upstream.ForShared(of.entries() + row));
    if (persistence != kNone)
      shared[persistence] += static_cast<float>(upstream.ForShared(diagonal));
    if (per_sensor != kNone) gradient[per_sensor + row] = upstream.ForOwn(diagonal);
    for (int e = diagonal + 1; per_edge != kNone && e < of.End(row); ++e)
      gradient[per_edge + of.EdgeNumber(row, e)] =
          upstream.ForOwn(e) - upstream.Share(row, e) * upstream.ForOwn(diagonal);
    for (int k = 0; k < laplacian_count; ++k) {
      const Laplacian& term = laplacians[k];
      const double* basis = of.constants + int64_t{k} * of.entries();
      double of_shared = 0;
      double of_own = 0;
      for (int e = diagonal; e < of.End(row); ++e) {
        of_shared += basis[e] * upstream.ForShared(e);
        if (e > diagonal)
          of_own +=
              basis[e] * (upstream.ForOwn(e) - upstream.Share(row, e) * upstream.ForOwn(diagonal));
      }
      shared[term.weight] +=
          static_cast<float>((term.squared ? 2 * of.parameters[term.weight] : 1) * of_shared);
      if (term.per_sensor != kNone) gradient[term.per_sensor + row] = of_own;
    }
  }
};

// Some columns of a [row][column] table, each a shared value plus the row's own offset. `values`
// starts with the first of them. See model/shared_and_own.h.
struct SharedAndOwnFormula {
  int count = 0;
  int stride = 0;
  int own = 0;  // Where the offsets start, [column][row]; or zero, for none.

  STDGMRF_INLINE double At(const FormulaArguments& of, int row, int column) const {
    return of.parameters[column] + (own != 0 ? of.parameters[own + column * of.rows + row] : 0);
  }

  template <class Value>
  STDGMRF_INLINE void Evaluate(const FormulaArguments& of, int row, Value* values) const {
    for (int column = 0; column < count; ++column)
      values[row * stride + column] = static_cast<Value>(At(of, row, column));
  }

  STDGMRF_INLINE void Backpropagate(const FormulaArguments& of, int row, ValueGradients upstream,
                                    float* shared, double* gradient) const {
    for (int column = 0; column < count; ++column) {
      const double slope = upstream.ForShared(row * stride + column);
      shared[column] += static_cast<float>(slope);
      if (own != 0) gradient[own + column * of.rows + row] = slope;
    }
  }
};

// Each sensor's precision, from the logarithm of its noise sd.
struct PrecisionFormula {
  SharedAndOwnFormula log_sd;
  double least_sd = 0;
  double most_sd = 0;

  STDGMRF_INLINE void Evaluate(const FormulaArguments& of, int row, float* values) const {
    const double sd = fmin(fmax(exp(log_sd.At(of, row, 0)), least_sd), most_sd);
    values[row] = static_cast<float>(1 / (sd * sd));
  }
};

}  // namespace stdgmrf
