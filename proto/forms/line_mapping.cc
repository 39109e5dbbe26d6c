#include "proto/forms/line_mapping.h"

#include <algorithm>
#include <array>
#include <utility>

#include "absl/hash/hash.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "base/quantity_names.h"
#include "base/status_macros.h"
#include "proto/forms/quoted.h"

namespace stdgmrf {
namespace {

constexpr std::array kSensorTags = {"sensor", "sensor_id", "node", "station", "id"};
constexpr std::array kQuantityTags = {"quantity", "parameter", "pollutant", "variable"};

// A string such as "<0.5" is a limit.
absl::Status SetValue(const ProtocolLine& line, const std::string& name, v1::Observation& row) {
  const ProtocolLine::Field& field = line.fields.at(name);
  absl::string_view text = field.text;
  if (field.quoted && absl::ConsumePrefix(&text, "<")) {
    row.set_relation(v1::RELATION_BELOW);
  } else if (field.quoted && absl::ConsumePrefix(&text, ">")) {
    row.set_relation(v1::RELATION_ABOVE);
  }
  const bool limit = row.relation() != v1::RELATION_UNSPECIFIED;
  if (limit) absl::ConsumePrefix(&text, "=");
  if (!absl::ConsumeSuffix(&text, "i")) absl::ConsumeSuffix(&text, "u");
  double value = 0;
  if (field.quoted != limit || !absl::SimpleAtod(text, &value))
    return absl::InvalidArgumentError(absl::StrCat("field ", Quoted(name), " is not a number"));
  row.set_value(value);
  return absl::OkStatus();
}

absl::Status SetSd(const ProtocolLine& line, v1::Observation& row) {
  if (!line.fields.contains("sd")) return absl::OkStatus();
  v1::Observation sd;
  if (!SetValue(line, "sd", sd).ok() || sd.relation() != v1::RELATION_UNSPECIFIED)
    return absl::InvalidArgumentError("field \"sd\" is not a number");
  row.set_sd(sd.value());
  return absl::OkStatus();
}

// In a tag or a field of one of these names.
std::optional<double> NumberIn(const ProtocolLine& line, std::initializer_list<const char*> names) {
  for (const char* name : names) {
    double number = 0;
    if (line.tags.contains(name) && absl::SimpleAtod(line.tags.at(name), &number)) return number;
    if (v1::Observation row; line.fields.contains(name) && SetValue(line, name, row).ok())
      return row.value();
  }
  return std::nullopt;
}

}  // namespace

absl::StatusOr<absl::Duration> TickOf(const std::string& precision) {
  const std::map<std::string, absl::Duration> ticks = {
      {"", absl::Nanoseconds(1)},    {"ns", absl::Nanoseconds(1)}, {"n", absl::Nanoseconds(1)},
      {"us", absl::Microseconds(1)}, {"u", absl::Microseconds(1)}, {"ms", absl::Milliseconds(1)},
      {"s", absl::Seconds(1)},       {"m", absl::Minutes(1)},      {"h", absl::Hours(1)}};
  if (ticks.contains(precision)) return ticks.at(precision);
  return absl::InvalidArgumentError(
      absl::StrCat("precision is ", Quoted(precision), "; it must be ns, us, ms, s, m or h"));
}

LineMapping::LineMapping(const v1::Model& model, std::string field, absl::Duration tick,
                         absl::Time now, std::function<bool(const std::string& id)> is_known_sensor)
    : model_(model),
      field_(std::move(field)),
      tick_(tick),
      now_(now),
      is_known_sensor_(std::move(is_known_sensor)) {}

std::optional<int> LineMapping::PositionOf(const std::string& quantity) const {
  const auto& all = model_.quantities();
  const auto found =
      quantity.empty() ? all.begin() : std::ranges::find(all, quantity, &v1::Quantity::name);
  return found == all.end() ? std::nullopt : std::optional<int>(found - all.begin());
}

bool LineMapping::IsQuantity(const std::string& name) const {
  return !name.empty() && name != kDefaultQuantityName && PositionOf(name).has_value();
}

std::string LineMapping::QuantityOf(const ProtocolLine& line) const {
  if (IsQuantity(field_)) return field_;
  for (const char* tag : kQuantityTags) {
    if (line.tags.contains(tag)) return line.tags.at(tag);
  }
  for (const auto& [tag, text] : line.tags) {
    if (IsQuantity(text) && std::ranges::count(kSensorTags, tag) == 0) return text;
  }
  return IsQuantity(line.measurement) ? line.measurement : "";
}

absl::StatusOr<v1::Observation> LineMapping::SensorAndTime(const ProtocolLine& line) const {
  const auto* tag =
      std::ranges::find_if(kSensorTags, [&](const char* name) { return line.tags.contains(name); });
  if (tag == kSensorTags.end())
    return absl::InvalidArgumentError("it has no tag sensor, sensor_id, node, station or id");
  v1::Observation row;
  row.set_sensor(line.tags.at(*tag));
  timespec time = absl::ToTimespec(now_);
  if (int64_t ticks = 0; absl::SimpleAtoi(line.time, &ticks)) {
    time = absl::ToTimespec(absl::UnixEpoch() + ticks * tick_);
  } else if (!line.time.empty()) {
    return absl::InvalidArgumentError(
        absl::StrCat("its time ", Quoted(line.time), " is not a whole number"));
  }
  row.mutable_time()->set_seconds(time.tv_sec);
  row.mutable_time()->set_nanos(static_cast<int>(time.tv_nsec));
  return row;
}

void LineMapping::Describe(const ProtocolLine& line, const std::string& id,
                           v1::WriteObservationsRequest& request) const {
  if (model_.self_registration_limit() == 0 || is_known_sensor_(id)) return;
  v1::Sensor& sensor = *request.add_sensors();
  sensor.set_id(id);
  if (line.tags.contains("name")) sensor.set_display_name(line.tags.at("name"));
  const bool geographic = model_.status().geographic();
  const auto x = geographic ? NumberIn(line, {"lon", "longitude"}) : NumberIn(line, {"x"});
  const auto y = geographic ? NumberIn(line, {"lat", "latitude"}) : NumberIn(line, {"y"});
  if (!x || !y) return;
  if (geographic) {
    sensor.mutable_lat_lng()->set_longitude(*x);
    sensor.mutable_lat_lng()->set_latitude(*y);
  } else {
    sensor.mutable_point()->set_x(*x);
    sensor.mutable_point()->set_y(*y);
  }
}

absl::Status LineMapping::CheckDistinct(const ProtocolLine& line, const v1::Observation& reading) {
  const Origin origin = {absl::HashOf(line.measurement, line.tags), reading.value()};
  const std::string quantity = PositionOf(reading.quantity()) == 0 ? "" : reading.quantity();
  const auto [earlier, added] = origins_.try_emplace(
      std::tuple(reading.sensor(), quantity, reading.time().seconds(), reading.time().nanos()),
      origin);
  if (earlier->second.series_hash == origin.series_hash || earlier->second.value == origin.value)
    return absl::OkStatus();
  return absl::InvalidArgumentError(
      "it would overwrite a line with other tags, for the same sensor and time; if they are of "
      "different quantities, name each in a tag quantity");
}

absl::Status LineMapping::Append(const ProtocolLine& line, v1::WriteObservationsRequest& request) {
  ASSIGN_OR_RETURN(const v1::Observation row, SensorAndTime(line));
  const std::string main = QuantityOf(line);
  std::optional<int> main_position;
  if (line.fields.contains(field_)) main_position = PositionOf(main);
  v1::WriteObservationsRequest observations_request;
  for (const auto& [name, unused] : line.fields) {
    v1::Observation added = row;
    if (name == field_) {
      added.set_quantity(main);
      RETURN_IF_ERROR(SetSd(line, added));
    } else if (std::ranges::count(model_.status().covariates(), name) > 0) {
      added.set_covariate(name);
    } else if (IsQuantity(name) && PositionOf(name) != main_position) {
      added.set_quantity(name);
    } else {
      continue;
    }
    RETURN_IF_ERROR(SetValue(line, name, added));
    if (added.covariate().empty()) RETURN_IF_ERROR(CheckDistinct(line, added));
    *observations_request.add_observations() = std::move(added);
  }
  if (observations_request.observations().empty()) {
    return absl::InvalidArgumentError(
        absl::StrCat("it has no field ", Quoted(field_),
                     "; name the readings' field, in the bucket as MODEL/FIELD or with --field, or "
                     "give the model a quantity for each field"));
  }
  request.MergeFrom(observations_request);
  Describe(line, row.sensor(), request);
  return absl::OkStatus();
}

}  // namespace stdgmrf
