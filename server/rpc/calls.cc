#include "server/rpc/calls.h"

#include "absl/strings/str_cat.h"
#include "server/log/log.h"

namespace stdgmrf {

Calls::Call::Call(Calls& calls, const Method& method, const grpc::ServerContextBase& context)
    : metrics_(calls.metrics_),
      name_(method.name),
      open_(calls.open_[static_cast<int>(method.kind)]) {
  constexpr std::array kFlags = {"--max-calls", "--max-queries", "--max-writes", "--max-watches"};
  const int kind = static_cast<int>(method.kind);
  const bool fits = ++open_ <= calls.limits_.open[kind];
  absl::string_view authorization;
  if (const auto header = context.client_metadata().find("authorization");
      header != context.client_metadata().end()) {
    authorization = {header->second.data(), header->second.size()};
  }
  refusal_ = calls.tokens_.Check(authorization, method.role);
  if (refusal_.ok() && !fits) {
    refusal_ = absl::ResourceExhaustedError(absl::StrCat(
        calls.limits_.open[kind],
        " such calls are already open; try again later, or raise the server's ", kFlags[kind]));
  }
}

grpc::Status Calls::Call::End(const absl::Status& status) const {
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start_;
  metrics_.RecordRequest(name_, status.code(), elapsed.count());
  if (absl::IsInternal(status) || absl::IsDataLoss(status)) {
    LogError("call_failed", {{"method", name_}, {"reason", status.message()}});
  }
  return {static_cast<grpc::StatusCode>(status.code()), std::string(status.message())};
}

grpc::Status Calls::Handle(const Method& method, const grpc::ServerContextBase& context,
                           absl::FunctionRef<absl::Status()> body) {
  const Call call(*this, method, context);
  return call.End(call.refusal().ok() ? body() : call.refusal());
}

}  // namespace stdgmrf
