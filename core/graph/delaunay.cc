#include "core/graph/delaunay.h"

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <map>
#include <memory>
#include <numeric>
#include <optional>
#include <string>

extern "C" {
#include <libqhull_r/qhull_ra.h>
}

namespace stdgmrf {
namespace {

// Fractions of the network's extent.
constexpr double kSameSpot = 1e-7;
constexpr double kOnTheLine = 1e-6;

std::vector<Point> InUnitSquare(std::vector<Point> points) {
  const auto [left, right] = std::ranges::minmax(points, {}, &Point::x);
  const auto [bottom, top] = std::ranges::minmax(points, {}, &Point::y);
  const double extent = std::max({right.x - left.x, top.y - bottom.y, 1e-300});
  for (Point& point : points) point = {(point.x - left.x) / extent, (point.y - bottom.y) / extent};
  return points;
}

std::optional<std::vector<NodePair>> ChainIfCollinear(const std::vector<Point>& points) {
  const auto from_first = [&](Point p) { return Point{p.x - points[0].x, p.y - points[0].y}; };
  const Point axis =
      from_first(std::ranges::max(points, {}, [&](Point p) { return from_first(p).Length(); }));
  for (const Point point : points) {
    const Point offset = from_first(point);
    if (std::abs(offset.x * axis.y - offset.y * axis.x) > kOnTheLine) return std::nullopt;
  }
  std::vector<int> order(points.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](int i) { return points[i].x * axis.x + points[i].y * axis.y; });
  std::vector<NodePair> chain;
  for (size_t i = 1; i < order.size(); ++i) chain.emplace_back(order[i - 1], order[i]);
  return chain;
}

// Nothing if Qhull fails or leaves a point out.
std::optional<std::vector<NodePair>> RunQhull(const std::vector<Point>& points,
                                              std::string options) {
  std::vector<coordT> coordinates;
  for (const Point point : points) coordinates.insert(coordinates.end(), {point.x, point.y});
  const auto close = [](FILE* file) { std::fclose(file); };
  const std::unique_ptr<FILE, decltype(close)> quiet(std::fopen("/dev/null", "w"), close);
  qhT state;
  qhT* qh = &state;  // Qhull's macros use this name.
  qh_zero(qh, quiet.get());
  const int failure = qh_new_qhull(qh, 2, static_cast<int>(points.size()), coordinates.data(),
                                   False, options.data(), nullptr, quiet.get());
  std::vector<NodePair> edges;
  std::vector<bool> used(points.size());
  for (facetT* facet = qh->facet_list; failure == 0 && facet->next != nullptr;
       facet = facet->next) {
    if (facet->upperdelaunay) continue;
    int corner[3];
    for (int i = 0; i < 3; ++i) {
      corner[i] = qh_pointid(qh, SETelemt_(facet->vertices, i, vertexT)->point);
    }
    if (static_cast<size_t>(std::ranges::max(corner)) >= points.size()) continue;
    for (int i = 0; i < 3; ++i) {
      edges.emplace_back(corner[i], corner[(i + 1) % 3]);
      used[corner[i]] = true;
    }
  }
  int unfreed_blocks = 0;
  int unfreed_bytes = 0;
  qh_freeqhull(qh, False);
  qh_memfreeshort(qh, &unfreed_blocks, &unfreed_bytes);
  if (std::find(used.begin(), used.end(), false) != used.end()) return std::nullopt;
  return edges;
}

std::optional<std::vector<NodePair>> TriangulateDistinct(const std::vector<Point>& points) {
  if (auto chain = ChainIfCollinear(points)) return chain;
  if (points.size() == 3) return std::vector<NodePair>{{0, 1}, {1, 2}, {0, 2}};
  if (auto exact = RunQhull(points, "qhull d Qt Qbb Qz Q12")) return exact;
  return RunQhull(points, "qhull d QJ Qbb");  // Jitter resolves what rounding cannot.
}

}  // namespace

absl::StatusOr<std::vector<NodePair>> DelaunayEdges(const std::vector<Point>& points) {
  std::vector<NodePair> edges;
  if (points.size() < 2) return edges;

  struct Spot {
    int first;
    int last;
  };
  std::map<std::pair<int64_t, int64_t>, Spot> spots;
  std::vector<Point> distinct;
  std::vector<int> node_of;
  int node = 0;
  for (const Point point : InUnitSquare(points)) {
    const auto [found, fresh] = spots.try_emplace(
        {std::llround(point.x / kSameSpot), std::llround(point.y / kSameSpot)}, Spot{node, node});
    if (fresh) {
      distinct.push_back(point);
      node_of.push_back(node);
    } else {
      edges.emplace_back(found->second.first, node);
      edges.emplace_back(std::exchange(found->second.last, node), node);
    }
    ++node;
  }

  const auto triangulation = TriangulateDistinct(distinct);
  if (!triangulation) {
    return absl::InvalidArgumentError("the positions cannot be triangulated; give a list of edges");
  }
  for (const auto& [a, b] : *triangulation) edges.emplace_back(node_of[a], node_of[b]);
  for (auto& [a, b] : edges) {
    if (a > b) std::swap(a, b);
  }
  std::ranges::sort(edges);
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
  return edges;
}

}  // namespace stdgmrf
