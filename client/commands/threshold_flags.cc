#include "client/commands/threshold_flags.h"

#include <algorithm>
#include <array>
#include <filesystem>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/input/table/cell_text.h"
#include "client/input/table/csv_table.h"
#include "client/input/time/times.h"

namespace stdgmrf {
namespace {

// Each value is the top of a band, and has the label of the band above it.
struct Preset {
  const char* index;
  const char* pollutant;
  const char* unit;
  int hours;
  std::array<double, 5> tops;
};

// The US AQI as of May 2024, and the European index as revised in 2024.
constexpr std::array<Preset, 11> kPresets = {{
    {"us-aqi", "pm25", "µg/m³", 24, {9, 35.4, 55.4, 125.4, 225.4}},
    {"us-aqi", "pm10", "µg/m³", 24, {54, 154, 254, 354, 424}},
    {"us-aqi", "o3", "ppb", 8, {54, 70, 85, 105, 200}},
    {"us-aqi", "no2", "ppb", 1, {53, 100, 360, 649, 1249}},
    {"us-aqi", "so2", "ppb", 1, {35, 75, 185, 304, 604}},
    {"us-aqi", "co", "ppm", 8, {4.4, 9.4, 12.4, 15.4, 30.4}},
    {"eu-aqi", "pm25", "µg/m³", 1, {5, 15, 50, 90, 140}},
    {"eu-aqi", "pm10", "µg/m³", 1, {15, 45, 120, 195, 270}},
    {"eu-aqi", "o3", "µg/m³", 1, {60, 100, 120, 160, 180}},
    {"eu-aqi", "no2", "µg/m³", 1, {10, 25, 60, 100, 150}},
    {"eu-aqi", "so2", "µg/m³", 1, {20, 40, 125, 190, 275}},
}};
constexpr std::array kUsBands = {"moderate", "unhealthy-for-sensitive", "unhealthy",
                                 "very-unhealthy", "hazardous"};
constexpr std::array kEuropeanBands = {"fair", "moderate", "poor", "very-poor", "extremely-poor"};

// Takes QUANTITY: off the front of a flag's text, if it names one. Otherwise it means the first.
v1::Quantity& TakeQuantity(std::string& text, v1::Model& model) {
  for (v1::Quantity& quantity : *model.mutable_quantities()) {
    if (!text.starts_with(quantity.name() + ":")) continue;
    text.erase(0, quantity.name().size() + 1);
    return quantity;
  }
  return *model.mutable_quantities(0);
}

// The index alone will do for a quantity with a name such as PM2.5.
const Preset* FindPreset(const std::string& text, const v1::Quantity& quantity) {
  std::string name = absl::AsciiStrToLower(quantity.name());
  std::erase_if(name, [](char c) { return !absl::ascii_isalnum(c); });
  if (name == "ozone") name = "o3";
  for (const Preset& preset : kPresets) {
    if (text == absl::StrCat(preset.index, "-", preset.pollutant) ||
        (text == preset.index && name == preset.pollutant))
      return &preset;
  }
  return nullptr;
}

void AddPreset(const Preset& preset, const InputOptions& options, v1::Quantity& quantity) {
  const auto& bands = absl::string_view(preset.index) == "us-aqi" ? kUsBands : kEuropeanBands;
  for (size_t band = 0; band < bands.size(); ++band) {
    v1::Threshold& threshold = *quantity.add_thresholds();
    threshold.set_label(bands[band]);
    threshold.set_value(preset.tops[band]);
    *threshold.mutable_averaging() = MessageOf(absl::Hours(preset.hours));
  }
  options.on_note(absl::StrCat(preset.index, "-", preset.pollutant, " is for ", preset.hours,
                               "-hour means in ", preset.unit,
                               "; each step's value is compared with it as it is"));
}

absl::Status AddFile(const std::string& path, const InputOptions& options, v1::Quantity& quantity) {
  static constexpr std::array kLabel = {"label", "threshold", "name"};
  static constexpr std::array kValue = {"value", "limit"};
  const auto match = [](const Header& header) {
    return header.Find(kLabel) && header.Find(kValue) ? HeaderMatch::kYes : HeaderMatch::kNo;
  };
  ASSIGN_OR_RETURN(CsvTable table,
                   CsvTable::Open(path, options, {match, "label,value", [](const Header& header) {
                                                    return header.Find(kValue);
                                                  }}));
  const std::optional<int> label = table.Find(kLabel);
  const std::optional<int> value = table.Find(kValue);
  if (!label || !value) return table.Error("thresholds need the columns label and value");
  for (;;) {
    ASSIGN_OR_RETURN(const bool more, table.Next());
    if (!more) break;
    RETURN_IF_ERROR(table.CheckWidth());
    ASSIGN_OR_RETURN(const double number, table.Number(*value));
    v1::Threshold& threshold = *quantity.add_thresholds();
    threshold.set_label(IdText(table.Text(*label)));
    threshold.set_value(number);
  }
  return quantity.thresholds().empty() ? table.Error("it has no thresholds") : absl::OkStatus();
}

absl::Status SetAll(std::string text, const InputOptions& options, v1::Model& model) {
  v1::Quantity& quantity = TakeQuantity(text, model);
  quantity.clear_thresholds();
  if (text == "none") return absl::OkStatus();
  if (const Preset* preset = FindPreset(text, quantity)) {
    AddPreset(*preset, options, quantity);
    return absl::OkStatus();
  }
  if (std::error_code ignored; text == "-" || std::filesystem::exists(text, ignored))
    return AddFile(text, options, quantity);
  std::string names;
  for (const Preset& preset : kPresets)
    absl::StrAppend(&names, ", ", preset.index, "-", preset.pollutant);
  return absl::InvalidArgumentError(
      absl::StrCat("--thresholds is ", Excerpt(text),
                   "; after any QUANTITY: that the model has, it must be a file of label,value, or "
                   "one of none",
                   names));
}

absl::Status SetOne(std::string text, v1::Model& model) {
  auto& all = *TakeQuantity(text, model).mutable_thresholds();
  const size_t equals = text.rfind('=');
  const std::string label = text.substr(0, equals);
  const bool removes = text.ends_with('=');
  double value = 0;
  if (equals == std::string::npos || label.find(':') != std::string::npos ||
      (!removes && !absl::SimpleAtod(text.substr(equals + 1), &value))) {
    return absl::InvalidArgumentError(absl::StrCat(
        "--threshold is ", Excerpt(text),
        "; it must be LABEL=VALUE, such as high=35, after any QUANTITY: that the model has"));
  }
  const auto found = std::ranges::find(all, label, &v1::Threshold::label);
  if (found != all.end()) {
    all.erase(found);
  } else if (removes) {
    return absl::NotFoundError(
        absl::StrCat("there is no threshold ", Excerpt(label), " to remove"));
  }
  if (removes) return absl::OkStatus();
  v1::Threshold& threshold = *all.Add();
  threshold.set_label(label);
  threshold.set_value(value);
  return absl::OkStatus();
}

}  // namespace

absl::Status ApplyThresholdFlags(const QuantityFlags& flags, const InputOptions& options,
                                 v1::Model& model) {
  for (const std::string& text : flags.threshold_sets)
    RETURN_IF_ERROR(SetAll(text, options, model));
  for (const std::string& text : flags.thresholds) RETURN_IF_ERROR(SetOne(text, model));
  for (v1::Quantity& quantity : *model.mutable_quantities()) {
    if (flags.outlook) quantity.set_outlook_steps(*flags.outlook);
  }
  return absl::OkStatus();
}

}  // namespace stdgmrf
