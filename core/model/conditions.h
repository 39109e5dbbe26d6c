// The inputs of the prior other than its parameters, in a back end's memory: functions of time for
// the trend, and the covariates.

#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/backend/backend.h"
#include "core/model/encoding.h"
#include "core/model/gradient_mask.h"

namespace stdgmrf {

// One of the strands' tables, with the strand as its last index.
template <class T>
std::vector<T> Interleaved(std::span<const Inputs> strands, std::vector<T> Inputs::*table) {
  std::vector<T> all;
  all.reserve(strands.size() * (strands[0].*table).size());
  for (size_t i = 0; i < (strands[0].*table).size(); ++i) {
    for (const Inputs& strand : strands) all.push_back((strand.*table)[i]);
  }
  return all;
}

// What the prior of a stretch of steps depends on besides its parameters, in a back end's memory.
struct Conditions {
  Conditions() = default;
  // The strands are equally long.
  Conditions(Backend& backend, std::span<const Inputs> strands)
      : first_step(strands[0].first_step),
        time_features(backend, strands[0].steps, Interleaved(strands, &Inputs::time_features)),
        covariates(backend, strands[0].steps, Interleaved(strands, &Inputs::covariates)) {}
  Conditions(Backend& backend, const Inputs& inputs) : Conditions(backend, {&inputs, 1}) {}

  int64_t first_step = 0;
  Table<float> time_features;  // [step][feature]
  Table<float> covariates;     // [step][node][covariate]
  // Limits the layers' gradients, if a trainer has set it.
  Presence presence;
};

}  // namespace stdgmrf
