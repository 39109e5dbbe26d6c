#include "core/solve/stand_ins.h"

#include <span>

#include "core/solve/places.h"

namespace stdgmrf {
namespace {

// The search for the nearest sensors costs nodes², in every solve.
constexpr int kMostNodes = 5000;

// What the node's covariates add to the kriging of its neighbours, which have other ones.
double CovariateEffect(const Posterior& posterior, int step, int node,
                       const PlaceModel::Place& place, std::span<const double> effects) {
  double sum = 0;
  for (size_t covariate = 0; covariate < effects.size(); ++covariate) {
    const auto at = [&](int where) {
      return posterior.inputs.covariates[posterior.Cell(step, where) * effects.size() + covariate];
    };
    for (size_t i = 0; i < place.nodes.size(); ++i)
      sum += effects[covariate] * place.weights[i] * (at(node) - at(place.nodes[i]));
  }
  return sum;
}

}  // namespace

void StandInFor(const std::vector<int>& unread, const Architecture& architecture,
                Posterior& posterior) {
  const Positions& positions = architecture.network().spatial().source;
  if (unread.empty() || architecture.options().plain || positions.points.empty() ||
      posterior.nodes > kMostNodes) {
    return;
  }
  const PlaceModel model(positions, posterior);
  if (!model.is_checked()) return;
  const std::vector<double> trend = architecture.trend().Evaluate(posterior.parameters);
  const size_t columns = architecture.trend().columns();
  posterior.stand_ins.resize(posterior.nodes);
  for (const int node : unread) {
    const PlaceModel::Place place = model.LocateAnother(positions.points[node]);
    const std::span<const double> effects = std::span(trend)
                                                .subspan(node * columns, columns)
                                                .subspan(architecture.trend_time_features());
    std::vector<Gaussian>& own = posterior.stand_ins[node];
    own.resize(posterior.inputs.steps);
    for (int step = 0; step < posterior.inputs.steps; ++step) {
      own[step] = model.At(step, place, /*with_noise=*/false);
      own[step].mean += CovariateEffect(posterior, step, node, place, effects);
    }
  }
}

}  // namespace stdgmrf
