#include "client/input/layout/row_quantities.h"

#include <algorithm>
#include <array>
#include <set>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "base/quantity_names.h"
#include "base/status_macros.h"

namespace stdgmrf {
namespace {

// The one of `names` that `text` spells, in any case; or empty.
std::string Among(const std::vector<std::string>& names, const std::string& text) {
  if (std::ranges::count(names, text) > 0) return text;
  const auto found = std::ranges::find_if(
      names, [&](const std::string& name) { return absl::EqualsIgnoreCase(name, text); });
  return found == names.end() ? "" : *found;
}

}  // namespace

void FindKnownQuantities(const CsvTable& table, ReadingPlan& plan) {
  const std::vector<int> spare = plan.Spare(table);
  for (const std::string& name : table.options().known_quantities) {
    const absl::StatusOr<int> column = table.Named(name, "");
    if (!column.ok() || std::ranges::count(spare, *column) == 0 ||
        std::ranges::count(plan.values, *column) > 0)
      continue;
    plan.values.push_back(*column);
    plan.value_quantities.push_back(name);
  }
}

absl::Status NameValueColumns(const CsvTable& table, ReadingPlan& plan) {
  const InputOptions& options = table.options();
  if (std::set(plan.values.begin(), plan.values.end()).size() < plan.values.size())
    return table.Error("--value-column names one column twice; name each once");
  for (const std::string& given : options.value_columns) {
    const std::string known = Among(options.known_quantities, given);
    if (known.empty() && plan.values.size() == 1) break;
    plan.value_quantities.push_back(known.empty() ? given : known);
  }
  return absl::OkStatus();
}

absl::Status FindQuantityColumns(const CsvTable& table, ReadingPlan& plan) {
  const InputOptions& options = table.options();
  const bool one_series = !options.series_name.empty();
  // A column that is headed "value" says nothing of its quantity.
  const bool by_rows = !one_series && !options.merge_rows && plan.value_quantities.size() <= 1 &&
                       std::ranges::count(plan.value_quantities, kDefaultQuantityName) ==
                           std::ssize(plan.value_quantities);
  if (plan.quantity && plan.value_quantities.size() > 1)
    return table.Error("with --quantity-column, give --value-column once");
  for (const ColumnNames names : {ColumnNames(kQuantityColumns), ColumnNames(kUnitColumns)}) {
    for (const char* const& name : names) {
      const std::optional<int> column = table.Find({&name, 1});
      if (!column || column == plan.quantity || std::ranges::count(plan.values, *column) > 0)
        continue;
      if (by_rows && !plan.quantity && names.data() == kQuantityColumns.data()) {
        plan.quantity = column;
      } else if (!plan.filter.Tests(*column)) {
        plan.constants.push_back(*column);
      }
    }
  }
  return absl::OkStatus();
}

RowQuantities::RowQuantities(const ReadingPlan& plan) : plan_(plan) {
  if (!plan.quantity) names_ = plan.value_quantities;
}

absl::Status RowQuantities::See(const CsvTable& table) {
  const auto choose = [&](int column, const std::string& text) {
    return "choose with --where " + ShellWord(absl::StrCat(table.header()[column], "=", text));
  };
  if (plan_.quantity) {
    const std::string& text = table.Text(*plan_.quantity);
    current_ = Among(table.options().known_quantities, text);
    if (current_.empty()) current_ = Among(names_, text);
    if (current_.empty()) current_ = text;
    if (!text.empty() && std::ranges::count(names_, current_) == 0) names_.push_back(current_);
    if (names_.size() > kMostQuantities) {
      return table.Error(absl::StrCat("column ", table.Headings({*plan_.quantity}), " names over ",
                                      kMostQuantities,
                                      " quantities, which is all that a model holds; ",
                                      choose(*plan_.quantity, names_[0]), ", once for each"));
    }
    // A file of one quantity may name it only now and then.
    if (text.empty() && names_.size() == 1) current_ = names_[0];
  }
  if (plan_.constants.empty()) return absl::OkStatus();
  std::vector<std::string>& first = constants_[current_];
  first.resize(plan_.constants.size());
  for (size_t i = 0; i < first.size(); ++i) {
    const int column = plan_.constants[i];
    const std::string& text = table.Text(column);
    if (first[i].empty()) first[i] = text;
    if (text.empty() || absl::EqualsIgnoreCase(text, first[i])) continue;
    return table.Error(absl::StrCat("column ", table.Headings({column}), " has both ",
                                    Excerpt(first[i]), " and ", Excerpt(text),
                                    " for one quantity; ", choose(column, first[i])));
  }
  return absl::OkStatus();
}

absl::Status RowQuantities::SeeAll(CsvTable& table) {
  absl::Status status;
  if ((!plan_.quantity && plan_.constants.empty()) || !table.can_reopen()) return status;
  RETURN_IF_ERROR(table.LookAhead(
      [&](CsvTable& ahead) { return !plan_.filter.Keeps(ahead) || (status = See(ahead)).ok(); }));
  return status;
}

const std::string& RowQuantities::Of(size_t value) const {
  return plan_.quantity || plan_.value_quantities.empty() ? current_
                                                          : plan_.value_quantities[value];
}

}  // namespace stdgmrf
