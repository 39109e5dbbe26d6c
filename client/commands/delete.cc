#include <iostream>

#include "base/status_macros.h"
#include "client/commands/commands.h"

namespace stdgmrf {

absl::Status RunDelete(const Client& client, const Invocation& invocation) {
  RETURN_IF_ERROR(client.DeleteModel(invocation.model));
  std::cerr << "Deleted " << invocation.model << ", with its readings.\n";
  return absl::OkStatus();
}

}  // namespace stdgmrf
