#include "client/input/table/workbook.h"

#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <map>
#include <set>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/input/table/cell_text.h"

namespace stdgmrf {
namespace {

// Excel's own limits.
constexpr int kMostSheetColumns = 16'384;
constexpr int kMostSheetRows = 1 << 20;
constexpr size_t kMostCellStyles = 1 << 16;

// A character that XML cannot hold is written as _x000D_, and that text itself as _x005F_x000D_.
std::string WithoutEscapes(absl::string_view text) {
  constexpr size_t kEscapeSize = 7;
  std::string plain;
  while (!text.empty()) {
    uint16_t code = 0;
    const bool escaped = text.size() >= kEscapeSize && absl::StartsWith(text, "_x") &&
                         text[6] == '_' &&
                         std::from_chars(&text[2], &text[6], code, 16).ptr == &text[6] &&
                         utf8proc_codepoint_valid(code);
    std::array<utf8proc_uint8_t, 4> bytes = {static_cast<utf8proc_uint8_t>(text[0])};
    const utf8proc_ssize_t size = escaped ? utf8proc_encode_char(code, bytes.data()) : 1;
    plain.append(bytes.begin(), bytes.begin() + size);
    text.remove_prefix(escaped ? kEscapeSize : 1);
  }
  return plain;
}

// Whole, or one run of a font. The phonetic guide over Japanese text is neither.
bool IsShownText(const XmlElement& element) {
  return element.name == "t" && element.parent != "rPh";
}

// From zero, for a reference such as AB12.
int ColumnOfReference(absl::string_view reference) {
  int number = 0;
  for (const char c : reference.substr(0, 4)) {
    if (absl::ascii_isupper(c)) number = 26 * number + (c - 'A' + 1);
  }
  return number - 1;
}

}  // namespace

absl::StatusOr<Workbook> Workbook::Open(ZipFile& zip) {
  Workbook book(zip);
  std::map<std::string, std::string> sheet_parts;  // By id.
  std::string strings;
  std::string styles;
  const auto see_link = [&](const XmlElement& link) {
    const std::string target(link.Attribute("Target"));
    const std::string part = target.starts_with('/') ? target.substr(1) : "xl/" + target;
    const std::string type(link.Attribute("Type"));
    if (type.ends_with("/worksheet")) sheet_parts[std::string(link.Attribute("Id"))] = part;
    if (type.ends_with("/sharedStrings")) strings = part;
    if (type.ends_with("/styles")) styles = part;
    return sheet_parts.size() > kMostZipMembers ? book.Damaged("it has too many sheets")
                                                : absl::OkStatus();
  };
  RETURN_IF_ERROR(book.Read("xl/_rels/workbook.xml.rels", {see_link}));
  RETURN_IF_ERROR(book.ReadIndex(std::move(sheet_parts)));
  if (!strings.empty()) RETURN_IF_ERROR(book.ReadStrings(strings));
  if (!styles.empty()) RETURN_IF_ERROR(book.ReadStyles(styles));
  return book;
}

absl::Status Workbook::Read(const std::string& part, const XmlVisitor& visitor) {
  ASSIGN_OR_RETURN(ByteSource source, zip_->OpenMember(part));
  const absl::Status status = ReadXml(std::move(source), visitor);
  return absl::IsDataLoss(status) ? Damaged(Excerpt(part) + " is not a workbook's XML") : status;
}

absl::Status Workbook::ReadIndex(std::map<std::string, std::string> parts) {
  std::set<std::string> used;
  const auto see = [&](const XmlElement& element) {
    if (element.name == "workbookPr" && element.parent == "workbook")
      from_1904_ = element.Attribute("date1904") == "1" || element.Attribute("date1904") == "true";
    if (element.name != "sheet") return absl::OkStatus();
    // Each part serves once, so that a small file cannot name a large one many times.
    const auto part = parts.find(std::string(element.Attribute("id")));
    const absl::string_view state = element.Attribute("state");
    if (part != parts.end() && used.insert(part->second).second) {
      sheets_.push_back({WithoutEscapes(element.Attribute("name")), part->second,
                         !state.empty() && state != "visible"});
    }
    return absl::OkStatus();
  };
  return Read(kWorkbookPart, {see});
}

absl::Status Workbook::ReadStrings(const std::string& part) {
  const auto see = [&](const XmlElement& element, const std::string& text) {
    if (IsShownText(element)) strings_ += WithoutEscapes(text);
    if (element.name == "si") string_starts_.push_back(strings_.size());
    return CheckSize(strings_.size() + sizeof(uint32_t) * string_starts_.size());
  };
  return Read(part, {.close = see});
}

absl::Status Workbook::ReadStyles(const std::string& part) {
  std::map<int, CellFormat> custom;
  const auto see = [&](const XmlElement& element) {
    const int id = element.Number("numFmtId", 0);
    if (element.parent == "numFmts") custom[id] = CellFormat(element.Attribute("formatCode"));
    if (element.parent == "cellXfs")
      formats_.push_back(custom.contains(id) ? custom[id] : CellFormat::BuiltIn(id));
    // Some programs write far more than Excel would.
    return custom.size() + formats_.size() > 16 * kMostCellStyles
               ? Damaged("it has too many styles")
               : absl::OkStatus();
  };
  return Read(part, {see});
}

absl::StatusOr<std::vector<std::string>> Workbook::SheetNames() {
  const auto stop_at_content = [](const XmlElement& element) {
    return element.parent == "c" ? absl::CancelledError() : absl::OkStatus();
  };
  std::vector<std::string> names;
  for (const Sheet& sheet : sheets_) {
    if (sheet.hidden) continue;
    const absl::Status status =
        sheets_.size() == 1 ? absl::CancelledError() : Read(sheet.part, {stop_at_content});
    if (!absl::IsCancelled(status)) RETURN_IF_ERROR(status);
    if (!status.ok()) names.push_back(sheet.name);
  }
  return names;
}

absl::StatusOr<std::string> Workbook::TextOf(const Cell& cell) const {
  // A formula that was never worked out must not pass for a gap.
  if (cell.value.empty()) return cell.type == "str" ? "" : cell.formula;
  if (cell.type == "s") {
    size_t index = 0;
    if (!absl::SimpleAtoi(cell.value, &index) || index >= string_starts_.size() - 1)
      return Damaged("a cell's text is missing");
    return strings_.substr(string_starts_[index],
                           string_starts_[index + 1] - string_starts_[index]);
  }
  double number = 0;
  if ((!cell.type.empty() && cell.type != "n") || !absl::SimpleAtod(cell.value, &number))
    return WithoutEscapes(cell.value);
  return (cell.style < formats_.size() ? formats_[cell.style] : CellFormat())
      .Text(number, from_1904_);
}

absl::StatusOr<std::string> Workbook::AsCsv(const std::string& sheet) {
  const auto found = std::ranges::find(sheets_, sheet, &Sheet::name);
  if (found == sheets_.end())
    return absl::InvalidArgumentError(absl::StrCat(zip_->path(), " has no sheet ", Excerpt(sheet)));
  std::string csv;
  int row = 0;
  int column = -1;
  int commas = 0;
  int width = 0;
  Cell cell;
  const auto open = [&](const XmlElement& element) {
    if (element.name == "row" && element.parent == "sheetData") {
      const int stated = element.Number("r", row + 1);
      if (stated <= row || stated > kMostSheetRows) return Damaged("its rows are out of order");
      csv.append(stated - std::exchange(row, stated) - 1, '\n');
    } else if (element.name == "c" && element.parent == "row") {
      const absl::string_view reference = element.Attribute("r");
      const int stated = reference.empty() ? column + 1 : ColumnOfReference(reference);
      if (stated <= std::exchange(column, stated) || stated >= kMostSheetColumns)
        return Damaged("its cells are out of order");
      cell = {std::string(element.Attribute("t")), static_cast<size_t>(element.Number("s", 0))};
    }
    return absl::OkStatus();
  };
  const auto close = [&](const XmlElement& element, const std::string& text) -> absl::Status {
    if (element.name == "v" || IsShownText(element)) cell.value += text;
    if (element.name == "f") cell.formula = "=" + text;
    if (element.name == "c" && element.parent == "row") {
      ASSIGN_OR_RETURN(const std::string shown, TextOf(cell));
      if (shown.empty()) return absl::OkStatus();
      csv.append(column - std::exchange(commas, column), ',');
      AppendQuotedCell(shown, csv);
    } else if (element.name == "row" && element.parent == "sheetData") {
      // A row leaves out its empty cells, so it is made as wide as the widest before it.
      width = std::max(width, commas);
      csv.append(width - std::exchange(commas, 0), ',').push_back('\n');
      column = -1;
    }
    return CheckSize(csv.size() + cell.value.size());
  };
  RETURN_IF_ERROR(Read(found->part, {open, close}));
  return csv;
}

absl::Status Workbook::Damaged(absl::string_view cause) const {
  return absl::InvalidArgumentError(absl::StrCat(zip_->path(), " is a damaged workbook, since ",
                                                 cause, "; open it and save it again, or as CSV"));
}

absl::Status Workbook::CheckSize(size_t bytes) const {
  if (bytes <= kMostWorkbookBytes) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(zip_->path(), " has a sheet of over ",
                                                 kMostWorkbookBytes >> 20,
                                                 " MiB, which is the limit; save it as CSV"));
}

}  // namespace stdgmrf
