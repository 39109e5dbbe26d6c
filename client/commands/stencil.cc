#include <iostream>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/commands/commands.h"

namespace stdgmrf {

absl::Status RunStencil(const Client& client, const Invocation& invocation, const std::string& node,
                        const std::string& quantity) {
  ASSIGN_OR_RETURN(const v1::Stencil stencil,
                   client.GetQuantityStencil(invocation.model, node, quantity));
  RowWriter writer(std::cout, invocation.format, {{"lag", true}, {"node"}, {"weight", true}});
  for (const v1::Stencil::Weight& weight : stencil.weights()) {
    RETURN_IF_ERROR(writer.Write(
        {absl::StrCat(weight.lag()), weight.sensor(), writer.Number(weight.weight())}));
  }
  return writer.Finish();
}

}  // namespace stdgmrf
