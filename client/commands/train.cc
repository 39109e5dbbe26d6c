#include <unistd.h>

#include <iostream>

#include "absl/strings/str_format.h"
#include "base/status_macros.h"
#include "client/commands/commands.h"
#include "client/input/times.h"

namespace stdgmrf {

absl::Status RunTrain(const Client& client, const Invocation& invocation) {
  constexpr int kBarWidth = 30;
  const bool terminal = isatty(STDERR_FILENO) != 0;
  int quarters_shown = 0;
  const auto show = [&](const v1::TrainModelResponse& progress) {
    if (progress.has_version()) return absl::OkStatus();
    const int total = progress.total_iterations();
    const int percent = total > 0 ? 100 * progress.completed_iterations() / total : 0;
    if (terminal) {
      std::cerr << absl::StrFormat("\rTraining [%-*s] %3d%%", kBarWidth,
                                   std::string(percent * kBarWidth / 100, '#'), percent);
    } else if (percent / 25 > quarters_shown) {
      quarters_shown = percent / 25;
      std::cerr << "Training: " << percent << "%\n";
    }
    return absl::OkStatus();
  };
  const absl::StatusOr<v1::ParameterVersion> version = client.TrainModel(invocation.model, show);
  if (terminal) std::cerr << "\r\033[K";
  RETURN_IF_ERROR(version.status());
  std::cerr << absl::StrFormat("Trained version %d in %.1f s.\n", version->version(),
                               absl::ToDoubleSeconds(DurationOf(version->training_duration())));
  return absl::OkStatus();
}

}  // namespace stdgmrf
