#include "core/model/trend.h"

#include "core/backend/kernels/trend_kernels.h"

namespace stdgmrf {

std::vector<float> TrendValues(const Architecture& architecture, std::span<const double> parameters,
                               const Inputs& inputs) {
  const std::vector<double> coefficients = architecture.trend().Evaluate(parameters);
  const int nodes = architecture.network().nodes();
  const int columns = architecture.trend().columns();
  const int of_time = architecture.trend_time_features();
  const TrendFeatures features = {
      {inputs.time_features.data(), std::ssize(inputs.time_features) / inputs.steps},
      {inputs.covariates.data(), std::ssize(inputs.covariates) / inputs.steps},
      of_time,
      columns - of_time};
  std::vector<float> trend;
  trend.reserve(static_cast<size_t>(inputs.steps) * nodes);
  for (int step = 0; step < inputs.steps; ++step) {
    for (int node = 0; node < nodes; ++node) {
      double sum = 0;
      for (int f = 0; f < columns; ++f)
        sum += coefficients[static_cast<size_t>(node) * columns + f] * *features.At(step, node, f);
      trend.push_back(static_cast<float>(sum));
    }
  }
  return trend;
}

}  // namespace stdgmrf
