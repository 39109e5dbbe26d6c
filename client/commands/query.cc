#include <iostream>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "client/commands/estimate_sinks.h"
#include "client/input/csv_table.h"
#include "client/output/wait_notice.h"
#include "proto/forms/columns.h"

namespace stdgmrf {
namespace {

// Points written as LAT,LON or X,Y, one after another. The longitude goes in x.
absl::StatusOr<std::vector<v1::Vector>> ParsePoints(const char* flag, const std::string& text,
                                                    size_t count, bool geographic) {
  const std::vector<absl::string_view> parts = absl::StrSplit(text, ',');
  std::vector<v1::Vector> points;
  for (double first = 0, second = 0; parts.size() == 2 * count && points.size() < count &&
                                     absl::SimpleAtod(parts[2 * points.size()], &first) &&
                                     absl::SimpleAtod(parts[2 * points.size() + 1], &second);) {
    v1::Vector& point = points.emplace_back();
    point.set_x(geographic ? second : first);
    point.set_y(geographic ? first : second);
  }
  if (points.size() == count) return points;
  const char* one = geographic ? "LAT,LON" : "X,Y";
  const char* two = geographic ? "SOUTH,WEST,NORTH,EAST" : "X0,Y0,X1,Y1";
  return absl::InvalidArgumentError(
      absl::StrCat(flag, " is ", Excerpt(text), "; it must be ", count == 1 ? one : two));
}

absl::Status AddPlaces(const Invocation& invocation, const QueryFlags& flags,
                       const v1::Model& model, v1::QueryPosteriorRequest& request) {
  const bool geographic = model.status().geographic();
  if (!flags.places.empty()) {
    ASSIGN_OR_RETURN(const v1::Network places,
                     ReadNetwork({flags.places}, WithFeaturesOf(model, invocation.input)));
    *request.mutable_places() = places.sensors();
  }
  for (const std::string& text : flags.at) {
    ASSIGN_OR_RETURN(const auto points, ParsePoints("--at", text, 1, geographic));
    v1::Sensor& place = *request.add_places();
    place.set_id(absl::StrCat("place", request.places_size()));
    *place.mutable_point() = points[0];
    if (!geographic) continue;
    place.mutable_lat_lng()->set_latitude(points[0].y());
    place.mutable_lat_lng()->set_longitude(points[0].x());
  }
  if (flags.grid.empty()) return absl::OkStatus();
  const std::pair<std::string, std::string> size =
      absl::StrSplit(flags.grid, absl::MaxSplits('x', 1));
  int columns = 0;
  int rows = 0;
  if (!absl::SimpleAtoi(size.first, &columns) || !absl::SimpleAtoi(size.second, &rows)) {
    return absl::InvalidArgumentError(absl::StrCat("--grid is ", Excerpt(flags.grid),
                                                   "; it must be COLUMNSxROWS, such as 40x30"));
  }
  request.mutable_grid()->set_columns(columns);
  request.mutable_grid()->set_rows(rows);
  if (flags.bounds.empty()) return absl::OkStatus();
  ASSIGN_OR_RETURN(const auto corners, ParsePoints("--bounds", flags.bounds, 2, geographic));
  *request.mutable_grid()->mutable_south_west() = corners[0];
  *request.mutable_grid()->mutable_north_east() = corners[1];
  return absl::OkStatus();
}

}  // namespace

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
    RETURN_IF_ERROR(AddPlaces(invocation, flags, model, request));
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
  sink->NoteFaults();
  // Whoever gives the range's end knows what they are looking at.
  const v1::FeedState feed = model.status().feed_state();
  if (flags.to.empty() && (flags.from.empty() ? flags.horizon == 0 : request.has_last_time()) &&
      (feed == v1::FEED_STATE_STOPPED || feed == v1::FEED_STATE_HISTORY))
    std::cerr << "note: " << FeedText(model.status()) << '\n';
  return absl::OkStatus();
}

}  // namespace stdgmrf
