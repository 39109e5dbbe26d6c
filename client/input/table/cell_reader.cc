#include "client/input/table/cell_reader.h"

#include <algorithm>
#include <array>
#include <charconv>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "base/status_macros.h"
#include "client/input/table/cell_text.h"

namespace stdgmrf {
namespace {

constexpr absl::string_view kDigits = "0123456789";

// In any language, such as #DIV/0! and #WERT!, or LibreOffice's Err:502.
bool IsSpreadsheetError(absl::string_view cell) {
  return (cell.size() > 2 && cell[0] == '#' && !absl::ascii_isdigit(cell[1])) ||
         absl::StartsWith(cell, "Err:");
}

bool IsTrace(absl::string_view cell) {
  return cell == "T" || absl::EqualsIgnoreCase(cell, "tr") || absl::EqualsIgnoreCase(cell, "trace");
}

std::string WithPlainSign(absl::string_view text) {
  const bool typographic_minus = absl::ConsumePrefix(&text, "\u2212");
  if (!typographic_minus) absl::ConsumePrefix(&text, "+");
  return absl::StrCat(typographic_minus ? "-" : "", text);
}

// What follows the last digit, if a number precedes it.
absl::string_view SuffixOf(absl::string_view text) {
  const size_t end = text.find_last_of(kDigits) + 1;
  return IsNumber(WithPlainSign(text.substr(0, end)))
             ? absl::StripLeadingAsciiWhitespace(text.substr(end))
             : "";
}

// A letter that could multiply the number, as in 5k, is none.
bool IsMark(absl::string_view suffix) {
  if (suffix.size() == 1 && absl::ascii_isalpha(suffix[0]))
    return !absl::StrContains("kKmMG", suffix[0]);
  return !suffix.empty() && suffix.find_first_not_of("*#!?†‡") == absl::string_view::npos;
}

// Such as 1,234 or -12.345.
bool CouldGroupThousands(absl::string_view text, size_t mark) {
  const size_t sign = text[0] == '-' ? 1 : 0;
  return text.size() == mark + 4 && mark > sign && mark <= sign + 3 && text[sign] != '0';
}

// Without each of `signs` that stands between a digit and three more.
std::string WithoutGrouping(absl::string_view cell, absl::string_view signs) {
  const std::string text =
      absl::StrReplaceAll(cell, {{"\u00A0", " "}, {"\u202F", " "}, {"’", "'"}});
  std::string plain;
  for (size_t i = 0; i < text.size(); ++i) {
    const bool groups =
        absl::StrContains(signs, text[i]) && i > 0 && absl::ascii_isdigit(text[i - 1]) &&
        std::min(text.find_first_not_of(kDigits.data(), i + 1), text.size()) == i + 4;
    if (!groups) plain.push_back(text[i]);
  }
  return plain;
}

// Nothing unless one of the decimal marks makes it a number.
std::optional<absl::Status> GroupingError(absl::string_view text) {
  std::string advice;
  for (const auto& [mark, signs] : {std::pair(".", ", '"), {",", ". '"}}) {
    const std::string plain = WithoutGrouping(text, signs);
    if (!IsNumber(plain) || absl::StrContains(plain, signs[0])) continue;
    absl::StrAppend(&advice, advice.empty() ? "" : " or", " if it is ",
                    absl::StrReplaceAll(plain, {{",", "."}}), ", give --decimal-mark ", mark);
  }
  if (advice.empty()) return std::nullopt;
  return absl::InvalidArgumentError("may group thousands;" + advice);
}

}  // namespace

size_t ReplacementSign(absl::string_view flag) {
  size_t sign = flag.find('=', 1);
  while (sign != absl::string_view::npos && absl::StrContains("<>", flag[sign - 1]))
    sign = flag.find('=', sign + 1);
  return sign;
}

CellReader::CellReader(const InputOptions& options, char delimiter)
    : missing_(options.missing),
      marks_(options.marks),
      stated_decimal_marks_(options.decimal_marks),
      usual_decimal_mark_(delimiter == ';' ? ',' : '.') {
  for (const std::string& code : missing_) {
    if (double number = 0; absl::SimpleAtod(code, &number)) missing_numbers_.push_back(number);
  }
  for (const std::string& flag : options.replacements) {
    const size_t sign = ReplacementSign(flag);
    replacements_.emplace_back(flag.substr(0, sign), flag.substr(sign + 1));
  }
}

absl::string_view CellReader::AsStated(absl::string_view cell) const {
  for (const auto& [text, reading] : replacements_) {
    if (absl::EqualsIgnoreCase(cell, text)) return reading;
  }
  for (const std::string& mark : marks_) {
    if (cell != mark && (absl::ConsumeSuffix(&cell, mark) || absl::ConsumePrefix(&cell, mark)))
      cell = absl::StripAsciiWhitespace(
          absl::StripSuffix(absl::StripSuffix(cell, "\u00A0"), "\u202F"));
  }
  return cell;
}

bool CellReader::IsMissing(absl::string_view cell) const {
  static constexpr std::array kWords = {"na",  "n/a",     "nan",    "null",        "none",
                                        "\\n", "no data", "nodata", "unavailable", "unknown"};
  cell = AsStated(cell);
  const auto is = [&](absl::string_view word) { return absl::EqualsIgnoreCase(cell, word); };
  if (std::ranges::any_of(missing_, is)) return true;
  if (!cell.empty() && absl::ascii_isdigit(cell[0])) return false;
  // NOAA's buoys write MM, whereas mm is a unit.
  return cell == "MM" || std::ranges::any_of(kWords, is) || IsSpreadsheetError(cell) ||
         cell.find_first_not_of("-–—*/?._") == absl::string_view::npos;
}

std::string CellReader::Ungrouped(absl::string_view text) const {
  if (stated_decimal_marks_.empty()) return std::string(text);
  std::string signs = ",. '";
  std::erase_if(signs, [&](char c) { return absl::StrContains(stated_decimal_marks_, c); });
  return WithoutGrouping(text, signs);
}

CellKind CellReader::KindOf(absl::string_view cell) const {
  if (IsMissing(cell))
    return IsSpreadsheetError(cell) && cell != "#N/A" ? CellKind::kError : CellKind::kGap;
  cell = AsStated(cell);
  if (IsTrace(cell)) return CellKind::kTrace;
  ConsumeInequality(cell);
  double unused = 0;
  // A number that may group thousands is one all the same, and gets its error when it is read.
  if (absl::SimpleAtod(cell, &unused) || IsNumber(WithoutGrouping(WithPlainSign(cell), ",. '")))
    return CellKind::kNumber;
  return IsMark(SuffixOf(cell)) ? CellKind::kMarked : CellKind::kText;
}

absl::Status CellReader::NormaliseDecimalMark(std::string& text) {
  const size_t position = text.find_first_of(".,");
  if (position == std::string::npos) return absl::OkStatus();
  const char mark = text[position];
  const bool alone = text.find_first_of(".,", position + 1) == std::string::npos;
  const bool agrees =
      !stated_decimal_marks_.empty() ? absl::StrContains(stated_decimal_marks_, mark)
      : decimal_mark_ != 0
          ? mark == decimal_mark_
          : mark == '.' || mark == usual_decimal_mark_ || !CouldGroupThousands(text, position);
  if (alone && !agrees && !CouldGroupThousands(text, position)) {
    return absl::InvalidArgumentError(
        "has another decimal mark than the other numbers; to take both, give --decimal-mark .,");
  }
  if (!alone || !agrees) return GroupingError(text).value_or(absl::OkStatus());
  decimal_mark_ = mark;
  text[position] = '.';
  return absl::OkStatus();
}

absl::StatusOr<std::optional<double>> CellReader::PlainNumber(absl::string_view cell) {
  if (IsMissing(cell)) return std::nullopt;
  std::string text = Ungrouped(WithPlainSign(AsStated(cell)));
  if (text.find_first_not_of("0123456789+-eE.,") == std::string::npos)
    RETURN_IF_ERROR(NormaliseDecimalMark(text));
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error == std::errc() && end == text.data() + text.size())
    return std::ranges::count(missing_numbers_, value) > 0 ? std::nullopt : std::optional(value);
  if (error == std::errc() && !IsNumber(text)) {
    if (const std::optional<absl::Status> grouping = GroupingError(text)) return *grouping;
  }
  if (const absl::string_view suffix = SuffixOf(text); !suffix.empty()) {
    return absl::InvalidArgumentError(absl::StrCat(
        "is not a number; if the number counts as it stands, give --mark ", ShellWord(suffix)));
  }
  return absl::InvalidArgumentError(absl::StrCat(
      "is not a number; if it means no reading, give --missing ", ShellWord(cell),
      ". If it stands for one, say which, as in --replace ", ShellWord(absl::StrCat(cell, "=0"))));
}

absl::StatusOr<std::optional<CellNumber>> CellReader::Reading(absl::string_view cell,
                                                              CellKind& kind) {
  absl::string_view text = AsStated(cell);
  // Most cells are so, and PlainNumber finds the codes among them.
  const bool plain =
      !text.empty() && absl::ascii_isdigit(text[0]) && absl::ascii_isdigit(text.back());
  kind = plain ? CellKind::kNumber : KindOf(cell);
  if (kind == CellKind::kGap || kind == CellKind::kError) return std::nullopt;
  if (kind == CellKind::kTrace) return CellNumber{0};
  const int side = ConsumeInequality(text);
  if (side != 0 && !HasDigit(text)) {
    return absl::InvalidArgumentError(absl::StrCat(
        "is a limit without a number, and as a gap would be filled too high or low; give its "
        "number, as in --replace ",
        ShellWord(absl::StrCat(cell, side < 0 ? "=<0.5" : "=>1000"))));
  }
  if (kind == CellKind::kMarked) text = text.substr(0, text.find_last_of(kDigits) + 1);
  ASSIGN_OR_RETURN(const std::optional<double> value, PlainNumber(text));
  if (!value) return std::nullopt;
  return CellNumber{*value, side};
}

}  // namespace stdgmrf
