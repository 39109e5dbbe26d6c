#include "server/http/line_mapping.h"

#include <algorithm>
#include <array>
#include <utility>

#include "absl/hash/hash.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "base/status_macros.h"
#include "server/spec/identifiers.h"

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

}  // namespace

LineMapping::LineMapping(ModelState model, std::string field, int64_t ticks_per_second, int64_t now)
    : model_(std::move(model)),
      field_(std::move(field)),
      ticks_per_second_(ticks_per_second),
      now_(now) {}

bool LineMapping::IsQuantity(const std::string& name) const {
  return !name.empty() && name != kDefaultQuantityName &&
         FindQuantity(model_.spec->message, name).has_value();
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
  *row.mutable_time() = ToTimestamp(now_);
  if (int64_t ticks = 0; absl::SimpleAtoi(line.time, &ticks)) {
    const int64_t seconds = DivideRoundingDown(ticks, ticks_per_second_);
    row.mutable_time()->set_seconds(seconds);
    row.mutable_time()->set_nanos(
        static_cast<int>((ticks % ticks_per_second_ + ticks_per_second_) % ticks_per_second_ *
                         (1'000'000'000 / ticks_per_second_)));
  } else if (!line.time.empty()) {
    return absl::InvalidArgumentError(
        absl::StrCat("its time ", Quoted(line.time), " is not a whole number"));
  }
  return row;
}

absl::Status LineMapping::CheckDistinct(const ProtocolLine& line, const v1::Observation& reading) {
  const Origin own = {absl::HashOf(line.measurement, line.tags), reading.value()};
  const std::string& quantity =
      reading.quantity().empty() ? model_.spec->QuantityName(0) : reading.quantity();
  const auto [earlier, added] = origins_.try_emplace(
      std::tuple(reading.sensor(), quantity, reading.time().seconds(), reading.time().nanos()),
      own);
  if (earlier->second.series_hash == own.series_hash || earlier->second.value == own.value)
    return absl::OkStatus();
  return absl::InvalidArgumentError(
      "it would overwrite a line with other tags, for the same sensor and time; if they are of "
      "different quantities, name each in a tag quantity");
}

absl::Status LineMapping::Append(const ProtocolLine& line, v1::WriteObservationsRequest& request) {
  ASSIGN_OR_RETURN(const v1::Observation row, SensorAndTime(line));
  const v1::Model& model = model_.spec->message;
  const std::string main = QuantityOf(line);
  std::optional<int> main_position;
  if (line.fields.contains(field_)) main_position = FindQuantity(model, main);
  v1::WriteObservationsRequest own;
  for (const auto& [name, unused] : line.fields) {
    v1::Observation added = row;
    if (name == field_) {
      added.set_quantity(main);
      RETURN_IF_ERROR(SetSd(line, added));
    } else if (std::ranges::count(model_.data.covariates, name) > 0) {
      added.set_covariate(name);
    } else if (IsQuantity(name) && FindQuantity(model, name) != main_position) {
      added.set_quantity(name);
    } else {
      continue;
    }
    RETURN_IF_ERROR(SetValue(line, name, added));
    if (added.covariate().empty()) RETURN_IF_ERROR(CheckDistinct(line, added));
    *own.add_observations() = std::move(added);
  }
  if (own.observations().empty()) {
    return absl::InvalidArgumentError(
        absl::StrCat("it has no field ", Quoted(field_),
                     "; name the readings' field in the bucket, as MODEL/FIELD, or give the model "
                     "a quantity for each field"));
  }
  request.MergeFrom(own);
  return absl::OkStatus();
}

}  // namespace stdgmrf
