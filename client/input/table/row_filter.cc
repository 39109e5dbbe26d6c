#include "client/input/table/row_filter.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "base/status_macros.h"

namespace stdgmrf {

absl::StatusOr<RowFilter> RowFilter::Create(const CsvTable& table,
                                            const std::vector<std::string>& conditions) {
  RowFilter filter;
  for (const std::string& condition : conditions) {
    const size_t equals = condition.find('=');
    if (equals == 0 || equals == std::string::npos) {
      return absl::InvalidArgumentError(absl::StrCat("--where is ", Excerpt(condition),
                                                     "; it must be COLUMN=TEXT or COLUMN!=TEXT"));
    }
    const bool negated = condition[equals - 1] == '!';
    ASSIGN_OR_RETURN(const int column,
                     table.Named(condition.substr(0, equals - (negated ? 1 : 0)), "--where"));
    Texts& texts = filter.by_column_[column];
    (negated ? texts.unwanted : texts.wanted)
        .emplace_back(absl::StripAsciiWhitespace(condition.substr(equals + 1)));
  }
  return filter;
}

bool RowFilter::Keeps(const CsvTable& table) const {
  return std::ranges::all_of(by_column_, [&](const auto& entry) {
    const auto matches = [&](const std::string& text) {
      return absl::EqualsIgnoreCase(text, table.Text(entry.first));
    };
    const auto& [wanted, unwanted] = entry.second;
    return (wanted.empty() || std::ranges::any_of(wanted, matches)) &&
           std::ranges::none_of(unwanted, matches);
  });
}

}  // namespace stdgmrf
