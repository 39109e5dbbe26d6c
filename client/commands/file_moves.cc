#include "client/commands/file_moves.h"

#include <iostream>
#include <map>
#include <span>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/input/time/times.h"

namespace stdgmrf {
namespace {

const v1::Sensor& SiteAt(const v1::Sensor& sensor, absl::Time time) {
  for (const v1::Sensor& site : sensor.earlier_sites()) {
    if (time < TimeOf(site.retire_time())) return site;
  }
  return sensor;
}

// By time, so that the sensors that moved together take one call. The earliest time stands for
// all along.
using MovesByTime = std::map<absl::Time, std::vector<v1::Sensor>>;

absl::Status AddMoves(const v1::Sensor& sensor, std::span<const SensorStays::Stay> stays,
                      bool starts_there, MovesByTime& moves) {
  bool has_left = false;
  for (size_t i = 0; i < stays.size(); ++i) {
    if (i > 0 && stays[i].first <= stays[i - 1].last) {
      return absl::InvalidArgumentError(
          absl::StrCat("sensor ", Excerpt(sensor.id()), " is at two positions around ",
                       FormatTimestamp(stays[i].first), "; tell them apart with --node-column"));
    }
    const bool from_the_start = i == 0 && (starts_there || sensor.position_guessed());
    if (!has_left && AtOnePlace(SiteAt(sensor, stays[i].first), stays[i].site)) continue;
    // A nodes file has the last word on a sensor that the rows keep in one place.
    if (from_the_start && stays.size() == 1) continue;
    moves[from_the_start ? absl::InfinitePast() : stays[i].first].push_back(stays[i].site);
    has_left = true;
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status CheckTakesKinds(const v1::Model& model) {
  if (model.status().takes_kinds()) return absl::OkStatus();
  return absl::FailedPreconditionError(
      "this server is too old for kinds of reading, references and dated moves; upgrade it");
}

absl::Status FollowMoves(const Client& client, const Invocation& invocation,
                         const SensorStays& stays, bool made_for_these_files) {
  if (stays.empty()) return absl::OkStatus();
  ASSIGN_OR_RETURN(const v1::Model model, client.GetModel(invocation.model, v1::MODEL_VIEW_FULL));
  const auto in_order = stays.InOrder();
  MovesByTime moves;
  for (const v1::Sensor& sensor : model.network().sensors()) {
    const auto own = in_order.find(sensor.id());
    if (own == in_order.end() || own->second[0].site.position_case() != sensor.position_case())
      continue;
    const absl::Status status = AddMoves(sensor, own->second, made_for_these_files, moves);
    if (invocation.input.follow_moves) RETURN_IF_ERROR(status);
    if (!status.ok()) invocation.input.on_note(std::string(status.message()));
  }
  const auto first = moves.upper_bound(absl::InfinitePast());
  if (first == moves.end()) return absl::OkStatus();
  const std::string example =
      absl::StrCat("sensor ", Excerpt(first->second[0].id()), " has another position from ",
                   FormatTimestamp(first->first));
  if (!invocation.input.follow_moves) {
    invocation.input.on_note(example + "; --follow-moves keeps each reading where it was taken");
    return absl::OkStatus();
  }
  RETURN_IF_ERROR(CheckTakesKinds(model));
  size_t count = 0;
  for (const auto& [time, sites] : moves) {
    v1::UpdateSensorsRequest request;
    request.set_model(model.name());
    request.mutable_move()->Add(sites.begin(), sites.end());
    if (time != absl::InfinitePast()) *request.mutable_move_time() = TimestampOf(time);
    count += request.has_move_time() ? sites.size() : 0;
    RETURN_IF_ERROR(client.UpdateSensors(request).status());
  }
  std::cerr << "Followed " << count << (count == 1 ? " move: " : " moves; ") << example << ".\n";
  return absl::OkStatus();
}

}  // namespace stdgmrf
