#include <algorithm>
#include <iostream>

#include "absl/strings/str_format.h"
#include "base/status_macros.h"
#include "client/commands/commands.h"
#include "client/input/time/times.h"
#include "client/output/comparison_text.h"
#include "client/output/progress.h"

namespace stdgmrf {

absl::Status RunTrain(const Client& client, const Invocation& invocation) {
  v1::TrainModelRequest request;
  request.set_name(ModelName(invocation.model));
  request.set_reason(invocation.reason);
  Progress progress("Training");
  const absl::StatusOr<v1::ParameterVersion> version =
      client.Train(request, [&](const v1::TrainModelResponse& message) {
        if (!message.has_version())
          progress.Show(message.completed_iterations(), message.total_iterations());
        return absl::OkStatus();
      });
  progress.Clear();
  RETURN_IF_ERROR(version.status());
  std::cerr << absl::StrFormat("Trained version %d in %.1f s.\n", version->version(),
                               absl::ToDoubleSeconds(DurationOf(version->training_duration())));
  const auto report = [](const std::string& subject, const v1::Comparison& comparison) {
    if (comparison.count() > 0) std::cerr << subject << ComparisonLine(comparison) << ".\n";
    if (const std::string warning = ComparisonWarning(comparison); !warning.empty())
      std::cerr << "warning: " << subject << warning << "\n";
  };
  if (version->quantities_size() <= 1) {
    report("", version->comparison());
  } else {
    for (const v1::TrainedQuantity& quantity : version->quantities()) {
      report(quantity.name() + ": ", quantity.comparison());
      std::cerr << quantity.name() << ": " << JointLine(quantity) << ".\n";
    }
  }
  ASSIGN_OR_RETURN(const v1::Model model, client.GetModel(invocation.model));
  if (!model.references().empty() &&
      std::ranges::none_of(version->quantities(), &v1::TrainedQuantity::calibrated)) {
    std::cerr << "warning: nothing was calibrated; that needs a reference and another sensor whose "
                 "readings rise and fall together, for at least 12 steps\n";
  }
  if (model.status().pinned()) {
    std::cerr << "note: version " << model.status().serving().version()
              << " is pinned, and goes on serving\n";
  }
  return absl::OkStatus();
}

}  // namespace stdgmrf
