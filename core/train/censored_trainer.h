// Trains on readings of which some are only limits.
//
// With the pseudo-readings of infer/censoring.h held fixed, the gradient of the likelihood is that
// of a Gaussian model. So this alternates: it updates them under the present parameters, and then
// lets an ordinary trainer take some steps on them.

#pragma once

#include <functional>
#include <memory>

#include "core/infer/censoring.h"
#include "core/solve/smoother.h"
#include "core/train/trainer.h"

namespace stdgmrf {

class CensoredTrainer final : public Trainer {
 public:
  using Factory = std::function<std::unique_ptr<Trainer>(const Inputs&)>;

  // The back end and the architecture must outlive it.
  CensoredTrainer(Backend& backend, const Architecture& architecture, Inputs inputs,
                  StopRequest stop, Factory make_trainer);

  absl::Status Run(const Schedule& schedule, const StepCallback& on_step,
                   std::span<double> parameters) override;

 private:
  absl::StatusOr<Inputs> UpdatedInputs(std::span<const double> parameters);

  Backend& backend_;
  const Architecture& architecture_;
  const Inputs inputs_;
  const StopRequest stop_;
  const Factory make_trainer_;
  Censoring censoring_;
};

}  // namespace stdgmrf
