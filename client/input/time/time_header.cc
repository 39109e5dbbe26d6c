#include "client/input/time/time_header.h"

#include <algorithm>
#include <span>

#include "client/input/time/time_advice.h"
#include "client/input/time/time_format.h"
#include "client/input/time/time_headings.h"
#include "client/input/time/times.h"

namespace stdgmrf {

HeaderMatch MatchTimeHeader(const Header& header, const InputOptions& options) {
  if (header.headings.size() < 2) return HeaderMatch::kNo;
  if (const std::string named = NamedTimeColumn(options); !named.empty() && named[0] != '@') {
    const std::vector<int> found = header.Matching(named);
    // A heading that is itself a time belongs to the first row.
    return found.empty() || IsWrittenDate(header.headings[found[0]], options) ? HeaderMatch::kNo
                                                                              : HeaderMatch::kYes;
  }
  // A line of a title, such as "Date,2024-03-01", has a time where a header has a name.
  const auto is_time = [](const std::string& text) {
    return text.find_first_of("-/:") != std::string::npos &&
           (ParseCalendarTime(text, DateOrder::kDayFirst) ||
            ParseCalendarTime(text, DateOrder::kMonthFirst) ||
            (text.find(':') < 3 && AtTimeOfDay({}, text)));
  };
  if (is_time(header.headings[1]) &&
      std::ranges::all_of(std::span(header.headings).subspan(2), &std::string::empty))
    return HeaderMatch::kNo;
  const TimeHeadings headings(header);
  const auto is_date = [&](const std::string& text) { return IsWrittenDate(text, options); };
  if (headings.Find(kUsualStampNames) || headings.Find(kUsualDateNames))
    return std::ranges::any_of(header.headings, is_date) ? HeaderMatch::kWeak : HeaderMatch::kYes;
  const bool rare =
      headings.Find(kRareStampNames) || headings.Find(kYearNames) || HasUnnamedIndex(header);
  return rare && std::ranges::none_of(header.headings, is_date) ? HeaderMatch::kWeak
                                                                : HeaderMatch::kNo;
}

TableKind TableOfTimes(const InputOptions& options) {
  if (options.headings == HeadingsMean::kTime && !options.beside_main_files) {
    return {.match =
                [&options](const Header& header) {
                  return IsHeadedByTimes(header, options) ? HeaderMatch::kYes : HeaderMatch::kNo;
                },
            .expected = "node,<time>,<time>,..., with times in a known form or in --time-format",
            .key = [](const Header&) { return std::nullopt; }};
  }
  const auto key = [&options](const Header& header) -> std::optional<int> {
    if (const std::vector<int> named = header.Matching(NamedTimeColumn(options));
        !NamedTimeColumn(options).empty() && !named.empty())
      return named[0];
    const TimeHeadings headings(header);
    for (const ColumnNames names : {ColumnNames(kUsualStampNames), ColumnNames(kYearNames),
                                    ColumnNames(kUsualDateNames), ColumnNames(kRareStampNames)}) {
      if (const std::optional<int> column = headings.Find(names)) return column;
    }
    return HasUnnamedIndex(header) ? std::optional(0) : std::nullopt;
  };
  return {.match = [&options](const Header& header) { return MatchTimeHeader(header, options); },
          .expected = "time,node,value or time,<id>,<id>,...",
          .key = key,
          .is_time = [&options](const std::string& text) { return IsStamp(text, options); },
          .advice_for = [&options](const Cells& row) { return AdviceWithoutHeader(row, options); }};
}

bool IsHeadedByTimes(const Header& header, const InputOptions& options) {
  const auto is_time = [&](const std::string& text) { return IsStamp(text, options); };
  return options.headings == HeadingsMean::kTime &&
         std::ranges::count_if(header.headings, is_time) > 1;
}

std::string NamedTimeColumn(const InputOptions& options) {
  if (!options.time_column.empty()) return options.time_column;
  if (!options.date_column.empty() || options.time_parts.empty()) return options.date_column;
  return options.time_parts[0].substr(options.time_parts[0].find('=') + 1);
}

}  // namespace stdgmrf
