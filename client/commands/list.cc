#include <iostream>

#include "absl/strings/str_cat.h"
#include "base/enum_word.h"
#include "base/status_macros.h"
#include "client/commands/model_calendar.h"
#include "client/input/time/times.h"

namespace stdgmrf {

absl::Status RunList(const Client& client, const Invocation& invocation) {
  ASSIGN_OR_RETURN(const std::vector<v1::Model> models, client.ListModels());
  RowWriter writer(std::cout, invocation.format,
                   {{"name"},
                    {"nodes", true},
                    {"step"},
                    {"readings", true},
                    {"last_reading"},
                    {"version", true},
                    {"state"}});
  for (const v1::Model& model : models) {
    const v1::ModelStatus& status = model.status();
    const std::string id = model.name().substr(ModelName("").size());
    if (!status.damage().empty()) {
      std::cerr << "warning: " << status.damage() << '\n';
      RETURN_IF_ERROR(writer.Write({id, "", "", "", "", "", "quarantined"}));
      continue;
    }
    RETURN_IF_ERROR(writer.Write(
        {id, absl::StrCat(status.node_count()), FormatStepLength(LengthOfSteps(model)),
         absl::StrCat(status.reading_count()),
         status.has_last_reading_time() ? FormatTimestamp(status.last_reading_time()) : "",
         status.has_serving() ? absl::StrCat(status.serving().version()) : "",
         EnumWord(v1::FeedState_Name(status.feed_state()), "FEED_STATE_")}));
  }
  return writer.Finish();
}

}  // namespace stdgmrf
