// The text of single cells and headings, and how a line splits into them.

#pragma once

#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "client/input/bytes/excerpt.h"

namespace stdgmrf {

using Cells = std::vector<std::string>;

// A row of a million sensors fits.
inline constexpr size_t kMostCellsInRow = 1 << 20;

// RFC 4180, and without the spaces around each cell. A space as the delimiter stands for any run of
// spaces and tabs. False if the text ends inside quotes. All that is beyond the limit stays in one
// further cell, without its delimiters.
bool SplitRow(const std::string& text, char delimiter, Cells& cells);
// Up to the last that is not empty.
size_t FilledWidth(const Cells& cells);
// In quotes, and on one line.
void AppendQuotedCell(absl::string_view text, std::string& row);

// Its letters, in lower case, and its digits.
std::string Alphanumeric(absl::string_view text);
// The same, up to a unit in brackets.
std::string PlainHeading(absl::string_view heading);
bool IsDigits(absl::string_view text);
bool HasDigit(absl::string_view text);
// With either decimal mark.
bool IsNumber(absl::string_view text);

// Removes a leading <, <=, ≤, >, >= or ≥, and the spaces after it. Returns -1 for below, 1 for
// above, and otherwise 0.
int ConsumeInequality(absl::string_view& text);

// Without the apostrophe that keeps an id such as =1+1 from running in a spreadsheet.
std::string IdText(const std::string& cell);

// As it looks: without the characters that have no width, and with one plain space for any run of
// spaces. Ids that are equal so are one sensor.
std::string PlainId(const std::string& id);

}  // namespace stdgmrf
