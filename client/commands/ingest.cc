#include "base/status_macros.h"
#include "client/commands/file_moves.h"
#include "client/commands/model_calendar.h"
#include "client/commands/uploader.h"

namespace stdgmrf {

absl::Status RunIngest(const Client& client, const Invocation& invocation,
                       const IngestFlags& flags) {
  ASSIGN_OR_RETURN(const std::vector<SourceFile> files, SourceFiles(flags, invocation.input));
  ASSIGN_OR_RETURN(const v1::Model model, client.GetModel(invocation.model));
  InputOptions options = InCalendarOf(model, invocation).input;
  options.network_is_served = true;
  // If this fails, so does the upload, which says why.
  options.find_sensor = SensorLookup([&] {
    return client.GetModel(invocation.model, v1::MODEL_VIEW_FULL).value_or(v1::Model()).network();
  });
  for (const v1::Quantity& quantity : model.quantities())
    options.known_quantities.push_back(quantity.name());
  Uploader uploader(client, model);
  absl::Status status;
  for (const SourceFile& file : files) {
    if (status.ok()) status = uploader.SendFile(file, options);
  }
  status.Update(uploader.Finish());
  if (const std::optional<std::string> note = uploader.survey().OffsetNote())
    options.on_note(*note);
  if (status.ok())
    status = FollowMoves(client, invocation, uploader.stays(), /*made_for_these_files=*/false);
  if (status.ok() && uploader.refused() > (options.skip_bad_rows ? uploader.unreadable() : 0)) {
    return absl::AbortedError(
        "some values were refused; correct them and run this again, which is safe");
  }
  return status;
}

}  // namespace stdgmrf
