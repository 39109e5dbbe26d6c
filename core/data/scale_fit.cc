#include "core/data/scale_fit.h"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "base/check.h"
#include "core/backend/host_threads.h"
#include "core/data/peers.h"
#include "core/stats/moments.h"
#include "core/stats/quantiles.h"

namespace stdgmrf {
namespace {

// The peers' own scales are poor at first, so the estimate is repeated.
constexpr int kRounds = 2;
// The network's usual correlation counts as this many independent readings of a sensor's own.
constexpr double kPriorDraws = 5;
// In sampling sd. One sensor may be in another unit than all the rest, so no shrinkage goes
// further.
constexpr double kFarthestShrinkage = 2;
constexpr double kFewestForScale = 3;

struct Uncertain {
  double value = kNoValue;
  double variance = HUGE_VAL;
};

// One sensor's transformed readings.
struct OwnRecord {
  bool varies() const { return moments.XVaries(); }

  PairedMoments moments;
  double kurtosis = 0;
};

// How a sensor's standardised readings go with its peers' mean.
struct Agreement {
  PairedMoments together;  // Of the sensor and the mean.
  PairedMoments peers;     // Of the mean, over all steps.
  double sd_ratio = 1;     // Of a peer's readings in all steps, to those in the sensor's.
};

// Standardised readings, with each node's together.
struct ByNode {
  ByNode(const std::vector<double>& all, size_t nodes)
      : values(Eigen::ArrayXXd::Map(all.data(), static_cast<Eigen::Index>(nodes),
                                    static_cast<Eigen::Index>(all.size() / nodes))
                   .transpose()),
        read((!values.isNaN()).cast<double>()) {
    for (int node = 0; node < values.cols(); ++node) {
      // About one of its own values, a series that is constant has no variance at all.
      auto series = values.col(node);
      const auto first = std::find_if(series.begin(), series.end(),
                                      [](double value) { return !std::isnan(value); });
      const double origin = first == series.end() ? 0 : *first;
      series = series.isNaN().select(0, series - origin);
      variances.push_back(WhereRead(node, node).second);
    }
  }

  // The count and the variance of a node's readings, in the steps in which `other` was read.
  std::pair<double, double> WhereRead(int node, int other) const {
    const double count = (read.col(node) * read.col(other)).sum();
    if (count == 0) return {0, 0};
    const double mean = (values.col(node) * read.col(other)).sum() / count;
    return {count,
            ((values.col(node) - mean).square() * read.col(node) * read.col(other)).sum() / count};
  }

  Eigen::ArrayXXd values;  // [node][step], and zero where nothing was read.
  Eigen::ArrayXXd read;
  std::vector<double> variances;
};

// `units` says how large a miss is natural for each node. The variances are in those units too.
void Shrink(const Peers& peers, std::span<const double> units, std::vector<Uncertain>& all) {
  std::vector<double> values(all.size());
  std::ranges::transform(all, values.begin(), &Uncertain::value);
  const std::vector<double> priors = peers.Means(values);
  // One miss of a tenth stands in where there are few sensors. The surer sensors count more.
  double excess = 0.01;
  double weight = 1;
  for (size_t node = 0; node < all.size(); ++node) {
    const double miss = (values[node] - priors[node]) / units[node];
    if (std::isnan(miss)) continue;
    const double own_weight = 1 / (1 + all[node].variance / 0.1);
    excess += own_weight * (miss * miss - all[node].variance);
    weight += own_weight;
  }
  const double between = std::max(excess, 0.01) / weight;
  for (size_t node = 0; node < all.size(); ++node) {
    auto& [value, variance] = all[node];
    if (std::isnan(priors[node])) continue;
    if (std::isnan(value)) {
      all[node] = {priors[node], between};
      continue;
    }
    const double share = variance / (variance + between);
    const double limit = kFarthestShrinkage * std::sqrt(std::min(variance, 1.0)) * units[node];
    const double move = share * (priors[node] - value);
    value += std::clamp(move, -limit, limit);
    if (std::abs(move) <= limit) variance *= 1 - share;
  }
}

class ScaleFit {
 public:
  ScaleFit(const Graph& graph, const ValueTransform& common, std::span<const double> shifts,
           const Readings& readings)
      : common_(common), steps_(readings.steps), records_(graph.nodes()) {
    for (const double shift : shifts) scales_.nodes.push_back({.shift = shift});
    warped_ = StandardisedValues(common, scales_, readings);
    const size_t nodes = records_.size();
    for (size_t row = 0; row < warped_.size(); row += nodes) {
      for (size_t node = 0; node < nodes; ++node) records_[node].moments.Add(warped_[row + node]);
    }
    std::vector<double> precisions;
    precisions.reserve(nodes);
    for (const OwnRecord& record : records_)
      precisions.push_back(record.varies() ? record.moments.count / record.moments.x_squares : 0);
    for (size_t row = 0; row < warped_.size(); row += nodes) {
      for (size_t node = 0; node < nodes; ++node) {
        const double square =
            std::pow(warped_[row + node] - records_[node].moments.x_mean, 2) * precisions[node];
        if (square > 0) records_[node].kurtosis += square * square / records_[node].moments.count;
      }
    }
    std::vector<double> trust;
    for (size_t node = 0; node < records_.size(); ++node) {
      const OwnRecord& record = records_[node];
      trust.push_back(std::pow(record.moments.count / readings.steps, 2));
      scales_.nodes[node].center = record.moments.x_mean;
      scales_.nodes[node].scale = record.varies() ? record.moments.XSd() : common.scale;
    }
    peers_.emplace(graph, std::move(trust));
  }

  void Improve() {
    const size_t nodes = records_.size();
    Compare();
    std::vector<Uncertain> log_scales(nodes);
    for (size_t node = 0; node < nodes; ++node) log_scales[node] = LogScale(node);
    Shrink(*peers_, std::vector<double>(nodes, 1), log_scales);
    std::vector<double> sizes(nodes);
    std::vector<Uncertain> centers(nodes);
    for (size_t node = 0; node < nodes; ++node) {
      sizes[node] = Scale(node, log_scales[node]);
      centers[node] = Center(node, sizes[node], log_scales[node].variance);
    }
    Shrink(*peers_, sizes, centers);
    for (size_t node = 0; node < nodes; ++node) {
      const OwnRecord& record = records_[node];
      if (record.moments.count == 0) continue;
      scales_.nodes[node] = {scales_.nodes[node].shift, centers[node].value, sizes[node],

                             centers[node].variance, std::min(log_scales[node].variance, 1.0)};
    }
  }

  const SensorScales& scales() const { return scales_; }

 private:
  void Compare() {
    const size_t nodes = records_.size();
    std::vector<double> values = warped_;
    for (size_t row = 0; row < values.size(); row += nodes) {
      for (size_t node = 0; node < nodes; ++node)
        values[row + node] =
            (values[row + node] - scales_.nodes[node].center) / scales_.nodes[node].scale;
    }
    agreements_.assign(nodes, {});
    std::vector<double> last_misses(nodes, kNoValue);
    PairedMoments successive;
    for (size_t row = 0; row < values.size(); row += nodes) {
      const std::vector<double> means = peers_->Means(std::span(values).subspan(row, nodes));
      for (size_t node = 0; node < nodes; ++node) {
        agreements_[node].together.Add(values[row + node], means[node]);
        agreements_[node].peers.Add(means[node]);
        const double miss = values[row + node] - (std::isnan(means[node]) ? 0 : means[node]);
        successive.Add(std::exchange(last_misses[node], miss), miss);
      }
    }
    persistence_ = std::clamp(successive.Correlation(), 0.0, 1.0);
    const ByNode series(values, nodes);
    ParallelFor(static_cast<int>(nodes),
                [&](int node) { agreements_[node].sd_ratio = SdRatio(series, node); });
    std::vector<double> correlations = {0};
    for (const Agreement& agreement : agreements_) {
      if (agreement.together.count > 0) correlations.push_back(agreement.together.Correlation());
    }
    usual_correlation_ = Quantile(std::move(correlations), 0.5);
  }

  double SdRatio(const ByNode& series, size_t node) const {
    double sum = 0;
    double total = 0;
    for (const auto& [other, weight] : peers_->Of(node)) {
      const auto [count, variance] = series.WhereRead(other, static_cast<int>(node));
      if (count < kFewestForScale || series.variances[other] == 0) continue;
      sum += weight * count * variance / series.variances[other];
      total += weight * count;
    }
    return sum > 0 ? std::clamp(std::sqrt(total / sum), 0.1, 10.0) : 1;
  }

  // What readings are worth as independent ones, if each has this correlation with the last.
  static double Independent(double readings, double correlation) {
    return 1 + (readings - 1) * (1 - correlation) / (1 + correlation);
  }

  double Correlation(size_t node) const {
    const PairedMoments& together = agreements_[node].together;
    const double count = Independent(std::max(together.count, 1.0), persistence_);
    return std::lerp(usual_correlation_, together.Correlation(), count / (count + kPriorDraws));
  }

  Uncertain LogScale(size_t node) const {
    const OwnRecord& record = records_[node];
    if (record.moments.count < kFewestForScale || !record.varies()) return {};
    const double missed = agreements_[node].sd_ratio;
    const double unshared = 1 - std::pow(Correlation(node), 2);

    const double sampling = unshared * (std::max(record.kurtosis, 3.0) - 1) / 2 /
                            Independent(record.moments.count, persistence_ * persistence_);
    // Calm spells and rough ones need not reach all sensors alike.
    const double unseen =
        std::pow(1 - record.moments.count / steps_, 2) *
        (1 / Independent(record.moments.count, persistence_) + std::pow(std::log(missed), 2));
    return {std::log(record.moments.XSd() * missed), sampling + unseen};
  }

  // The more often a sensor has read one value, the less it can be expected to vary.
  double Scale(size_t node, Uncertain log_scale) const {
    const OwnRecord& record = records_[node];
    const double scale = std::isnan(log_scale.value) ? common_.scale : std::exp(log_scale.value);
    // A borrowed scale must still hold the sensor's own readings.
    if (record.varies() || record.moments.count < kFewestForScale)
      return std::max(scale, record.moments.XSd() / 10);
    const double size = std::abs(record.moments.x_mean);
    return (size > 0 ? std::min(scale, size) : scale) / std::sqrt(record.moments.count);
  }

  Uncertain Center(size_t node, double scale, double scale_variance) const {
    const PairedMoments& moments = records_[node].moments;
    if (moments.count == 0) return {};
    const auto& [together, peers, sd_ratio] = agreements_[node];
    const bool compared = together.count > 0 && peers.XSd() > 0;
    const double correlation = compared && records_[node].varies() ? Correlation(node) : 0;
    const double missed = compared ? (peers.x_mean - together.y_mean) / peers.XSd() : 0;
    const double sampling =
        (1 - correlation * correlation) *
        (1 / Independent(moments.count, persistence_) - 1 / Independent(steps_, persistence_));
    const double slope_variance = std::min(scale_variance, 1.0) + std::pow(1 - correlation, 2);
    return {moments.x_mean + correlation * scale * missed,
            sampling + slope_variance * missed * missed};
  }

  const ValueTransform& common_;
  const int steps_;
  std::vector<double> warped_;  // [step][node], before any centre or scale.
  std::vector<OwnRecord> records_;
  std::optional<Peers> peers_;
  SensorScales scales_;
  std::vector<Agreement> agreements_;
  double usual_correlation_ = 0;
  double persistence_ = 0;  // Of a sensor's difference from its peers, from step to step.
};

}  // namespace

SensorScales FitSensorScales(const Graph& graph, const ValueTransform& common,
                             std::span<const double> shifts, const Readings& readings,
                             bool with_peers) {
  readings.CheckShape(graph.nodes());
  STDGMRF_CHECK(std::ssize(shifts) == graph.nodes());
  ScaleFit fit(graph, common, shifts, readings);
  for (int round = 0; with_peers && round < kRounds; ++round) fit.Improve();
  return fit.scales();
}

std::vector<double> StandardisedValues(const ValueTransform& common, const SensorScales& scales,
                                       const Readings& readings) {
  std::vector<double> values = readings.value;
  ParallelForSteps(readings.steps, readings.sensors, [&](int begin, int end) {
    for (int step = begin; step < end; ++step) {
      const Profiles::Time time = scales.profiles.TimeOf(readings.first_step + step);
      for (int sensor = 0; sensor < readings.sensors; ++sensor) {
        double& value = values[readings.Index(step, sensor)];
        if (!std::isnan(value)) value = scales.At(common, time, sensor).Forward(value);
      }
    }
  });
  return values;
}

}  // namespace stdgmrf
