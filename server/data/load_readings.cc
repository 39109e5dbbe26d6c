#include "server/data/load_readings.h"

#include <cmath>
#include <utility>

#include "base/status_macros.h"

namespace stdgmrf {
namespace {

// Averages the observations of one series and step, and writes them to the grid when it moves on.
class StepAverager {
 public:
  explicit StepAverager(Readings& readings) : readings_(readings), sums_(readings.sensors) {}

  void Add(int series, int step, int sensor, const StoredObservation& observation) {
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
    if (std::ssize(covariates_) < series_) covariates_.resize(series_);
    std::vector<double>& values = series_ == 0 ? readings_.value : covariates_[series_ - 1];
    values.resize(readings_.value.size(), kNoValue);
    for (const int sensor : touched_) {
      const Sums own = std::exchange(sums_[sensor], {});
      const size_t cell = readings_.Index(step_, sensor);
      const bool weighted = own.with_sd == own.count;
      values[cell] =
          weighted && own.count > 1 ? own.weighted / own.precision : own.plain / own.count;
      if (!weighted || series_ != 0) continue;
      readings_.sd.resize(values.size(), kNoValue);
      readings_.sd[cell] = 1 / std::sqrt(own.precision);
    }
    touched_.clear();
  }

  // By series. One without values is empty or absent.
  std::vector<std::vector<double>>& covariates() { return covariates_; }

 private:
  struct Sums {
    int count = 0;
    int with_sd = 0;
    double plain = 0;
    double precision = 0;
    double weighted = 0;
  };

  Readings& readings_;
  std::vector<std::vector<double>> covariates_;
  std::vector<Sums> sums_;
  std::vector<int> touched_;
  int series_ = 0;
  int step_ = 0;
};

}  // namespace

absl::StatusOr<Readings> LoadReadings(const Store& store, ModelKey key, const ModelSpec& spec,
                                      StepSpan span) {
  Readings readings(span.first, static_cast<int>(span.size()), spec.network->sensors());
  StepAverager averager(readings);
  const auto add = [&](const StoredObservation& observation) {
    if (observation.sensor >= readings.sensors) return;  // Added since `spec` was current.
    averager.Add(observation.series,
                 static_cast<int>(spec.grid.StepOf(observation.time) - span.first),
                 spec.sensors.NumberAt(observation.sensor), observation);
  };
  ASSIGN_OR_RETURN(const DataSummary data, store.Read(key, spec.grid.StartOf(span.first),
                                                      spec.grid.StartOf(span.last + 1), add));
  averager.Flush();
  for (size_t i = 0; i < averager.covariates().size(); ++i) {
    std::vector<double>& series = averager.covariates()[i];
    if (!series.empty()) readings.covariates[data.covariates[i]] = std::move(series);
  }
  return readings;
}

}  // namespace stdgmrf
