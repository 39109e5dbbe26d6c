#include "core/graph/selected_inverse.h"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <algorithm>
#include <cmath>
#include <optional>

#include "base/check.h"
#include "core/backend/cpu/dense_inverse.h"
#include "core/backend/cpu/dense_product.h"

namespace stdgmrf {
namespace {

// The sum of the squared lengths of the factor's columns. This many take about a tenth of a second.
constexpr double kMostWork = 5e7;

std::vector<int> MinimumDegreeRanks(const Pattern& pattern) {
  std::vector<Eigen::Triplet<double>> entries;
  for (int row = 0; row < pattern.rows(); ++row) {
    for (int e = pattern.row_begin[row]; e < pattern.row_begin[row + 1]; ++e)
      entries.emplace_back(row, pattern.column[e], 1);
  }
  Eigen::SparseMatrix<double> matrix(pattern.rows(), pattern.rows());
  matrix.setFromTriplets(entries.begin(), entries.end());
  Eigen::AMDOrdering<int>::PermutationType order;
  Eigen::AMDOrdering<int>()(matrix, order);
  std::vector<int> ranks(pattern.rows());
  for (int rank = 0; rank < pattern.rows(); ++rank) ranks[order.indices()[rank]] = rank;
  return ranks;
}

// Eliminating a node joins its remaining neighbours, so the first of them inherits the rest.
std::optional<Pattern> FactorPattern(const Pattern& pattern, const std::vector<int>& ranks,
                                     double most_work) {
  std::vector<std::vector<int>> columns(pattern.rows());
  pattern.ForEachEdge([&](int row, int e) {
    if (ranks[row] < ranks[pattern.column[e]])
      columns[ranks[row]].push_back(ranks[pattern.column[e]]);
  });
  Pattern factor;
  for (std::vector<int>& column : columns) {
    std::ranges::sort(column);
    column.erase(std::unique(column.begin(), column.end()), column.end());
    if ((most_work -= std::pow(column.size(), 2)) < 0) return std::nullopt;
    factor.column.insert(factor.column.end(), column.begin(), column.end());
    factor.row_begin.push_back(factor.entries());
    if (!column.empty())
      columns[column[0]].insert(columns[column[0]].end(), column.begin() + 1, column.end());
  }
  return factor;
}

// An entry below the diagonal, and its mirror image above.
struct Mirrored {
  double lower = 0;
  double upper = 0;
};

// The count that takes the fewest cycles, by rough estimates for the sparse and the dense work.
int SparseColumns(const Pattern& factor) {
  int best = 0;
  double least = HUGE_VAL;
  double sparse = 0;
  for (int column = 0; column < factor.rows(); ++column) {
    const double rest = factor.rows() - column;
    if (const double cost = sparse + rest * rest * (4 + rest / 6); cost < least)
      least = cost, best = column;
    sparse += 8 * std::pow(factor.row_begin[column + 1] - factor.row_begin[column], 2);
  }
  return best;
}

// Inverts what the columns before `first` have left. Returns its log|det|.
double InvertRest(const Pattern& factor, int first, std::span<const Mirrored> entries,
                  std::span<double> diagonal, std::span<Mirrored> inverse) {
  const int size = factor.rows() - first;
  const int stride = PadToDenseColumns(size);
  std::vector<double> dense(static_cast<size_t>(size) * stride);
  const auto at = [&](int64_t i, int j) -> double& {
    return dense[(i - first) * stride + j - first];
  };
  for (int j = first; j < factor.rows(); ++j) {
    at(j, j) = diagonal[j];
    for (int a = factor.row_begin[j]; a < factor.row_begin[j + 1]; ++a)
      at(factor.column[a], j) = entries[a].lower, at(j, factor.column[a]) = entries[a].upper;
  }
  std::vector<double> pivots(size);
  InvertDense(dense.data(), stride, pivots);
  double log_determinant = 0;
  for (int j = first; j < factor.rows(); ++j) {
    log_determinant += std::log(std::abs(pivots[j - first]));
    diagonal[j] = at(j, j);
    for (int a = factor.row_begin[j]; a < factor.row_begin[j + 1]; ++a)
      inverse[a] = {at(factor.column[a], j), at(j, factor.column[a])};
  }
  return log_determinant;
}

}  // namespace

SelectedInverse::SelectedInverse(const Pattern& pattern)
    : pattern_(pattern),
      rank_(MinimumDegreeRanks(pattern)),
      factor_(*FactorPattern(pattern, rank_, HUGE_VAL)),
      entry_of_(pattern.entries()),
      sparse_columns_(SparseColumns(factor_)) {
  const auto rows = factor_.column.begin();
  pattern.ForEachEdge([&](int row, int e) {
    const auto [first, second] = std::minmax(rank_[row], rank_[pattern.column[e]]);
    entry_of_[e] = static_cast<int>(std::lower_bound(rows + factor_.row_begin[first],
                                                     rows + factor_.row_begin[first + 1], second) -
                                    rows);
  });
}

bool SelectedInverse::IsAffordable(const Pattern& pattern) {
  return FactorPattern(pattern, MinimumDegreeRanks(pattern), kMostWork).has_value();
}

template <class Visit>
void SelectedInverse::ForEachPair(int column, const Visit& visit) const {
  const int end = factor_.row_begin[column + 1];
  for (int a = factor_.row_begin[column]; a < end; ++a) {
    for (int b = a + 1, c = factor_.row_begin[factor_.column[a]]; b < end; ++b, ++c) {
      while (factor_.column[c] != factor_.column[b]) ++c;
      visit(a, b, c);
    }
  }
}

double SelectedInverse::Invert(std::span<double> values) const {
  STDGMRF_CHECK(std::ssize(values) >= pattern_.entries());
  const int nodes = pattern_.rows();
  std::vector<double> diagonal(nodes);
  std::vector<Mirrored> factors(factor_.entries());
  for (int node = 0; node < nodes; ++node) diagonal[rank_[node]] = values[pattern_.Diagonal(node)];
  pattern_.ForEachEdge([&](int row, int e) {
    if (rank_[row] > rank_[pattern_.column[e]])
      factors[entry_of_[e]] = {values[e], values[pattern_.mirror[e]]};
  });

  double log_determinant = 0;
  for (int j = 0; j < sparse_columns_; ++j) {
    const double pivot = diagonal[j];
    log_determinant += std::log(std::abs(pivot));
    for (int a = factor_.row_begin[j]; a < factor_.row_begin[j + 1]; ++a) {
      factors[a] = {factors[a].lower / pivot, factors[a].upper / pivot};
      diagonal[factor_.column[a]] -= factors[a].lower * pivot * factors[a].upper;
    }
    ForEachPair(j, [&](int a, int b, int c) {
      factors[c].lower -= factors[b].lower * pivot * factors[a].upper;
      factors[c].upper -= factors[a].lower * pivot * factors[b].upper;
    });
  }

  // Z's diagonal takes the place of D.
  std::vector<Mirrored> inverse(factors.size());
  log_determinant += InvertRest(factor_, sparse_columns_, factors, diagonal, inverse);
  for (int j = sparse_columns_ - 1; j >= 0; --j) {
    ForEachPair(j, [&](int a, int b, int c) {
      inverse[a].lower -= inverse[c].upper * factors[b].lower;
      inverse[b].lower -= inverse[c].lower * factors[a].lower;
      inverse[a].upper -= factors[b].upper * inverse[c].lower;
      inverse[b].upper -= factors[a].upper * inverse[c].upper;
    });
    diagonal[j] = 1 / diagonal[j];
    for (int a = factor_.row_begin[j]; a < factor_.row_begin[j + 1]; ++a) {
      inverse[a].lower -= diagonal[factor_.column[a]] * factors[a].lower;
      inverse[a].upper -= factors[a].upper * diagonal[factor_.column[a]];
      diagonal[j] -= factors[a].upper * inverse[a].lower;
    }
  }

  for (int node = 0; node < nodes; ++node) values[pattern_.Diagonal(node)] = diagonal[rank_[node]];
  pattern_.ForEachEdge([&](int row, int e) {
    const Mirrored& mirrored = inverse[entry_of_[e]];
    values[e] = rank_[row] > rank_[pattern_.column[e]] ? mirrored.upper : mirrored.lower;
  });
  return log_determinant;
}

}  // namespace stdgmrf
