#include "client/commands/answers.h"

namespace stdgmrf {

absl::Status RunWatch(const Client& client, const Invocation& invocation, const QueryFlags& flags) {
  v1::WatchPosteriorRequest request;
  request.set_model(ModelName(invocation.model));
  for (const std::string& node : flags.nodes) request.add_sensors(node);
  request.set_quantity(flags.quantity);
  request.set_steps(flags.steps);
  request.set_with_noise(flags.with_noise);
  request.set_level(flags.level);
  if (flags.limit) request.set_limit(*flags.limit);
  ASSIGN_OR_RETURN(const v1::Model model, client.GetModel(invocation.model));
  Invocation endless = InCalendarOf(model, invocation);
  // An array would never be closed.
  if (endless.format == OutputFormat::kJson) endless.format = OutputFormat::kJsonLines;
  EstimateWriter writer(endless, flags, EstimateWriter::PlaceColumns::kNone);
  int updates = 0;
  const absl::Status status =
      client.WatchPosterior(request, [&](const v1::WatchPosteriorResponse& message) {
        RETURN_IF_ERROR(writer.Write(message.part()));
        if (!message.last()) return absl::OkStatus();
        RETURN_IF_ERROR(writer.Push());
        return ++updates == flags.count ? absl::CancelledError() : absl::OkStatus();
      });
  return flags.count > 0 && updates == flags.count ? absl::OkStatus() : status;
}

}  // namespace stdgmrf
