#include "core/graph/graph.h"

#include <Eigen/LU>
#include <cmath>
#include <random>
#include <set>

#include "core/graph/delaunay.h"
#include "core/graph/selected_inverse.h"
#include "core/graph/spectrum.h"
#include "tests/support/matchers.h"

namespace stdgmrf {
namespace {

using testing::ElementsAre;

std::vector<Point> RandomPoints(int count) {
  std::mt19937 random(3);
  std::uniform_real_distribution<double> uniform(0, 1);
  std::vector<Point> points(count);
  for (Point& point : points) point = {uniform(random), uniform(random)};
  return points;
}

bool Joined(const Graph& graph, int a, int b) {
  bool joined = false;
  graph.pattern.ForEachEdge(
      [&](int row, int e) { joined |= row == a && graph.pattern.column[e] == b; });
  return joined;
}

// In a connected graph, all nodes are within reach of each other, and so need distinct colours.
bool Connected(int nodes, const std::vector<NodePair>& edges) {
  return std::ranges::max(ColourAtDistance(GraphPattern(nodes, edges), nodes)) == nodes - 1;
}

bool HasEmptyCircumcircle(const std::vector<Point>& points, Point a, Point b, Point c) {
  const auto cross = [](Point p, Point q) { return p.x * q.y - p.y * q.x; };
  const auto minus = [](Point p, Point q) { return Point{p.x - q.x, p.y - q.y}; };
  const auto square = [](Point p) { return p.x * p.x + p.y * p.y; };
  return std::ranges::none_of(points, [&](Point point) {
    const Point p = minus(a, point);
    const Point q = minus(b, point);
    const Point r = minus(c, point);
    const double inside =
        square(p) * cross(q, r) + square(q) * cross(r, p) + square(r) * cross(p, q);
    return inside * cross(minus(b, a), minus(c, a)) > 1e-14;
  });
}

TEST(Delaunay, MatchesTheEmptyCircleDefinition) {
  constexpr int kCount = 25;
  const std::vector<Point> points = RandomPoints(kCount);
  std::set<NodePair> expected;
  for (int a = 0; a < kCount; ++a) {
    for (int b = a + 1; b < kCount; ++b) {
      for (int c = b + 1; c < kCount; ++c) {
        if (HasEmptyCircumcircle(points, points[a], points[b], points[c]))
          expected.insert({{a, b}, {a, c}, {b, c}});
      }
    }
  }
  EXPECT_THAT(Must(DelaunayEdges(points)), testing::ElementsAreArray(expected));
}

TEST(Delaunay, PointsOnALineFormAChain) {
  EXPECT_THAT(Must(DelaunayEdges({{0, 0}, {3, 6}, {1, 2}, {4, 8}, {2, 4}})),
              ElementsAre(NodePair(0, 2), NodePair(1, 3), NodePair(1, 4), NodePair(2, 4)));
}

TEST(Delaunay, DegenerateSetsAreConnected) {
  const std::vector<std::vector<Point>> sets = {
      {{5, 5}},
      {{0, 0}, {1, 1}},
      {{2, 2}, {2, 2}, {2, 2}},
      {{0, 0}, {1, 0}, {0, 1}},
      {{0, 0}, {1, 0}, {0, 1}, {1, 1}},
      {{0, 0}, {1, 0}, {0, 1}, {1, 1}, {0.5, 0.4}, {0.5, 0.4}, {0.5, 0.4 + 1e-12}},
      {{0, 0}, {1, 2e-6}, {2, 0}, {3, 1e-5}, {4, 0}}};
  for (const auto& points : sets) {
    EXPECT_TRUE(Connected(static_cast<int>(points.size()), Must(DelaunayEdges(points))))
        << points.size();
  }
}

TEST(Geometry, OffsetsFollowTheGreatCircle) {
  const Positions positions = {true, {{179.5, 0}, {-179.5, 0}, {179.5, 1}, {0, 60}, {180, 60}}};
  EXPECT_NEAR(positions.Offset(0, 1).x, 111.195, 1e-3);
  EXPECT_NEAR(positions.Offset(0, 2).y, 111.195, 1e-3);
  EXPECT_NEAR(positions.Offset(3, 4).y, 60 * 111.195, 0.1);  // Over the pole.
}

TEST(GraphFromPositions, DoesNotDependOnTheDateLine) {
  Positions here = {true, RandomPoints(30)};
  Positions there = here;
  for (Point& point : there.points) point.x += point.x < 0.5 ? 179.5 : -180.5;
  EXPECT_EQ(Must(GraphFromPositions(here)).pattern.column,
            Must(GraphFromPositions(there)).pattern.column);
}

TEST(GraphFromPositions, WeighsByInverseDistanceAndDropsLongEdges) {
  const Positions line = {false,
                          {{0, 0}, {1, 0}, {3, 0}, {4, 0}, {50, 0}, {51, 0}, {52, 0}, {200, 0}}};
  const Graph graph = Must(GraphFromPositions(line));
  EXPECT_DOUBLE_EQ(graph.weight[graph.pattern.Find(1, 0)],
                   2 * graph.weight[graph.pattern.Find(1, 2)]);
  EXPECT_FALSE(Joined(graph, 3, 4));
  EXPECT_TRUE(Joined(graph, 6, 7)) << "a remote sensor keeps its nearest neighbour";
  const Graph cut = Must(GraphFromPositions(line, {.longest_edge = 100}));
  EXPECT_TRUE(Joined(cut, 3, 4));
  EXPECT_FALSE(Joined(cut, 6, 7));
  EXPECT_FALSE(Joined(graph, 0, 2));
  EXPECT_TRUE(Joined(Must(GraphFromPositions(line, {.nearest = 2})), 0, 2));
}

TEST(GraphFromEdges, SymmetrisesAndKeepsDirectionsAndIsolatedNodes) {
  const Graph graph = GraphFromEdges(
      4, {{0, 1, 2, Point{0, 3}}, {1, 2, 2, Point{1, 0}}, {2, 1, 6, Point{-1, 0}}, {3, 3}}, {});
  const Pattern& pattern = graph.pattern;
  EXPECT_EQ(graph.inflow[pattern.Find(1, 0)], 1);
  EXPECT_EQ(graph.inflow[pattern.Find(0, 1)], 0);
  EXPECT_THAT(graph.degree, ElementsAre(1, 3, 2, 1));
  EXPECT_EQ(graph.Direction(pattern.Find(1, 0)).y, -1);
  EXPECT_EQ(pattern.Neighbours(3), 0);
  EXPECT_FALSE(GraphFromEdges(2, {{0, 1}}, {}).has_directions());
}

Graph Torus(int side) {
  std::vector<Edge> edges;
  for (int node = 0; node < side * side; ++node) {
    edges.push_back({node, (node + side) % (side * side)});
    edges.push_back({node, node - node % side + (node + 1) % side});
  }
  return GraphFromEdges(side * side, edges, {});
}

void ExpectSameLogDeterminant(const Spectrum& found, const Spectrum& exact, double per_node) {
  const auto nodes = static_cast<double>(exact.nodes.size());
  for (const double t : {-0.99, -0.7, 0.3, 0.95}) {
    EXPECT_NEAR(found.LogDeterminant(t) / nodes, exact.LogDeterminant(t) / nodes, per_node) << t;
    EXPECT_NEAR(found.LogDeterminantSlope(t) / nodes, exact.LogDeterminantSlope(t) / nodes,
                20 * per_node)
        << t;
  }
}

TEST(Spectrum, QuadratureMatchesEigenvalues) {
  const Graph graph = Must(GraphFromPositions({false, RandomPoints(400)}));
  ExpectSameLogDeterminant(LanczosSpectrum(graph), ExactSpectrum(graph), 2e-3);
}

TEST(Spectrum, MatchesTheClosedFormOfATorusWithOverAHundredThousandNodes) {
  for (const int side : {6, 317}) {
    Spectrum exact;
    const double turn = 2 * M_PI / side;
    for (int x = 0; x < side; ++x) {
      for (int y = 0; y < side; ++y)
        exact.nodes.push_back((std::cos(turn * x) + std::cos(turn * y)) / 2);
    }
    exact.weights.assign(exact.nodes.size(), 1);
    ExpectSameLogDeterminant(GraphSpectrum(Torus(side)), exact, side == 6 ? 1e-12 : 2e-3);
  }
}

TEST(SelectedInverse, MatchesTheDenseInverse) {
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  for (const int nodes : {1, 2, 9, 60, 200}) {
    std::vector<NodePair> pairs;
    for (int i = 0; i < 2 * nodes; ++i) {
      const NodePair pair(random() % nodes, random() % nodes);
      if (pair.first != pair.second) pairs.push_back(pair);
    }
    const Pattern pattern = GraphPattern(nodes, pairs);
    std::vector<double> values(pattern.entries());
    Eigen::MatrixXd dense = Eigen::MatrixXd::Zero(nodes, nodes);
    for (int row = 0; row < nodes; ++row) {
      for (int e = pattern.row_begin[row]; e < pattern.row_begin[row + 1]; ++e)
        dense(row, pattern.column[e]) = values[e] =
            normal(random) + (e == pattern.Diagonal(row) ? 6 : 0);
    }
    EXPECT_NEAR(SelectedInverse(pattern).Invert(values), std::log(std::abs(dense.determinant())),
                1e-9);
    const Eigen::MatrixXd inverse = dense.inverse();
    for (int row = 0; row < nodes; ++row) {
      for (int e = pattern.row_begin[row]; e < pattern.row_begin[row + 1]; ++e)
        EXPECT_NEAR(values[e], inverse(pattern.column[e], row), 1e-12);
    }
  }
}

}  // namespace
}  // namespace stdgmrf
