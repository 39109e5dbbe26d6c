#include "core/model/layers/coupling_layer.h"

#include <Eigen/Core>
#include <cmath>

namespace stdgmrf {
namespace {

class CouplingLayer final : public FormulaLayer {
 public:
  CouplingLayer(const Pattern& pattern, int components)
      : FormulaLayer(pattern), components_(components), sites_(pattern.rows() / components) {
    const int pairs = ComponentPairs(components);
    Declare({.name = "shared", .initial = std::vector<double>(pairs), .rate = 0.06, .prior_sd = 1});
    ParameterBlock block = {"per_site", {}, 0.02, 0.25, 2, Family::kSensor};
    for (int site = 0; site < sites_; ++site) {
      ForEachPair(
          [&](int i, int j, int) { block.owners.emplace_back(Row(i, site), Row(j, site)); });
    }
    block.initial.resize(block.owners.size());
    Declare(std::move(block));
  }

  void Evaluate(std::span<const double> parameters, std::span<double> values) const override {
    for (int site = 0; site < sites_; ++site) {
      const Eigen::MatrixXd inverse = Inverse(Root(parameters, site));
      for (int i = 0; i < components_; ++i) {
        for (int j = 0; j <= i; ++j) values[Entry(i, j, site)] = inverse(i, j);
      }
    }
  }

  void Backpropagate(std::span<const double> parameters, ValueGradients upstream,
                     std::span<double> gradient) const override {
    for (int site = 0; site < sites_; ++site) {
      const Eigen::MatrixXd root = Root(parameters, site);
      const Eigen::MatrixXd inverse = Inverse(root);
      for (const bool shared : {true, false}) {
        Eigen::MatrixXd of_inverse = Eigen::MatrixXd::Zero(components_, components_);
        for (int i = 0; i < components_; ++i) {
          for (int j = 0; j <= i; ++j)
            of_inverse(i, j) =
                shared ? upstream.ForShared(Entry(i, j, site)) : upstream.ForOwn(Entry(i, j, site));
        }
        // d(L⁻¹) = -L⁻¹ dL L⁻¹
        const Eigen::MatrixXd of_root = -inverse.transpose() * of_inverse * inverse.transpose();
        // A row keeps its length, and its diagonal is one over the length that it was divided by.
        const Eigen::VectorXd along = of_root.cwiseProduct(root).rowwise().sum();
        ForEachPair([&](int i, int j, int pair) {
          gradient[shared ? pair : Offset(site, pair)] +=
              root(i, i) * (of_root(i, j) - along[i] * root(i, j));
        });
      }
    }
  }

  bool has_determinant() const override { return true; }

 private:
  template <class Visit>
  void ForEachPair(const Visit& visit) const {
    for (int i = 1, pair = 0; i < components_; ++i) {
      for (int j = 0; j < i; ++j) visit(i, j, pair++);
    }
  }

  int Row(int component, int site) const { return component * sites_ + site; }
  // For j <= i. A row starts with its diagonal.
  int Entry(int i, int j, int site) const {
    return pattern_.Diagonal(Row(i, site)) + (i == j ? 0 : 1 + j);
  }
  size_t Offset(int site, int pair) const {
    return (site + size_t{1}) * ComponentPairs(components_) + pair;
  }
  Eigen::MatrixXd Root(std::span<const double> parameters, int site) const {
    Eigen::MatrixXd root = Eigen::MatrixXd::Identity(components_, components_);
    ForEachPair([&](int i, int j, int pair) {
      root(i, j) = parameters[pair] + parameters[Offset(site, pair)];
    });
    root.rowwise().normalize();
    return root;
  }
  static Eigen::MatrixXd Inverse(const Eigen::MatrixXd& root) {
    return root.triangularView<Eigen::Lower>().solve(
        Eigen::MatrixXd::Identity(root.rows(), root.cols()));
  }

  int components_;
  int sites_;
};

}  // namespace

Pattern CouplingPattern(int components, int sites) {
  std::vector<NodePair> pairs;
  for (int row = 0; row < components * sites; ++row) {
    for (int other = row % sites; other < row; other += sites) pairs.emplace_back(row, other);
  }
  return GraphPattern(components * sites, pairs);
}

std::unique_ptr<FormulaLayer> MakeCouplingLayer(const Pattern& pattern, int components) {
  return std::make_unique<CouplingLayer>(pattern, components);
}

}  // namespace stdgmrf
