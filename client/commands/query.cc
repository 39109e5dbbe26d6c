#include <iostream>
#include <utility>

#include "client/commands/estimate_sinks.h"
#include "client/commands/place_flags.h"
#include "client/output/wait_notice.h"
#include "proto/forms/columns.h"

namespace stdgmrf {

absl::Status RunQuery(const Client& client, const Invocation& given, const QueryFlags& flags) {
  using enum EstimateWriter::PlaceColumns;
  ASSIGN_OR_RETURN(const v1::Model model, client.GetModel(given.model));
  const Invocation invocation = InCalendarOf(model, given);
  ASSIGN_OR_RETURN(auto request, RangeRequest<v1::QueryPosteriorRequest>(model, invocation, flags));
  request.set_with_noise(flags.with_noise);
  request.set_level(flags.level);
  request.set_in_columns(true);
  request.set_allow_stale(flags.stale);
  if (flags.limit) request.set_limit(*flags.limit);
  auto columns = kNone;
  if (!flags.at.empty() || !flags.places.empty() || !flags.grid.empty()) {
    columns = model.status().geographic() ? kGeographic : kPlanar;
    RETURN_IF_ERROR(AddPlaces(invocation, flags, model, *request.mutable_places()));
  }
  if (!flags.grid.empty()) {
    ASSIGN_OR_RETURN(*request.mutable_grid(), GridOf(flags, model));
  }
  ASSIGN_OR_RETURN(const auto sink, MakeEstimateSink(client, invocation, flags, columns));
  bool told_age = !flags.stale;
  WaitNotice waiting("Solving");
  RETURN_IF_ERROR(
      client.QueryPosterior(request, [&](const v1::QueryPosteriorResponse& packed) -> absl::Status {
        waiting.End();
        // Its thousands of rows are then freed at once.
        google::protobuf::Arena arena;
        auto& part = *google::protobuf::Arena::CreateMessage<v1::QueryPosteriorResponse>(&arena);
        part = packed;
        RETURN_IF_ERROR(Unpack(part));
        if (!std::exchange(told_age, true)) {
          std::cerr << "note: solved " << absl::Trunc(DurationOf(part.age()), absl::Milliseconds(1))
                    << " ago, "
                    << (part.stale() ? "before the latest changes\n" : "and still current\n");
        }
        return sink->Write(part);
      }));
  RETURN_IF_ERROR(sink->Finish());
  sink->NoteFaults(invocation);
  // Whoever gives the range's end knows what they are looking at.
  const v1::FeedState feed = model.status().feed_state();
  if (!flags.has_end() && (flags.from.empty() ? flags.horizon == 0 : request.has_last_time()) &&
      (feed == v1::FEED_STATE_STOPPED || feed == v1::FEED_STATE_HISTORY))
    std::cerr << "note: " << FeedText(model.status()) << '\n';
  return sink->answer().Record(client, invocation, flags);
}

}  // namespace stdgmrf
