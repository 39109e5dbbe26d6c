#include "server/data/history.h"

#include <google/protobuf/text_format.h>
#include <google/protobuf/util/field_mask_util.h>

#include <algorithm>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "base/number_text.h"
#include "base/status_macros.h"
#include "base/utf8_prefix.h"
#include "server/spec/identifiers.h"

namespace stdgmrf {
namespace {

// The first few, as `text` gives each, and a count of the rest.
template <class List, class Text>
std::string ListText(const List& list, const Text& text) {
  constexpr int kMostListed = 20;
  std::vector<std::string> parts;
  for (const auto& entry : list) {
    if (parts.size() < kMostListed) parts.push_back(text(entry));
  }
  const auto more = static_cast<int64_t>(list.size()) - kMostListed;
  return absl::StrCat(absl::StrJoin(parts, ", "),
                      more > 0 ? absl::StrCat(" and ", more, " more") : "");
}

std::string TimeText(const google::protobuf::Timestamp& time) {
  return FormatMicros(ToMicros(time, "time").value_or(0));
}

// The fields of the mask, on one line.
std::string SettingsText(v1::Model model, const google::protobuf::FieldMask& mask) {
  google::protobuf::util::FieldMaskUtil::TrimMessage(mask, &model);
  google::protobuf::TextFormat::Printer printer;
  printer.SetSingleLineMode(true);
  printer.SetUseUtf8StringEscaping(true);
  printer.SetUseShortRepeatedPrimitives(true);
  std::string text;
  printer.PrintToString(model, &text);
  return text.empty() ? "no " + absl::StrJoin(mask.paths(), " or ")
                      : text.substr(0, text.size() - 1);
}

}  // namespace

absl::StatusOr<std::string> EventOf(int64_t time, const Author& author,
                                    v1::HistoryEvent::Action action, const std::string& detail) {
  // A page of events must fit in a message.
  constexpr size_t kLongestDetail = 3000;
  RETURN_IF_ERROR(CheckText("the reason", author.reason, 0, kLongestText));
  v1::HistoryEvent event;
  *event.mutable_time() = ToTimestamp(time);
  event.set_action(action);
  event.set_caller(author.caller);
  event.set_reason(author.reason);
  const size_t length = Utf8PrefixLength(detail, kLongestDetail);
  event.set_detail(detail.substr(0, length) + (length < detail.size() ? "..." : ""));
  return event.SerializeAsString();
}

std::string IdsText(const google::protobuf::RepeatedPtrField<v1::Sensor>& sensors) {
  return ListText(sensors, [](const v1::Sensor& sensor) {
    std::string text = Quoted(sensor.id());
    if (sensor.has_point())
      absl::StrAppend(&text, " at ", ExactNumber(sensor.point().x()), " ",
                      ExactNumber(sensor.point().y()));
    if (sensor.has_lat_lng())
      absl::StrAppend(&text, " at ", ExactNumber(sensor.lat_lng().latitude()), " ",
                      ExactNumber(sensor.lat_lng().longitude()));
    if (sensor.has_retire_time()) absl::StrAppend(&text, " from ", TimeText(sensor.retire_time()));
    return text;
  });
}

std::string ChangeText(const v1::Model& before, const v1::UpdateModelRequest& request) {
  return absl::StrCat(SettingsText(request.model(), request.update_mask()), "; it had ",
                      SettingsText(before, request.update_mask()));
}

std::string ChangeText(const v1::UpdateSensorsRequest& request) {
  google::protobuf::RepeatedPtrField<v1::Sensor> retired;
  google::protobuf::RepeatedPtrField<v1::Sensor> reinstated;
  for (const v1::Sensor& sensor : request.retire())
    *(sensor.has_retire_time() ? retired : reinstated).Add() = sensor;
  std::vector<std::string> parts;
  const auto add = [&](const std::string& verb, const std::string& list) {
    if (!list.empty()) parts.push_back(absl::StrCat(verb, " ", list));
  };
  add("added", IdsText(request.add()));
  add(request.has_move_time() ? absl::StrCat("moved, since ", TimeText(request.move_time()), ",")
                              : "moved or described",
      IdsText(request.move()));
  add("retired", IdsText(retired));
  add("reinstated", IdsText(reinstated));
  add("accepted the problem of", ListText(request.accept(), Quoted));
  add("added the edges", ListText(request.add_edges(), [](const v1::Edge& edge) {
        return absl::StrCat(Quoted(edge.source()), " to ", Quoted(edge.target()));
      }));
  return absl::StrJoin(parts, "; ");
}

std::string SelectionText(const v1::ReadingSelection& selection, int64_t readings) {
  std::string text = absl::StrCat(readings, readings == 1 ? " reading" : " readings");
  if (!selection.quantity().empty()) absl::StrAppend(&text, " of ", Quoted(selection.quantity()));
  if (selection.has_first_time())
    absl::StrAppend(&text, " from ", TimeText(selection.first_time()));
  if (selection.has_last_time()) absl::StrAppend(&text, " to ", TimeText(selection.last_time()));
  absl::StrAppend(
      &text, " of ",
      selection.sensors().empty() ? "the sensors" : ListText(selection.sensors(), Quoted));
  if (selection.labels().empty()) return text;
  return absl::StrCat(text, " with ", ListText(selection.labels(), [](const auto& label) {
                        return Quoted(absl::StrCat(label.first, "=", label.second));
                      }));
}

absl::StatusOr<v1::ListHistoryResponse> ListHistory(const ModelRecord& model,
                                                    const v1::ListHistoryRequest& request) {
  constexpr int kLargestPage = 1000;
  int64_t after = 0;
  if (request.page_size() < 0 ||
      (!request.page_token().empty() && !absl::SimpleAtoi(request.page_token(), &after)))
    return absl::InvalidArgumentError(
        "page_size is negative, or page_token is not from a response");
  const int size =
      request.page_size() == 0 ? kLargestPage : std::min(request.page_size(), kLargestPage);
  ASSIGN_OR_RETURN(const std::vector<StoredEvent> events,
                   model.store().Events(model.key(), after, size + 1));
  v1::ListHistoryResponse response;
  for (const StoredEvent& stored : std::span(events).first(std::min<size_t>(events.size(), size))) {
    v1::HistoryEvent& event = *response.add_events();
    if (!event.ParseFromString(stored.message))
      return absl::DataLossError("a stored event is damaged; restore the model from a backup");
    event.set_data_revision(stored.revision);
    if (std::ssize(events) > size) response.set_next_page_token(absl::StrCat(stored.number));
  }
  return response;
}

}  // namespace stdgmrf
