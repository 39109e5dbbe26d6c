#include "client/input/cell_text.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"

namespace stdgmrf {
namespace {

void Trim(std::string& cell) {
  constexpr absl::string_view kNoBreakSpace = "\xc2\xa0";
  absl::string_view rest = cell;
  do {
    rest = absl::StripAsciiWhitespace(rest);
  } while (absl::ConsumePrefix(&rest, kNoBreakSpace) || absl::ConsumeSuffix(&rest, kNoBreakSpace));
  if (rest.size() != cell.size()) cell = std::string(rest);
}

}  // namespace

bool SplitRow(const std::string& text, char delimiter, std::vector<std::string>& cells) {
  cells.assign(1, "");
  bool quoted = false;
  const bool spaced = delimiter == ' ';
  const size_t end = spaced ? text.find_last_not_of(" \t") + 1 : text.size();
  for (size_t i = 0; i < end; ++i) {
    const char c = text[i];
    std::string& cell = cells.back();
    if (quoted && c == '"' && text[i + 1] != '"') {
      quoted = false;
    } else if (quoted) {
      cell.push_back(c);
      if (c == '"') ++i;
    } else if (spaced ? absl::ascii_isblank(c) : c == delimiter) {
      if (!spaced || (i > 0 && !absl::ascii_isblank(text[i - 1]))) cells.emplace_back();
    } else if (c == '"' && cell.find_first_not_of(' ') == std::string::npos) {
      quoted = true;
    } else {
      cell.push_back(c);
    }
  }
  std::ranges::for_each(cells, Trim);
  return !quoted;
}

void AppendQuotedCell(absl::string_view text, std::string& row) {
  absl::StrAppend(&row, "\"", absl::StrReplaceAll(text, {{"\"", "\"\""}, {"\n", " "}, {"\r", " "}}),
                  "\"");
}

std::string Alphanumeric(absl::string_view text) {
  std::string plain;
  for (const char c : text) {
    if (absl::ascii_isalnum(c)) plain.push_back(absl::ascii_tolower(c));
  }
  return plain;
}

std::string PlainHeading(absl::string_view heading) {
  return Alphanumeric(heading.substr(0, heading.find_first_of("([")));
}

bool IsDigits(absl::string_view text) {
  return !text.empty() && std::ranges::all_of(text, absl::ascii_isdigit);
}

bool HasDigit(absl::string_view text) { return std::ranges::any_of(text, absl::ascii_isdigit); }

int ConsumeInequality(absl::string_view& text) {
  const bool below = absl::ConsumePrefix(&text, "<") || absl::ConsumePrefix(&text, "≤");
  if (!below && !absl::ConsumePrefix(&text, ">") && !absl::ConsumePrefix(&text, "≥")) return 0;
  absl::ConsumePrefix(&text, "=");
  text = absl::StripLeadingAsciiWhitespace(text);
  return below ? -1 : 1;
}

std::string IdText(const std::string& cell) {
  return cell.size() > 1 && cell[0] == '\'' && absl::StrContains("=+-@", cell[1]) ? cell.substr(1)
                                                                                  : cell;
}

std::string Excerpt(absl::string_view text) {
  constexpr size_t kLongest = 60;
  return absl::StrCat("\"", absl::Utf8SafeCEscape(text.substr(0, kLongest)),
                      text.size() > kLongest ? "...\"" : "\"");
}

}  // namespace stdgmrf
