#include "core/corrections/experts/series.h"

#include <algorithm>

#include "core/backend/host_threads.h"
#include "core/model/trend.h"

namespace stdgmrf {
namespace {

constexpr double kFarthestValue = 1e6;  // Its square must fit in a float.
// A line is no surer at night, although the readings are.
constexpr double kLeastExpertSpread = 0.5;

Gaussian UnitOf(const Estimates& estimates, int node) {
  const ValueTransform transform = estimates.scales.Base(estimates.transform.Unbounded(), node);
  const double center = transform.Inverse(0);
  return {center, std::max(transform.Inverse(1) - center, 1e-300)};
}

}  // namespace

PlainSeries::PlainSeries(const SolvedModel& model, const Estimates& estimates, int begin, int end)
    : values(end - begin, estimates.nodes),
      usual(values.rows(), values.cols()),
      spread(values.rows(), values.cols()),
      covariates(model.architecture.covariates(), Eigen::MatrixXf(values.rows(), values.cols())),
      read(values.rows(), values.cols()),
      units(estimates.nodes) {
  const Inputs& inputs = estimates.inputs;
  const std::vector<float> trend =
      TrendValues(model.architecture, model.parameters, inputs.Stretch(begin, steps()));
  std::vector<double> usual_scales(nodes());
  for (int node = 0; node < nodes(); ++node) {
    units[node] = UnitOf(estimates, node);
    usual_scales[node] = estimates.scales.Base(estimates.transform, node).scale *
                         std::sqrt(estimates.scales.profiles.MeanSquaredSpread(node));
  }
  ParallelForSteps(steps(), nodes(), [&](int first_row, int end_row) {
    for (int row = first_row, step = begin + row; row < end_row; ++row, ++step) {
      for (int node = 0; node < nodes(); ++node) {
        const ValueTransform transform = estimates.SiteTransformAt(step, node);
        const auto decoded = [&](double u) {
          return static_cast<float>(
              std::clamp((transform.Inverse(u) - units[node].mean) / units[node].sd,
                         -kFarthestValue, kFarthestValue));
        };
        read(row, node) = inputs.HasBareValue(step, node);
        values(row, node) =
            decoded(read(row, node) ? inputs.At(step, node).value : estimates.Mean(step, node));
        usual(row, node) = decoded(trend[estimates.Cell(row, node)]);
        spread(row, node) =
            static_cast<float>(std::max(transform.scale / usual_scales[node], kLeastExpertSpread));
        for (size_t c = 0; c < covariates.size(); ++c)
          covariates[c](row, node) =
              inputs.covariates[estimates.Cell(step, node) * covariates.size() + c];
      }
    }
  });
}

PlainSeries PlainSeries::Stretch(int begin, int count) const {
  PlainSeries part;
  part.values = values.middleRows(begin, count);
  part.usual = usual.middleRows(begin, count);
  for (const Eigen::MatrixXf& table : covariates)
    part.covariates.emplace_back(table.middleRows(begin, count));
  part.spread = spread.middleRows(begin, count);
  part.read = read.middleRows(begin, count);
  part.units = units;
  return part;
}

}  // namespace stdgmrf
