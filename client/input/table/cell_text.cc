#include "client/input/table/cell_text.h"

#include <utf8proc.h>

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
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

bool SplitRow(const std::string& text, char delimiter, Cells& cells) {
  cells.assign(1, "");
  bool quoted = false;
  bool blank = true;  // Whether the cell has only spaces so far.
  const bool spaced = delimiter == ' ';
  const size_t end = spaced ? text.find_last_not_of(" \t") + 1 : text.size();
  for (size_t i = 0; i < end; ++i) {
    const char c = text[i];
    std::string& cell = cells.back();
    if (quoted && c == '"' && text[i + 1] != '"') {
      quoted = false;
    } else if (quoted) {
      cell.push_back(c);
      blank = blank && c == ' ';
      if (c == '"') ++i;
    } else if (spaced ? absl::ascii_isblank(c) : c == delimiter) {
      const bool ends_cell = !spaced || (i > 0 && !absl::ascii_isblank(text[i - 1]));
      if (ends_cell && cells.size() <= kMostCellsInRow) cells.emplace_back();
      blank = true;
    } else if (c == '"' && blank) {
      quoted = true;
    } else {
      cell.push_back(c);
      blank = blank && c == ' ';
    }
  }
  std::ranges::for_each(cells, Trim);
  return !quoted;
}

size_t FilledWidth(const Cells& cells) {
  size_t width = cells.size();
  while (width > 0 && cells[width - 1].empty()) --width;
  return width;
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

bool IsNumber(absl::string_view text) {
  double unused = 0;
  return HasDigit(text) && absl::SimpleAtod(absl::StrReplaceAll(text, {{",", "."}}), &unused);
}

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

std::string PlainId(const std::string& id) {
  if (std::ranges::all_of(id, absl::ascii_isgraph)) return id;
  std::string plain;
  bool spaced = false;
  for (absl::string_view rest = id; !rest.empty();) {
    utf8proc_int32_t code = 0;
    const utf8proc_ssize_t size = utf8proc_iterate(
        reinterpret_cast<const utf8proc_uint8_t*>(rest.data()), std::ssize(rest), &code);
    if (size <= 0) return id;
    const utf8proc_category_t category = utf8proc_category(code);
    // Joiners change how Persian and Indian letters look.
    const bool joins =
        (code == 0x200C || code == 0x200D) && !plain.empty() && !absl::ascii_isascii(plain.back());
    if (category == UTF8PROC_CATEGORY_ZS || code == '\t') {
      spaced = !plain.empty();
    } else if ((category != UTF8PROC_CATEGORY_CF && code != 0) || joins) {
      absl::StrAppend(&plain, std::exchange(spaced, false) ? " " : "", rest.substr(0, size));
    }
    rest.remove_prefix(size);
  }
  return plain;
}

}  // namespace stdgmrf
