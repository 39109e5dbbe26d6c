#include "core/solve/forward_run.h"

#include <Eigen/IterativeLinearSolvers>
#include <algorithm>
#include <cmath>
#include <deque>
#include <random>

#include "base/status_macros.h"
#include "core/model/trend.h"

namespace stdgmrf {
namespace {

// [node][lane], where lane 0 is a mean.
using Lanes = Eigen::Matrix<double, Eigen::Dynamic, kLanes, Eigen::RowMajor>;
using NodeTable = Eigen::MatrixXd;  // [node][forecast step]

constexpr int kInnovationBatches = 14;  // Puts an sd within 5%, RMS.
constexpr int kCarriedBatches = 4;
constexpr uint32_t kFirstCarriedBatch = 1 << 16;  // Beyond those of the solve itself.

// A stack's layers on the host. Biases reach only the mean lane.
class HostStack {
 public:
  HostStack(const Layers& layers, ResidentParameters& parameters, const Conditions& conditions,
            Workspace& workspace) {
    for (const auto& layer : layers) {
      const auto bound = layer->Bind(workspace, workspace.all_steps());
      bound->Evaluate(parameters, conditions);
      const std::vector<double> values = bound->MeanValues();
      const Pattern& pattern = layer->pattern();
      std::vector<Eigen::Triplet<double>> entries;
      for (int row = 0; row < pattern.rows(); ++row) {
        for (int e = pattern.row_begin[row]; e < pattern.row_begin[row + 1]; ++e)
          entries.emplace_back(row, pattern.column[e], values[e]);
      }
      matrices_.emplace_back(pattern.rows(), pattern.rows())
          .setFromTriplets(entries.begin(), entries.end());
      biases_.emplace_back(Eigen::VectorXd::Map(&values[pattern.entries()], pattern.rows()));
    }
  }

  Lanes Apply(Lanes lanes) const {
    for (size_t i = 0; i < matrices_.size(); ++i) {
      lanes = matrices_[i] * lanes;
      lanes.col(0) += biases_[i];
    }
    return lanes;
  }

  // Returns whether it converged.
  bool Invert(Lanes& lanes) const {
    bool converged = true;
    for (size_t i = matrices_.size(); i-- > 0;) {
      lanes.col(0) -= biases_[i];
      Eigen::BiCGSTAB<Matrix> solver(matrices_[i]);
      for (int lane = 0; lane < kLanes; ++lane) {
        solver.setTolerance(lane == 0 ? 1e-8 : 1e-3);
        const Eigen::VectorXd solved = solver.solve(Eigen::VectorXd(lanes.col(lane)));
        lanes.col(lane) = solved;
        converged = converged && solver.info() == Eigen::Success;
      }
    }
    return converged;
  }

 private:
  using Matrix = Eigen::SparseMatrix<double, Eigen::RowMajor>;

  std::vector<Matrix> matrices_;
  std::vector<Eigen::VectorXd> biases_;
};

Eigen::VectorXd SampleSquares(const Lanes& lanes) {
  return lanes.rightCols<kSampleLanes>().rowwise().squaredNorm();
}

class ForwardRun {
 public:
  ForwardRun(const Architecture& architecture, std::span<const double> parameters,
             const Inputs& inputs, Smoother& solver, const StopRequest& stop)
      : architecture_(architecture),
        inputs_(inputs),
        solver_(solver),
        stop_(stop),
        nodes_(architecture.network().nodes()),
        read_(solver.workspace().steps()),
        horizon_(inputs.steps - read_),
        trend_(TrendValues(architecture, parameters, inputs)),
        conditions_(solver.workspace().backend(), inputs.Stretch(0, read_)),
        parameters_(solver.workspace().backend(), parameters),
        spatial_(architecture.spatial(), parameters_, conditions_, solver.workspace()) {
    for (const Layers& lag : architecture.lags())
      lags_.emplace_back(lag, parameters_, conditions_, solver.workspace());
  }

  absl::Status Extend(SolvedMoments& moments) {
    RETURN_IF_ERROR(solver_.workspace().backend().status());
    ASSIGN_OR_RETURN(const NodeTable added, AddedVariance(moments.report));
    NodeTable mean(nodes_, horizon_);
    ASSIGN_OR_RETURN(const NodeTable carried, Carry(moments, mean));
    const auto ahead = [&](std::vector<float>& table) {
      table.resize(Cell(inputs_.steps));
      return Eigen::MatrixXf::Map(&table[Cell(read_)], nodes_, horizon_);
    };
    moments.squared_residuals.resize(inputs_.readings.size());
    ahead(moments.mean) = mean.cast<float>();
    ahead(moments.variance) = (added + carried).cast<float>();
    if (ahead(moments.mean).allFinite() && ahead(moments.variance).allFinite())
      return absl::OkStatus();
    return absl::OutOfRangeError(
        "the learned dynamics grow without bound that far ahead; ask for a nearer range");
  }

 private:
  size_t Cell(int step) const { return static_cast<size_t>(step) * nodes_; }

  Eigen::VectorXd Trend(int step) const {
    return Eigen::VectorXf::Map(&trend_[Cell(step)], nodes_).cast<double>();
  }

  // `past` holds up to `order` steps, the latest first, and gains the one that this returns.
  Lanes Step(Lanes innovation, std::deque<Lanes>& past) const {
    for (size_t lag = 0; lag < past.size(); ++lag) innovation += lags_[lag].Apply(past[lag]);
    past.push_front(innovation);
    if (past.size() > lags_.size()) past.pop_back();
    return innovation;
  }

  // What the innovations after the last read step add. Also sets `drift_`.
  absl::StatusOr<NodeTable> AddedVariance(CgReport& report) {
    std::mt19937 random(architecture_.options().seed);
    NodeTable variance = NodeTable::Zero(nodes_, horizon_);
    const Lanes none = Lanes::Zero(nodes_, kLanes);
    for (int batch = 0; batch < kInnovationBatches; ++batch) {
      // Signs estimate a diagonal better than Gaussians do.
      Lanes innovation =
          Lanes::NullaryExpr(nodes_, kLanes, [&] { return random() % 2 == 0 ? 1.0 : -1.0; });
      innovation.col(0).setZero();
      if (!spatial_.Invert(innovation)) report.Add({CgReport::Outcome::kIterationLimit});
      drift_ = innovation.col(0);
      std::deque<Lanes> past;
      for (int step = 0; step < horizon_; ++step) {
        if (stop_ && stop_()) return StatusOf({CgReport::Outcome::kStopped});
        variance.col(step) += SampleSquares(Step(step == 0 ? innovation : none, past));
      }
    }
    for (int step = 1; step < horizon_; ++step) variance.col(step) += variance.col(step - 1);
    return variance / (kInnovationBatches * kSampleLanes);
  }

  // The solver's last steps, less their trend.
  std::deque<Lanes> LastSteps() const {
    using FloatLanes = Eigen::Matrix<float, Eigen::Dynamic, kLanes, Eigen::RowMajor>;
    const std::vector<float> solution = solver_.solution().Download();
    std::deque<Lanes> past;
    for (int step = read_ - architecture_.order(); step < read_; ++step) {
      past.emplace_front(
          FloatLanes::Map(&solution[Cell(step) * kLanes], nodes_, kLanes).cast<double>());
      past.front().col(0) -= Trend(step);
    }
    return past;
  }

  // Runs the posterior forward. Writes the mean, and returns what is left of its variance.
  absl::StatusOr<NodeTable> Carry(SolvedMoments& moments, NodeTable& mean) {
    Lanes innovation = Lanes::Zero(nodes_, kLanes);
    innovation.col(0) = drift_;
    NodeTable squares = NodeTable::Zero(nodes_, horizon_);
    Eigen::VectorXd last_squares = Eigen::VectorXd::Constant(nodes_, 1e-300);
    for (uint32_t batch = 0; batch < (lags_.empty() ? 1 : kCarriedBatches); ++batch) {
      if (batch > 0) {
        moments.report.Add(solver_.SolveBatch(
            {architecture_.options().seed, kFirstCarriedBatch + batch, /*signs_only=*/true},
            {.stop = stop_}));
      }
      std::deque<Lanes> past = LastSteps();
      RETURN_IF_ERROR(solver_.workspace().backend().status());
      RETURN_IF_ERROR(StatusOf(moments.report));
      if (!past.empty()) last_squares += SampleSquares(past.front());
      for (int step = 0; step < horizon_; ++step) {
        const Lanes next = Step(innovation, past);
        squares.col(step) += SampleSquares(next);
        if (batch == 0) mean.col(step) = next.col(0) + Trend(read_ + step);
      }
    }
    // The last step's variance is known better than from these few samples, whose luck persists.
    const Eigen::VectorXd known =
        Eigen::VectorXf::Map(&moments.variance[Cell(read_ - 1)], nodes_).cast<double>();
    return NodeTable(known.cwiseQuotient(last_squares).asDiagonal() * squares);
  }

  const Architecture& architecture_;
  const Inputs& inputs_;
  Smoother& solver_;
  const StopRequest& stop_;
  const int nodes_;
  const int read_;
  const int horizon_;
  const std::vector<float> trend_;
  const Conditions conditions_;
  ResidentParameters parameters_;
  const HostStack spatial_;
  std::vector<HostStack> lags_;
  Eigen::VectorXd drift_;  // The innovations' mean, from the spatial biases.
};

}  // namespace

int ForecastSteps(const Architecture& architecture, const Readings& readings) {
  const ModelOptions& options = architecture.options();
  const int covariates = architecture.covariates();
  if (architecture.varies() ||
      BandedFactorBytes(architecture.network(), options, readings.steps, covariates) > 0)
    return 0;
  const auto last = std::find_if(readings.value.rbegin(), readings.value.rend(),
                                 [](double value) { return !std::isnan(value); });
  const int empty = static_cast<int>((last - readings.value.rbegin()) / readings.sensors);
  return readings.steps - empty >= std::max(architecture.order(), 1) ? empty : 0;
}

absl::Status RunForward(const Architecture& architecture, std::span<const double> parameters,
                        const Inputs& inputs, Smoother& solver, const StopRequest& stop,
                        SolvedMoments& moments) {
  return ForwardRun(architecture, parameters, inputs, solver, stop).Extend(moments);
}

}  // namespace stdgmrf
