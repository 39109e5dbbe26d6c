// The text of single cells and headings, and how a line splits into them.

#pragma once

#include <string>
#include <vector>

#include "absl/strings/string_view.h"

namespace stdgmrf {

// RFC 4180, and without the spaces around each cell. A space as the delimiter stands for any run of
// spaces and tabs. False if the text ends inside quotes.
bool SplitRow(const std::string& text, char delimiter, std::vector<std::string>& cells);
// In quotes, and on one line.
void AppendQuotedCell(absl::string_view text, std::string& row);

// Its letters, in lower case, and its digits.
std::string Alphanumeric(absl::string_view text);
// The same, up to a unit in brackets.
std::string PlainHeading(absl::string_view heading);
bool IsDigits(absl::string_view text);
bool HasDigit(absl::string_view text);

// Removes a leading <, <=, ≤, >, >= or ≥, and the spaces after it. Returns -1 for below, 1 for
// above, and otherwise 0.
int ConsumeInequality(absl::string_view& text);

// Without the apostrophe that keeps an id such as =1+1 from running in a spreadsheet.
std::string IdText(const std::string& cell);

// For a message: in quotes, with control characters escaped, and cut short if it is long.
std::string Excerpt(absl::string_view text);

}  // namespace stdgmrf
