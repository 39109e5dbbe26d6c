#include "core/solve/posterior_system.h"

#include "base/check.h"

namespace stdgmrf {

PosteriorSystem::PosteriorSystem(Workspace& workspace, const Architecture& architecture)
    : workspace_(workspace),
      architecture_(architecture),
      network_(architecture.network()),
      parameters_(workspace.backend(), architecture.layout().size()),
      prior_(workspace, architecture),
      composite_rows_(workspace.backend(), network_.composite_rows().values),
      composite_columns_(workspace.backend(), network_.composite_columns().values),
      sensor_precision_(workspace.backend(), network_.sensors()),
      precision_(workspace.backend(), workspace.steps(),
                 int64_t{network_.sensors()} * workspace.strands()),
      ridge_(workspace.backend(), 1) {
  if (architecture.learns_noise()) return;
  std::vector<float> precision;
  for (const double sd : architecture.NoiseSd({}))
    precision.push_back(static_cast<float>(1 / (sd * sd)));
  sensor_precision_.Upload(precision);
}

void PosteriorSystem::Evaluate(const DeviceInputs& device_inputs) {
  STDGMRF_CHECK(device_inputs.readings.size() == precision_.size());
  device_inputs_ = &device_inputs;
  prior_.Evaluate(parameters_, device_inputs.conditions);
  Program program;
  architecture_.log_noise().AppendPrecisions(program, parameters_, kLeastNoise, kMostNoise,
                                             sensor_precision_.data());
  program.NewPass().Add(workspace_.all_steps(), network_.sensors(),
                        ReadingPrecision{{},
                                         device_inputs.readings.const_view(),
                                         sensor_precision_.data(),
                                         precision_.view(),
                                         workspace_.strands()});
  workspace_.backend().Run(program);
}

Field PosteriorSystem::AppendComposites(Pass& pass, Field x) {
  const Field composites = workspace_.Scratch(pass);
  pass.Add(workspace_.all_steps(), network_.composites(),
           LayerProduct{{},
                        workspace_.View(network_.composite_rows().pattern),
                        {composite_rows_.data()},
                        x,
                        composites,
                        {}});
  return composites;
}

void PosteriorSystem::AppendCompositesTranspose(Pass& pass, Field composites, Field out) {
  pass.Add(workspace_.all_steps(), network_.nodes(),
           LayerProduct{{},
                        workspace_.View(network_.composite_columns().pattern),
                        {composite_columns_.data()},
                        composites,
                        out,
                        out});
}

void PosteriorSystem::AppendProduct(Program& program, Field in, Field out) {
  prior_.AppendPrecisionProduct(program, in, out);
  Pass& pass = program.LastPass();
  pass.Add(workspace_.all_steps(), network_.nodes(),
           WeighByPrecision{{}, precision_.view(), 0, ridge_.data(), in, out, out});
  if (network_.composites() == 0) return;
  const Field composites = AppendComposites(pass, in);
  pass.Add(workspace_.all_steps(), network_.composites(),
           WeighByPrecision{
               {}, precision_.view(), network_.nodes(), nullptr, composites, composites, {}});
  AppendCompositesTranspose(pass, composites, out);
}

void PosteriorSystem::AppendMisfit(Pass& pass, Field x, std::optional<NoiseKey> noise, Field addend,
                                   Field out) {
  const auto weigh = [&](int first, int count, NoiseStream stream, WeighMisfit kernel) {
    kernel.readings = device_inputs_->readings.const_view();
    kernel.precision = precision_.view();
    kernel.first_sensor = first;
    if (noise) {
      kernel.noise = workspace_.Relay(0);
      pass.Add(workspace_.all_steps(), count,
               DrawNoise{{}, *noise, stream, device_inputs_->conditions.first_step, kernel.noise});
    }
    pass.Add(workspace_.all_steps(), count, kernel);
  };
  weigh(0, network_.nodes(), NoiseStream::kNodeReading, {{}, {}, {}, 0, x, {}, out, addend});
  if (network_.composites() == 0) return;
  const Field composites = AppendComposites(pass, x);
  weigh(network_.nodes(), network_.composites(), NoiseStream::kCompositeReading,
        {{}, {}, {}, 0, composites, {}, composites, {}});
  AppendCompositesTranspose(pass, composites, out);
}

void PosteriorSystem::AppendResidual(Program& program, Field x, std::optional<NoiseKey> noise,
                                     Field out) {
  prior_.AppendResidual(program, x, noise, out);
  AppendMisfit(program.LastPass(), x, noise, out, out);
}

void PosteriorSystem::Differentiate(Field x, Field out, bool of_x, const float* mean_weight) {
  parameters_.gradient().Zero();
  Program program;
  prior_.AppendGradient(program, x, mean_weight, out);
  Pass& pass = program.LastPass();
  const StepRange steps = workspace_.all_steps();
  if (of_x) {
    const Field misfit = workspace_.Scratch(pass);
    AppendMisfit(pass, x, std::nullopt, {}, misfit);
    pass.Add(steps, network_.nodes(), ScaleLanes{{}, misfit, out, out, 1, x.SampleShare()});
  }
  if (architecture_.learns_noise()) {
    if (!noise_gradient_)
      noise_gradient_.emplace(workspace_.backend(), steps.end, network_.sensors());
    NoiseGradient kernel = {{},
                            device_inputs_->readings.const_view(),
                            precision_.view(),
                            0,
                            x,
                            noise_gradient_->view(),
                            mean_weight};
    pass.Add(steps, network_.nodes(), kernel);
    if (network_.composites() > 0) {
      kernel.first_sensor = network_.nodes();
      kernel.fitted = AppendComposites(pass, x);
      pass.Add(steps, network_.composites(), kernel);
    }
    architecture_.log_noise().AppendBackpropagation(
        program, noise_gradient_->AppendSum(program, steps), parameters_);
  }
  workspace_.backend().Run(program);
  prior_.Backpropagate(parameters_);
}

std::vector<float> PosteriorSystem::SquaredResiduals(Field x, Field spare) {
  const StepRange steps = workspace_.all_steps();
  const Table<float> squared_residuals(workspace_.backend(), steps.end,
                                       int64_t{network_.sensors()} * workspace_.strands());
  Program program;
  const Field z = prior_.AppendInnovations(program, x, spare);
  Pass& pass = program.LastPass();
  const auto add = [&](int first, int count, Field fitted, Field innovations) {
    pass.Add(steps, count,
             SquaredResidual{{},
                             device_inputs_->readings.const_view(),
                             precision_.view(),
                             first,
                             fitted,
                             innovations,
                             squared_residuals.view()});
  };
  add(0, network_.nodes(), x, z);
  if (network_.composites() > 0)
    add(network_.nodes(), network_.composites(), AppendComposites(pass, x), {});
  workspace_.backend().Run(program);
  return squared_residuals.Download();
}

void PosteriorSystem::DescribeDiagonal(FactorTimeLines& kernel) const {
  kernel.precision = precision_.view();
  kernel.composites = workspace_.View(network_.composite_columns().pattern);
  kernel.weights = composite_columns_.data();
  kernel.ridge = ridge_.data();
}

}  // namespace stdgmrf
