#include <iostream>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/commands/commands.h"
#include "client/input/time/times.h"

namespace stdgmrf {

absl::Status RunVersions(const Client& client, const Invocation& invocation) {
  ASSIGN_OR_RETURN(const v1::Model model, client.GetModel(invocation.model));
  ASSIGN_OR_RETURN(const v1::ListVersionsResponse list, client.ListVersions(invocation.model));
  RowWriter writer(std::cout, invocation.format,
                   {{"version", true},
                    {"state"},
                    {"trained"},
                    {"revision", true, /*spare=*/true},
                    {"rmse", true},
                    {"mae", true, /*spare=*/true},
                    {"coverage", true},
                    {"crps", true},
                    {"incumbent_crps", true}});
  for (const v1::ParameterVersion& version : list.versions()) {
    std::string state = version.rejected() ? "rejected" : "";
    if (version.version() == model.status().serving().version())
      state = model.status().pinned() ? "pinned" : "serving";
    std::vector<std::string> cells = {absl::StrCat(version.version()), state,
                                      FormatTimestamp(version.create_time()),
                                      absl::StrCat(version.data_revision())};
    const v1::Score& score = version.score();
    for (const double value : {score.rmse(), score.mae(), score.coverage(), score.crps()}) {
      cells.push_back(version.has_score() ? writer.Number(value, value / 10) : "");
    }
    cells.push_back(version.incumbent_score().count() > 0
                        ? writer.Number(version.incumbent_score().crps(), score.crps() / 10)
                        : "");
    RETURN_IF_ERROR(writer.Write(std::move(cells)));
  }
  return writer.Finish();
}

absl::Status RunPin(const Client& client, const Invocation& invocation,
                    std::optional<int64_t> version) {
  ASSIGN_OR_RETURN(const v1::Model model,
                   version ? client.PinFor(invocation.model, *version, invocation.reason)
                           : client.UnpinFor(invocation.model, invocation.reason));
  std::cerr << invocation.model << " serves version " << model.status().serving().version()
            << (version ? " until it is unpinned.\n" : " until a training replaces it.\n");
  return absl::OkStatus();
}

}  // namespace stdgmrf
