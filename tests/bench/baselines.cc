#include "tests/bench/baselines.h"

#include <cblas.h>
#include <cholmod.h>

#include <chrono>
#include <random>

// NOLINTNEXTLINE(bugprone-reserved-identifier): LAPACK's own names.
extern "C" void dpotrf_(const char* triangle, const int* size, double* matrix, const int* stride,
                        int* info);
extern "C" void dpotri_(const char* triangle, const int* size, double* matrix, const int* stride,
                        int* info);

namespace stdgmrf {

using Eigen::MatrixXd;
using Eigen::VectorXd;

SparseModel::SparseModel(Backend& backend, const Workload& work)
    : nodes_(work.network->nodes()), steps_(work.inputs.steps), order_(work.architecture->order()) {
  openblas_set_num_threads(1);
  Workspace workspace(backend, *work.network, steps_);
  PosteriorSystem system(workspace, *work.architecture);
  const DeviceInputs device_inputs(backend, work.inputs);
  system.Evaluate(work.parameters, device_inputs);
  const auto copy = [&](const LayerStack& layers) {
    Stack stack;
    for (const auto& layer : layers.layers()) {
      const Pattern& pattern = layer->pattern();
      const std::vector<double> values = layer->MeanValues();
      std::vector<Eigen::Triplet<double>> entries;
      for (int row = 0; row < nodes_; ++row) {
        for (int e = pattern.row_begin[row]; e < pattern.row_begin[row + 1]; ++e)
          entries.emplace_back(row, pattern.column[e], values[e]);
      }
      stack.emplace_back(nodes_, nodes_).setFromTriplets(entries.begin(), entries.end());
    }
    return stack;
  };
  initial_ = copy(system.prior().initial());
  spatial_ = copy(system.prior().spatial());
  for (const LayerStack& lag : system.prior().lags()) lags_.push_back(copy(lag));

  const FieldBuffer zero = workspace.NewField();
  const FieldBuffer residual = workspace.NewField();
  Program program;
  system.AppendResidual(program, zero.field(), {}, residual.field());
  backend.Run(program);
  const int64_t cells = nodes_ * steps_;
  precision_ =
      Eigen::Map<const Eigen::VectorXf>(system.ReadingPrecisions().data(), cells).cast<double>();
  information_ = Eigen::Map<const Eigen::MatrixXf>(residual.Download().data(), kLanes, cells)
                     .row(0)
                     .cast<double>();
}

int64_t SparseModel::Multiplications() const {
  int64_t count = 0;
  for (const Matrix& layer : spatial_) count += layer.nonZeros();
  for (const Stack& lag : lags_) {
    for (const Matrix& layer : lag) count += layer.nonZeros();
  }
  return (2 * count + nodes_) * steps_;
}

void SparseModel::Multiply(const VectorXd& in, VectorXd& out) const {
  VectorXd a(nodes_);
  VectorXd b(nodes_);
  VectorXd innovation(nodes_);
  const auto forward = [&](const Stack& stack) {
    for (const Matrix& layer : stack) b.noalias() = layer * a, a.swap(b);
  };
  const auto backward = [&](const Stack& stack) {
    for (auto layer = stack.rbegin(); layer != stack.rend(); ++layer)
      b.noalias() = layer->transpose() * a, a.swap(b);
  };
  out = precision_.cwiseProduct(in);
  for (int step = 0; step < steps_; ++step) {
    const int lags = step < order_ ? 0 : order_;
    innovation = in.segment(step * nodes_, nodes_);
    for (int lag = 1; lag <= lags; ++lag) {
      a = in.segment((step - lag) * nodes_, nodes_);
      forward(lags_[lag - 1]);
      innovation -= a;
    }
    a = innovation;
    forward(step < order_ ? initial_ : spatial_);
    backward(step < order_ ? initial_ : spatial_);
    out.segment(step * nodes_, nodes_) += innovation = a;
    for (int lag = 1; lag <= lags; ++lag) {
      a = innovation;
      backward(lags_[lag - 1]);
      out.segment((step - lag) * nodes_, nodes_) -= a;
    }
  }
}

double SparseModel::TimeThePapersRecipe(const ExactMoments& exact, double most_seconds) const {
  const VectorXd sd = exact.variance.cwiseSqrt();
  // The checks are not timed.
  const auto time_until = [&](const VectorXd& answer, const auto& close_enough) {
    VectorXd r;
    Multiply(answer, r);
    VectorXd x = 0 * r;
    VectorXd p = r;
    VectorXd q;
    double rho = r.squaredNorm();
    double seconds = 0;
    while (seconds < most_seconds && !close_enough(VectorXd((x - answer).cwiseQuotient(sd)))) {
      const auto start = std::chrono::steady_clock::now();
      Multiply(p, q);
      const double alpha = rho / p.dot(q);
      x += alpha * p;
      r -= alpha * q;
      const double before = std::exchange(rho, r.squaredNorm());
      p = r + rho / before * p;
      seconds += std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    }
    return seconds;
  };
  // The paper's samples are centred on the mean, and need only be good to the 5% that the sd is.
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  const VectorXd sample =
      exact.mean + sd.unaryExpr([&](double spread) { return spread * normal(random); });
  const auto gaps = static_cast<double>((precision_.array() == 0).count());
  return time_until(exact.mean,
                    [](const VectorXd& error) { return error.lpNorm<Eigen::Infinity>() < 0.01; }) +
         100 * time_until(sample, [&](const VectorXd& error) {
           return error.squaredNorm() < 0.05 * 0.05 * gaps;
         });
}

SparseModel::Matrix SparseModel::Composed(const Stack& stack) const {
  Matrix product(nodes_, nodes_);
  product.setIdentity();
  for (const Matrix& layer : stack) product = layer * product;
  return product;
}

SparseModel::Matrix SparseModel::Whitening() const {
  const Matrix spatial = Composed(spatial_);
  Matrix transposed(nodes_ * (order_ + 1), nodes_);
  for (int lag = order_; lag >= 1; --lag) {
    transposed.middleRows((order_ - lag) * nodes_, nodes_) =
        Matrix(-Matrix(spatial * Composed(lags_[lag - 1])).transpose());
  }
  transposed.bottomRows(nodes_) = Matrix(spatial.transpose());
  return transposed.transpose();
}

ExactMoments SparseModel::ByCholmod() const {
  constexpr int kSamples = 200;
  const auto gram = [](const Matrix& root) { return Matrix(Matrix(root.transpose()) * root); };
  const Matrix transition = gram(Whitening());
  const Matrix initial = gram(Composed(initial_));
  const int64_t cells = nodes_ * steps_;
  cholmod_common common;
  cholmod_l_start(&common);
  common.supernodal = CHOLMOD_SUPERNODAL;
  cholmod_triplet* entries = cholmod_l_allocate_triplet(
      cells, cells, (transition.nonZeros() + initial.nonZeros()) * steps_ + cells, 1, CHOLMOD_REAL,
      &common);
  const auto add = [&](int64_t row, int64_t column, double value) {
    static_cast<SuiteSparse_long*>(entries->i)[entries->nnz] = row;
    static_cast<SuiteSparse_long*>(entries->j)[entries->nnz] = column;
    static_cast<double*>(entries->x)[entries->nnz] = value;
    entries->nnz += row <= column ? 1 : 0;
  };
  for (int step = 0; step < steps_; ++step) {
    const Matrix& term = step < order_ ? initial : transition;
    const int64_t corner = (step < order_ ? step : step - order_) * nodes_;
    for (int row = 0; row < term.rows(); ++row) {
      for (Matrix::InnerIterator entry(term, row); entry; ++entry)
        add(corner + row, corner + entry.col(), entry.value());
    }
  }
  for (int64_t cell = 0; cell < cells; ++cell) add(cell, cell, precision_[cell]);
  cholmod_sparse* matrix = cholmod_l_triplet_to_sparse(entries, 0, &common);
  cholmod_l_free_triplet(&entries, &common);
  cholmod_factor* factor = cholmod_l_analyze(matrix, &common);
  cholmod_l_factorize(matrix, factor, &common);

  const auto solve = [&](int system, MatrixXd right) {
    cholmod_dense view = {static_cast<size_t>(cells),
                          static_cast<size_t>(right.cols()),
                          static_cast<size_t>(right.size()),
                          static_cast<size_t>(cells),
                          right.data(),
                          nullptr,
                          CHOLMOD_REAL,
                          CHOLMOD_DOUBLE};
    cholmod_dense* solved = cholmod_l_solve(system, factor, &view, &common);
    std::copy_n(static_cast<double*>(solved->x), right.size(), right.data());
    cholmod_l_free_dense(&solved, &common);
    return right;
  };
  std::minstd_rand random(1);
  MatrixXd signs(cells, kSamples);
  for (double& sign : signs.reshaped()) sign = (random() & 1024) != 0 ? 1 : -1;
  ExactMoments moments = {
      solve(CHOLMOD_A, information_),
      solve(CHOLMOD_Pt, solve(CHOLMOD_Lt, std::move(signs)).rowwise().squaredNorm() / kSamples)};
  cholmod_l_free_factor(&factor, &common);
  cholmod_l_free_sparse(&matrix, &common);
  cholmod_l_finish(&common);
  return moments;
}

ExactMoments SparseModel::ByKalmanSmoother() const {
  const int n = static_cast<int>(nodes_);
  const int later = n * order_;
  const int size = n + later;
  const MatrixXd transition = Matrix(Matrix(Whitening().transpose()) * Whitening());
  const MatrixXd initial = Matrix(Matrix(Composed(initial_).transpose()) * Composed(initial_));
  std::vector<MatrixXd> columns(steps_);  // The conditional covariance of a step, over the gain.
  MatrixXd block = MatrixXd::Zero(size, size);
  VectorXd x = VectorXd::Zero(nodes_ * steps_ + later);
  x.head(information_.size()) = information_;
  int info = 0;
  for (int step = 0; step < steps_; ++step) {
    if (step + order_ < steps_) block.triangularView<Eigen::Lower>() += transition;
    if (step < order_) block.topLeftCorner(n, n) += initial;
    block.diagonal().head(n) += precision_.segment(step * nodes_, n);
    dpotrf_("L", &n, block.data(), &size, &info);
    cblas_dtrsm(CblasColMajor, CblasRight, CblasLower, CblasTrans, CblasNonUnit, later, n, 1,
                block.data(), size, &block(n, 0), size);
    cblas_dsyrk(CblasColMajor, CblasLower, CblasNoTrans, later, n, -1, &block(n, 0), size, 1,
                &block(n, n), size);
    cblas_dtrsm(CblasColMajor, CblasRight, CblasLower, CblasNoTrans, CblasNonUnit, later, n, -1,
                block.data(), size, &block(n, 0), size);
    dpotri_("L", &n, block.data(), &size, &info);
    columns[step] = block.leftCols(n);
    cblas_dgemv(CblasColMajor, CblasNoTrans, later, n, 1, &block(n, 0), size, &x[step * nodes_], 1,
                1, &x[(step + 1) * nodes_], 1);
    for (int j = 0; j < later; ++j)
      block.col(j).segment(j, later - j) = block.col(j + n).tail(later - j);
    block.bottomRows(n).setZero();
  }
  ExactMoments moments = {{}, VectorXd(information_.size())};
  MatrixXd next = MatrixXd::Zero(size, size);
  VectorXd state(n);
  for (int step = steps_ - 1; step >= 0; --step) {
    const double* gain = &columns[step](n, 0);
    cblas_dsymv(CblasColMajor, CblasLower, n, 1, columns[step].data(), size, &x[step * nodes_], 1,
                0, state.data(), 1);
    cblas_dgemv(CblasColMajor, CblasTrans, later, n, 1, gain, size, &x[(step + 1) * nodes_], 1, 1,
                state.data(), 1);
    x.segment(step * nodes_, n) = state;
    cblas_dsymm(CblasColMajor, CblasLeft, CblasLower, later, n, 1, next.data(), size, gain, size, 0,
                &block(n, 0), size);
    block.topLeftCorner(n, n) = columns[step].topRows(n);
    cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, n, n, later, 1, gain, size, &block(n, 0),
                size, 1, block.data(), size);
    moments.variance.segment(step * nodes_, n) = block.diagonal().head(n);
    block.block(n, n, later - n, later - n) = next.topLeftCorner(later - n, later - n);
    next.swap(block);
  }
  moments.mean = x.head(information_.size());
  return moments;
}

}  // namespace stdgmrf
