#include "server/data/load_readings.h"

#include <cmath>
#include <map>
#include <set>
#include <span>
#include <utility>

#include "base/status_macros.h"
#include "core/data/step_screen.h"

namespace stdgmrf {
namespace {

// The observations of one series, step and sensor, in order of time.
struct CellValues {
  // By precision if all have an sd. Otherwise the result has none.
  Gaussian Average() const {
    double plain = 0;
    double precision = 0;
    double weighted = 0;
    for (const double value : values) plain += value;
    plain /= static_cast<double>(values.size());
    if (sds.size() < values.size()) return {plain, kNoValue};
    for (size_t i = 0; i < sds.size(); ++i) {
      precision += 1 / (sds[i] * sds[i]);
      weighted += 1 / (sds[i] * sds[i]) * values[i];
    }
    return {values.size() > 1 ? weighted / precision : plain, 1 / std::sqrt(precision)};
  }

  int series = 0;
  int64_t step = 0;  // Counts from the span's first, and may lie outside it for a covariate.
  int sensor = 0;
  std::vector<double> values;
  std::vector<double> sds;  // Of those that have one.
};

// Visits each cell of the span that has observations, by series and then by step.
absl::StatusOr<DataSummary> ForEachCell(const Store& store, ModelKey key, const ModelSpec& spec,
                                        StepSpan span,
                                        absl::FunctionRef<void(const CellValues&)> visit) {
  std::vector<CellValues> cells(spec.network->sensors());
  std::vector<int> touched;
  const auto flush = [&] {
    for (const int sensor : touched) {
      visit(cells[sensor]);
      cells[sensor].values.clear();
      cells[sensor].sds.clear();
    }
    touched.clear();
  };
  const auto step_around = [&](int64_t time) {
    const int64_t step = spec.grid.StepOf(time);
    return std::pair(spec.grid.StartOf(step), spec.grid.StartOf(step + 1));
  };
  int series = -1;
  int64_t step = 0;
  int64_t step_end = 0;
  const auto add = [&](const StoredObservation& observation) {
    if (observation.sensor >= std::ssize(cells)) return;  // Added since `spec` was current.
    if (observation.series != series || observation.time >= step_end) {
      flush();
      series = observation.series;
      step = spec.grid.StepOf(observation.time);
      step_end = spec.grid.StartOf(step + 1);
    }
    const int sensor = spec.sensors.NumberAt(observation.sensor);
    CellValues& own = cells[sensor];
    if (own.values.empty()) touched.push_back(own.sensor = sensor);
    own.series = series;
    own.step = step - span.first;
    own.values.push_back(observation.value);
    if (observation.sd) own.sds.push_back(*observation.sd);
  };
  absl::StatusOr<DataSummary> data = store.Read(key, spec.grid.StartOf(span.first),
                                                spec.grid.StartOf(span.last + 1), step_around, add);
  flush();
  return data;
}

struct CovariateTable {
  void Set(const Readings& layout, const CellValues& cell) {
    values.resize(layout.value.size(), kNoValue);
    if (cell.step >= 0 && cell.step < layout.steps) {
      values[layout.Index(static_cast<int>(cell.step), cell.sensor)] = cell.Average().mean;
      return;
    }
    auto& end = cell.step < 0 ? ends.before : ends.after;
    if (!end) end = {layout.first_step + cell.step, std::vector<double>(layout.sensors, kNoValue)};
    end->value[cell.sensor] = cell.Average().mean;
  }

  std::vector<double> values;
  CovariateEnds ends;
};

// As elsewhere, only nodes are judged, and not by readings that state their own sd.
bool IsScreened(const ModelSpec& spec, const CellValues& cell) {
  return cell.series == 0 && cell.values.size() > 1 && cell.sds.empty() &&
         cell.sensor < spec.network->nodes() && spec.options.screens();
}

// Averages the doubtful cells again, without their codes and wild values.
absl::Status ScreenDoubtfulCells(const Store& store, ModelKey key, const ModelSpec& spec,
                                 StepScreen& screen, Readings& readings) {
  std::set<std::pair<int, int>> doubtful;
  for (int step = 0; step < readings.steps; ++step) {
    for (int node = 0; node < spec.network->nodes(); ++node) {
      if (screen.Doubts(step, node)) doubtful.emplace(step, node);
    }
  }
  if (doubtful.empty()) return absl::OkStatus();
  const int first = doubtful.begin()->first;
  const StepSpan span = {readings.first_step + first,
                         readings.first_step + doubtful.rbegin()->first};
  return ForEachCell(store, key, spec, span,
                     [&](const CellValues& cell) {
                       const int step = first + static_cast<int>(cell.step);
                       if (!IsScreened(spec, cell) || !doubtful.contains({step, cell.sensor}))
                         return;
                       const std::vector<bool> left_out =
                           screen.Screen(step, cell.sensor, cell.values);
                       const size_t index = readings.Index(step, cell.sensor);
                       CellValues kept;
                       for (size_t i = 0; i < left_out.size(); ++i) {
                         if (!left_out[i]) {
                           kept.values.push_back(cell.values[i]);
                         } else if (Screened& own = readings.screened[index]; own.count++ == 0) {
                           own.first = cell.values[i];
                         }
                       }
                       readings.value[index] = kept.Average().mean;
                     })
      .status();
}

}  // namespace

absl::StatusOr<Readings> LoadReadings(const Store& store, ModelKey key, const ModelSpec& spec,
                                      StepSpan span) {
  Readings readings(span.first, static_cast<int>(span.size()), spec.network->sensors());
  StepScreen screen(spec.network->spatial().pattern, readings);
  std::map<int, CovariateTable> covariates;
  const auto add = [&](const CellValues& cell) {
    if (cell.series > 0) return covariates[cell.series].Set(readings, cell);
    const auto step = static_cast<int>(cell.step);
    if (IsScreened(spec, cell)) screen.Add(step, cell.sensor, cell.values);
    const Gaussian average = cell.Average();
    readings.value[readings.Index(step, cell.sensor)] = average.mean;
    if (std::isnan(average.sd)) return;
    readings.sd.resize(readings.value.size(), kNoValue);
    readings.sd[readings.Index(step, cell.sensor)] = average.sd;
  };
  ASSIGN_OR_RETURN(const DataSummary data, ForEachCell(store, key, spec, span, add));
  if (!screen.empty()) RETURN_IF_ERROR(ScreenDoubtfulCells(store, key, spec, screen, readings));
  for (auto& [series, own] : covariates) {
    readings.covariates[data.covariates[series - 1]] = std::move(own.values);
    readings.covariate_ends[data.covariates[series - 1]] = std::move(own.ends);
  }
  return readings;
}

}  // namespace stdgmrf
