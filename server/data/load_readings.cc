#include "server/data/load_readings.h"

#include <cmath>
#include <map>
#include <span>
#include <utility>

#include "base/status_macros.h"

namespace stdgmrf {
namespace {

// Averages the observations of one series and step, and writes them to the grid when it moves on.
class StepAverager {
 public:
  explicit StepAverager(Readings& readings) : readings_(readings), sums_(readings.sensors) {}

  // `step` counts from the first of the readings, and may lie outside them for a covariate.
  void Add(int series, int64_t step, int sensor, const StoredObservation& observation) {
    if (series != series_ || step != step_) Flush();
    series_ = series;
    step_ = step;
    Sums& own = sums_[sensor];
    if (own.count++ == 0) touched_.push_back(sensor);
    own.plain += observation.value;
    if (!observation.sd) return;
    const double precision = 1 / (*observation.sd * *observation.sd);
    ++own.with_sd;
    own.precision += precision;
    own.weighted += precision * observation.value;
  }

  void Flush() {
    if (touched_.empty()) return;
    const std::span<double> row = Row();
    for (const int sensor : touched_) {
      const Sums own = std::exchange(sums_[sensor], {});
      const bool weighted = own.with_sd == own.count;
      row[sensor] =
          weighted && own.count > 1 ? own.weighted / own.precision : own.plain / own.count;
      if (!weighted || series_ != 0) continue;
      readings_.sd.resize(readings_.value.size(), kNoValue);
      readings_.sd[readings_.Index(static_cast<int>(step_), sensor)] = 1 / std::sqrt(own.precision);
    }
    touched_.clear();
  }

  struct Covariate {
    std::vector<double> table;
    CovariateEnds ends;
  };
  // By series.
  std::map<int, Covariate>& covariates() { return covariates_; }

 private:
  struct Sums {
    int count = 0;
    int with_sd = 0;
    double plain = 0;
    double precision = 0;
    double weighted = 0;
  };

  // Where the present series and step go.
  std::span<double> Row() {
    const size_t sensors = readings_.sensors;
    if (series_ == 0) return std::span(readings_.value).subspan(step_ * sensors, sensors);
    Covariate& own = covariates_[series_];
    own.table.resize(readings_.value.size(), kNoValue);
    if (step_ >= 0 && step_ < readings_.steps)
      return std::span(own.table).subspan(step_ * sensors, sensors);
    auto& end = step_ < 0 ? own.ends.before : own.ends.after;
    end = {readings_.first_step + step_, std::vector<double>(sensors, kNoValue)};
    return end->value;
  }

  Readings& readings_;
  std::map<int, Covariate> covariates_;
  std::vector<Sums> sums_;
  std::vector<int> touched_;
  int series_ = 0;
  int64_t step_ = 0;
};

}  // namespace

absl::StatusOr<Readings> LoadReadings(const Store& store, ModelKey key, const ModelSpec& spec,
                                      StepSpan span) {
  Readings readings(span.first, static_cast<int>(span.size()), spec.network->sensors());
  StepAverager averager(readings);
  const auto add = [&](const StoredObservation& observation) {
    if (observation.sensor >= readings.sensors) return;  // Added since `spec` was current.
    averager.Add(observation.series, spec.grid.StepOf(observation.time) - span.first,
                 spec.sensors.NumberAt(observation.sensor), observation);
  };
  const auto step_around = [&](int64_t time) {
    const int64_t step = spec.grid.StepOf(time);
    return std::pair(spec.grid.StartOf(step), spec.grid.StartOf(step + 1));
  };
  ASSIGN_OR_RETURN(const DataSummary data,
                   store.Read(key, spec.grid.StartOf(span.first), spec.grid.StartOf(span.last + 1),
                              step_around, add));
  averager.Flush();
  for (auto& [series, own] : averager.covariates()) {
    readings.covariates[data.covariates[series - 1]] = std::move(own.table);
    readings.covariate_ends[data.covariates[series - 1]] = std::move(own.ends);
  }
  return readings;
}

}  // namespace stdgmrf
