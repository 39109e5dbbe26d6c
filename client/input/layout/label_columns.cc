#include "client/input/layout/label_columns.h"

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "base/text_limits.h"
#include "base/utf8_prefix.h"

namespace stdgmrf {
namespace {

constexpr std::array kDisplayNameColumn = {"name", "sensorname", "stationname", "sitename",
                                           "stationnm"};

// On one line, and of at most `most` bytes.
std::string Fitted(const CsvTable& table, int column, std::string text, size_t most) {
  std::ranges::replace_if(text, absl::ascii_iscntrl, ' ');
  if (text.size() <= most) return text;
  table.options().on_note(absl::StrCat(table.name(), ": text in column ", table.Headings({column}),
                                       " is cut to ", most, " bytes"));
  return text.substr(0, Utf8PrefixLength(text, most));
}

}  // namespace

LabelColumns::LabelColumns(const CsvTable& table, std::span<const int> used)
    : name_(table.Find(kDisplayNameColumn)) {
  if (name_ && std::ranges::count(used, *name_) > 0) name_.reset();
  for (int column = 0; column < std::ssize(table.header()); ++column) {
    if (column == name_ || std::ranges::count(used, column) > 0 || table.header()[column].empty() ||
        table.columns().ignored[column])
      continue;
    std::string key = Fitted(table, column, IdText(table.header()[column]), kLongestKey);
    const bool repeats =
        std::ranges::any_of(labels_, [&](const auto& label) { return label.first == key; });
    if (!repeats && labels_.size() < kMostLabels) {
      labels_.emplace_back(std::move(key), column);
      continue;
    }
    table.options().on_note(
        repeats
            ? absl::StrCat(table.name(), ": only the first column ", Excerpt(key), " is a label")
            : absl::StrCat(table.name(), ": only the first ", kMostLabels, " labels are kept"));
  }
}

void LabelColumns::Read(const CsvTable& table, v1::Sensor& sensor) const {
  const auto text = [&](int column) {
    return Fitted(table, column, IdText(table.Text(column)), kLongestText);
  };
  if (name_) sensor.set_display_name(text(*name_));
  for (const auto& [key, column] : labels_) {
    if (!table.Text(column).empty()) (*sensor.mutable_labels())[key] = text(column);
  }
}

}  // namespace stdgmrf
