#include <iostream>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/status_macros.h"
#include "client/commands/commands.h"
#include "client/output/progress.h"

namespace stdgmrf {

absl::Status RunEvaluate(const Client& client, const Invocation& invocation) {
  Progress progress("Training without the hidden readings");
  const absl::StatusOr<v1::Evaluation> result =
      client.EvaluateModel(invocation.model, [&](const v1::EvaluateModelResponse& message) {
        progress.Show(message.completed_iterations(), message.total_iterations());
        return absl::OkStatus();
      });
  progress.Clear();
  RETURN_IF_ERROR(result.status());
  RowWriter writer(std::cout, invocation.format,
                   {{"method"},
                    {"rmse", true},
                    {"mae", true},
                    {"crps", true},
                    {"coverage", true},
                    {"hidden", true}});
  for (const auto& [name, score] :
       {std::pair("stdgmrf", result->model()), std::pair("linear interpolation", result->linear()),
        std::pair("inverse distance", result->inverse_distance())}) {
    RETURN_IF_ERROR(writer.Write({name, writer.Number(score.rmse()), writer.Number(score.mae()),
                                  writer.Number(score.crps()),
                                  score.has_coverage() ? writer.Number(score.coverage()) : "",
                                  absl::StrCat(score.count())}));
  }
  RETURN_IF_ERROR(writer.Finish());
  const double simple = std::min(result->linear().rmse(), result->inverse_distance().rmse());
  if (simple > 0) {
    const double change = 100 * (result->model().rmse() / simple - 1);
    std::cerr << absl::StrFormat(
        "The model's RMSE is %.0f%% %s the better simple rule's. Its 90%% intervals held %.0f%% of "
        "the hidden readings.\n",
        std::abs(change), change > 0 ? "above" : "below", 100 * result->model().coverage());
  }
  return absl::OkStatus();
}

}  // namespace stdgmrf
