#include "core/data/periodic_means.h"

#include <Eigen/SparseCore>
#include <algorithm>
#include <array>
#include <cmath>

#include "base/check.h"
#include "core/backend/host_threads.h"
#include "core/stats/moments.h"
#include "core/stats/ridge.h"

namespace stdgmrf {
namespace {

// Days are left out in turn. Five has no factor in common with a week.
constexpr int kFolds = 5;
constexpr int kFewestWeeks = 3;
// The half-width of the smoother means is the lesser of these. More would blunt a rush hour.
constexpr double kWideDays = 0.125;
constexpr int kWideKnots = 3;
constexpr double kRidge = 10;  // Readings' worth of belief in the prior weights.

// Row i holds the weight of each knot in the mean at knot i.
using Kernel = Eigen::SparseMatrix<double, Eigen::RowMajor>;

// Joins each knot to `count` others, `stride` apart and centred on it.
template <class Weight>
Kernel MakeKernel(int knots, int count, int stride, const Weight& weight) {
  std::vector<Eigen::Triplet<double>> entries;
  for (int knot = 0; knot < knots; ++knot) {
    for (int offset = -count / 2; offset <= count / 2; ++offset) {
      const int other = (knot + offset * stride + knots) % knots;
      entries.emplace_back(knot, other, weight(knot, other, offset));
    }
  }
  Kernel kernel(knots, knots);
  kernel.setFromTriplets(entries.begin(), entries.end());
  return kernel;
}

// Compares the 24 hours around two knots, so it needs neither a time zone nor a list of weekends.
Kernel SimilarDays(const Cycle& cycle, std::span<const double> likeness) {
  const int knots = cycle.knots();
  Kernel kernel = MakeKernel(knots, cycle.days, cycle.knots_per_day, [&](int a, int b, int) {
    double distance = 1e-30;
    for (int i = 0; i < cycle.knots_per_day; ++i) {
      const int offset = knots + i - cycle.knots_per_day / 2;
      distance += std::pow(likeness[(a + offset) % knots] - likeness[(b + offset) % knots], 2);
    }
    return distance;
  });
  kernel.coeffs() = (-2 * kernel.coeffs() / kernel.coeffs().mean()).exp();
  return kernel;
}

std::vector<Kernel> Kernels(const Cycle& cycle, std::span<const double> likeness) {
  const int knots = cycle.knots();
  const auto even = [](int, int, int) { return 1.0; };
  std::vector<Kernel> kernels;
  if (cycle.knots_per_day > 1)
    kernels.push_back(MakeKernel(knots, cycle.days, cycle.knots_per_day, even));
  if (cycle.days > 1) {
    kernels.push_back(MakeKernel(knots, cycle.days, cycle.knots_per_day, [&](int a, int b, int) {
      return cycle.weekend[a] == cycle.weekend[b] ? 1.0 : 0.0;
    }));
  }
  // A weekday cannot be told from its weather until it has come round a few times.
  if (cycle.days > 1 && cycle.day.back() + 1 >= kFewestWeeks * cycle.days) {
    kernels.push_back(MakeKernel(knots, 1, 1, even));
    if (!likeness.empty()) kernels.push_back(SimilarDays(cycle, likeness));
  }
  const int width = std::min(static_cast<int>(kWideDays * cycle.knots_per_day), kWideKnots);
  if (width < 2) return kernels;
  const Kernel wide = MakeKernel(knots, 2 * width - 1, 1, [&](int, int, int offset) {
    return 1 - std::abs(offset) / static_cast<double>(width);
  });
  for (size_t i = 0, narrow = kernels.size(); i < narrow; ++i)
    kernels.emplace_back(Kernel(kernels[i] * wide));
  return kernels;
}

// Draws straight lines across the knots whose count of readings is zero.
void BridgeUnread(const Eigen::VectorXd& counts, std::vector<double>& curve) {
  const auto knots = static_cast<int>(counts.size());
  for (int from = 0; from < knots; ++from) {
    if (counts[from] == 0) continue;
    int length = 1;
    while (counts[(from + length) % knots] == 0) ++length;
    for (int i = 1; i < length; ++i)
      curve[(from + i) % knots] =
          std::lerp(curve[from], curve[(from + length) % knots], 1.0 * i / length);
  }
}

// One series, added up by knot and fold.
class FoldedSeries {
 public:
  FoldedSeries(const Cycle& cycle, std::span<const double> values, size_t series)
      : cycle_(cycle),
        sums_(Eigen::MatrixXd::Zero(cycle.knots(), kFolds)),
        counts_(sums_),
        values_(cycle.knot.size()) {
    const size_t width = values.size() / values_.size();
    for (size_t step = 0; step < values_.size(); ++step) {
      const double value = values_[step] = values[step * width + series];
      if (std::isnan(value)) continue;
      sums_(cycle.knot[step], cycle.day[step] % kFolds) += value;
      ++counts_(cycle.knot[step], cycle.day[step] % kFolds);
    }
  }

  // [kernel][knot], without each fold in turn, and last with all.
  std::array<Eigen::MatrixXd, kFolds + 1> Means(const std::vector<Kernel>& kernels) const {
    using Row = Eigen::Array<double, 2 * (kFolds + 1), 1>;  // The sums, and then the counts.
    std::vector<Row> totals(cycle_.knots());
    for (int knot = 0; knot < cycle_.knots(); ++knot) {
      const double sum = sums_.row(knot).sum();
      const double count = counts_.row(knot).sum();
      totals[knot] << sum - sums_.row(knot).transpose().array(), sum,
          count - counts_.row(knot).transpose().array(), count;
    }
    std::array<Eigen::MatrixXd, kFolds + 1> means;
    means.fill(Eigen::MatrixXd::Zero(std::ssize(kernels), cycle_.knots()));
    for (int k = 0; k < std::ssize(kernels); ++k) {
      for (int knot = 0; knot < cycle_.knots(); ++knot) {
        Row pooled = Row::Zero();
        for (Kernel::InnerIterator entry(kernels[k], knot); entry; ++entry)
          pooled += entry.value() * totals[entry.index()];
        for (int fold = 0; fold <= kFolds; ++fold)
          means[fold](k, knot) = pooled[fold] / (pooled[kFolds + 1 + fold] + 1);
      }
    }
    return means;
  }

  Eigen::VectorXd counts() const { return counts_.rowwise().sum(); }  // By knot.

  // Weather lasts, and would pass for a rhythm. So the regression is of what each reading adds to
  // the one before it, as in generalised least squares. How long weather lasts is seen in what a
  // plain mean leaves, since a rhythm lasts too.
  Ridge Regress(std::span<const Eigen::MatrixXd> means) const {
    PairedMoments successive;
    const int plainest = cycle_.days > 1 && cycle_.knots_per_day > 1 ? 1 : 0;  // With weekends.
    const auto rest = [&](size_t step) {
      return values_[step] - means[cycle_.day[step] % kFolds](plainest, cycle_.knot[step]);
    };
    for (size_t step = 1; step < values_.size(); ++step) successive.Add(rest(step - 1), rest(step));
    const double persistence = std::max(successive.Correlation(), 0.0);

    Eigen::MatrixXd terms(means[0].rows(), values_.size());
    Eigen::VectorXd innovations(values_.size());
    PairedMoments all;
    size_t last = 0;
    double kept = 0;
    for (size_t step = 0; step < values_.size(); ++step) {
      kept *= persistence;
      if (std::isnan(values_[step])) continue;
      const Eigen::MatrixXd& fold_means = means[cycle_.day[step] % kFolds];
      const auto example = static_cast<Eigen::Index>(all.count);
      terms.col(example) =
          fold_means.col(cycle_.knot[step]) - kept * fold_means.col(cycle_.knot[last]);
      all.Add(innovations[example] = values_[step] - (kept > 0 ? kept * values_[last] : 0));
      last = step;
      kept = 1;
    }
    const auto count = static_cast<Eigen::Index>(all.count);
    return Ridge(terms.leftCols(count), innovations.head(count))
        .Weighted(1 / (std::pow(all.XSd(), 2) + 1e-12));
  }

 private:
  const Cycle& cycle_;
  Eigen::MatrixXd sums_;  // [knot][fold]
  Eigen::MatrixXd counts_;
  std::vector<double> values_;
};

}  // namespace

std::vector<std::vector<double>> PeriodicMeans(const Cycle& cycle, std::span<const double> values,
                                               std::span<const double> likeness) {
  STDGMRF_CHECK(cycle.knots() > 1 && !values.empty() && values.size() % cycle.knot.size() == 0);
  STDGMRF_CHECK(cycle.days == 1 || std::ssize(cycle.weekend) == cycle.knots());
  const size_t count = values.size() / cycle.knot.size();
  const std::vector<Kernel> kernels = Kernels(cycle, likeness);
  Ridge joint(std::ssize(kernels));
  std::vector<Ridge> stackings(count, joint);
  std::vector<Eigen::MatrixXd> whole_means(count);
  std::vector<Eigen::VectorXd> counts(count);
  ParallelFor(static_cast<int>(count), [&](int series) {
    const FoldedSeries folded(cycle, values, series);
    const auto means = folded.Means(kernels);
    stackings[series] = folded.Regress(means);
    whole_means[series] = means.back();
    counts[series] = folded.counts();
  });
  for (const Ridge& stacking : stackings) joint.Add(stacking);
  const Eigen::VectorXd penalties = joint.EvenPenalties(kRidge);
  const Eigen::VectorXd prior =
      joint.SolveNonNegative(penalties, Eigen::VectorXd::Zero(joint.size()));
  std::vector<std::vector<double>> curves;
  for (size_t series = 0; series < count; ++series) {
    const Eigen::VectorXd curve =
        whole_means[series].transpose() * stackings[series].SolveNonNegative(penalties, prior);
    BridgeUnread(kernels[0] * counts[series], curves.emplace_back(curve.begin(), curve.end()));
  }
  return curves;
}

}  // namespace stdgmrf
