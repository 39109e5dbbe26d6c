#include "base/status_macros.h"
#include "client/commands/commands.h"
#include "client/commands/uploader.h"

namespace stdgmrf {

absl::Status RunIngest(const Client& client, const Invocation& invocation,
                       const IngestFlags& flags) {
  ASSIGN_OR_RETURN(const std::vector<SourceFile> files, SourceFiles(flags.files, flags.covariates));
  // Say so now if the model is missing, rather than once a quiet pipe delivers a row.
  RETURN_IF_ERROR(client.GetModel(invocation.model).status());
  Uploader uploader(client, invocation.model);
  absl::Status status;
  for (const SourceFile& file : files) {
    if (status.ok()) status = uploader.SendFile(file, invocation.input);
  }
  status.Update(uploader.Finish());
  if (status.ok() && uploader.refused() > 0) {
    return absl::AbortedError(
        "some values were refused; correct them and run this again, which is safe");
  }
  return status;
}

}  // namespace stdgmrf
