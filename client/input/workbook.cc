#include "client/input/workbook.h"

#include <algorithm>
#include <map>
#include <pugixml.hpp>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/input/cell_format.h"
#include "client/input/cell_text.h"
#include "client/input/zip_file.h"

namespace stdgmrf {
namespace {

constexpr int kMostSheetColumns = 16'384;
constexpr int kMostSheetRows = 1 << 20;

// Writers choose their own prefixes for the namespaces.
bool HasLocalName(absl::string_view name, absl::string_view wanted) {
  return name.substr(name.find(':') + 1) == wanted;
}

std::vector<pugi::xml_node> Children(pugi::xml_node parent, absl::string_view name) {
  std::vector<pugi::xml_node> children;
  for (const pugi::xml_node child : parent) {
    if (HasLocalName(child.name(), name)) children.push_back(child);
  }
  return children;
}

pugi::xml_node Child(pugi::xml_node parent, absl::string_view name) {
  return parent.find_child([&](pugi::xml_node child) { return HasLocalName(child.name(), name); });
}

// Whole, or in runs of different fonts.
std::string RichText(pugi::xml_node item) {
  std::string text = Child(item, "t").child_value();
  for (const pugi::xml_node run : Children(item, "r")) text += Child(run, "t").child_value();
  return text;
}

// From zero, for a reference such as AB12.
int ColumnOfReference(absl::string_view reference) {
  int number = 0;
  for (const char c : reference.substr(0, 4)) {
    if (absl::ascii_isupper(c)) number = 26 * number + (c - 'A' + 1);
  }
  return number - 1;
}

class Workbook {
 public:
  struct Sheet {
    std::string name;
    std::string part;
    bool hidden;
  };

  explicit Workbook(std::string path) : path_(std::move(path)) {}

  absl::Status ReadIndex() {
    pugi::xml_document links;
    RETURN_IF_ERROR(Load("xl/_rels/workbook.xml.rels", links));
    std::map<std::string, std::string> parts;
    for (const pugi::xml_node link : Children(links.document_element(), "Relationship")) {
      const std::string target = link.attribute("Target").value();
      const std::string part = target.starts_with('/') ? target.substr(1) : "xl/" + target;
      const std::string type = link.attribute("Type").value();
      if (type.ends_with("/worksheet")) parts[link.attribute("Id").value()] = part;
      if (type.ends_with("/sharedStrings")) strings_part_ = part;
      if (type.ends_with("/styles")) styles_part_ = part;
    }
    pugi::xml_document book;
    RETURN_IF_ERROR(Load(kWorkbookPart, book));
    from_1904_ = Child(book.document_element(), "workbookPr").attribute("date1904").as_bool();
    for (const pugi::xml_node sheet : Children(Child(book.document_element(), "sheets"), "sheet")) {
      const pugi::xml_attribute id = sheet.find_attribute(
          [](pugi::xml_attribute candidate) { return HasLocalName(candidate.name(), "id"); });
      // Each part serves once, so that a small file cannot name a large one many times.
      if (auto part = parts.extract(id.value())) {
        if (std::ranges::count(sheets_, part.mapped(), &Sheet::part) > 0) continue;
        sheets_.push_back(
            {sheet.attribute("name").value(), part.mapped(),
             absl::string_view(sheet.attribute("state").as_string("visible")) != "visible"});
      }
      if (sheets_.size() > kMostZipMembers) return Damaged("it has too many sheets");
    }
    return absl::OkStatus();
  }

  const std::vector<Sheet>& sheets() const { return sheets_; }

  absl::StatusOr<bool> HoldsSomething(const Sheet& sheet) const {
    pugi::xml_document document;
    RETURN_IF_ERROR(Load(sheet.part, document));
    return std::ranges::any_of(RowsOf(document), [](pugi::xml_node row) {
      return std::any_of(row.begin(), row.end(),
                         [](pugi::xml_node cell) { return !cell.first_child().empty(); });
    });
  }

  absl::StatusOr<std::string> AsCsv(const Sheet& sheet) {
    RETURN_IF_ERROR(ReadStrings());
    RETURN_IF_ERROR(ReadStyles());
    pugi::xml_document document;
    RETURN_IF_ERROR(Load(sheet.part, document));
    std::string csv;
    int number = 0;
    int width = 0;
    for (const pugi::xml_node row : RowsOf(document)) {
      const int stated = row.attribute("r").as_int(number + 1);
      if (stated <= number || stated > kMostSheetRows) return Damaged("its rows are out of order");
      csv.append(stated - std::exchange(number, stated) - 1, '\n');
      RETURN_IF_ERROR(AppendRow(row, width, csv));
    }
    return csv;
  }

 private:
  static std::vector<pugi::xml_node> RowsOf(const pugi::xml_document& sheet) {
    return Children(Child(sheet.document_element(), "sheetData"), "row");
  }

  absl::Status Damaged(absl::string_view cause) const {
    return absl::InvalidArgumentError(absl::StrCat(path_, " is a damaged workbook, since ", cause,
                                                   "; open it and save it again, or as CSV"));
  }

  // The parser expands no entities of a document's own, and fetches nothing.
  absl::Status Load(const std::string& part, pugi::xml_document& document) const {
    ASSIGN_OR_RETURN(ByteSource source, OpenZipMember(path_, part));
    ASSIGN_OR_RETURN(const std::string xml,
                     source.ReadAll(kMostWorkbookBytes, "a workbook's part"));
    if (document.load_buffer(xml.data(), xml.size(),
                             pugi::parse_default | pugi::parse_ws_pcdata_single))
      return absl::OkStatus();
    return Damaged(Excerpt(part) + " is not XML");
  }

  absl::Status ReadStrings() {
    pugi::xml_document document;
    if (!strings_part_.empty()) RETURN_IF_ERROR(Load(strings_part_, document));
    for (const pugi::xml_node item : Children(document.document_element(), "si"))
      strings_.push_back(RichText(item));
    return absl::OkStatus();
  }

  absl::Status ReadStyles() {
    pugi::xml_document document;
    if (!styles_part_.empty()) RETURN_IF_ERROR(Load(styles_part_, document));
    std::map<int, CellFormat> custom;
    for (const pugi::xml_node format :
         Children(Child(document.document_element(), "numFmts"), "numFmt"))
      custom[format.attribute("numFmtId").as_int()] =
          CellFormat(format.attribute("formatCode").value());
    for (const pugi::xml_node style :
         Children(Child(document.document_element(), "cellXfs"), "xf")) {
      const int id = style.attribute("numFmtId").as_int();
      formats_.push_back(custom.contains(id) ? custom[id] : CellFormat::BuiltIn(id));
    }
    return absl::OkStatus();
  }

  absl::StatusOr<std::string> CellText(pugi::xml_node cell) const {
    const absl::string_view type = cell.attribute("t").as_string("n");
    if (type == "inlineStr") return RichText(Child(cell, "is"));
    const std::string value = Child(cell, "v").child_value();
    // A formula that was never worked out must not pass for a gap.
    if (const pugi::xml_node formula = Child(cell, "f");
        !formula.empty() && value.empty() && type != "str")
      return absl::StrCat("=", formula.child_value());
    if (type == "s") {
      if (size_t index = 0; absl::SimpleAtoi(value, &index) && index < strings_.size())
        return strings_[index];
      return Damaged("a cell's text is missing");
    }
    double number = 0;
    if (type != "n" || !absl::SimpleAtod(value, &number)) return value;
    const size_t style = cell.attribute("s").as_uint();
    return (style < formats_.size() ? formats_[style] : CellFormat()).Text(number, from_1904_);
  }

  // A row leaves out its empty cells, so it is made as wide as the widest before it.
  absl::Status AppendRow(pugi::xml_node row, int& width, std::string& csv) const {
    int column = -1;
    int commas = 0;
    for (const pugi::xml_node cell : Children(row, "c")) {
      const pugi::xml_attribute reference = cell.attribute("r");
      const int stated = reference.empty() ? column + 1 : ColumnOfReference(reference.value());
      if (stated <= std::exchange(column, stated) || stated >= kMostSheetColumns)
        return Damaged("its cells are out of order");
      ASSIGN_OR_RETURN(const std::string text, CellText(cell));
      if (text.empty()) continue;
      csv.append(column - std::exchange(commas, column), ',');
      AppendQuotedCell(text, csv);
      if (csv.size() > kMostWorkbookBytes) break;
    }
    width = std::max(width, commas);
    csv.append(width - commas, ',').push_back('\n');
    if (csv.size() <= kMostWorkbookBytes) return absl::OkStatus();
    return absl::InvalidArgumentError(absl::StrCat(path_, " has a sheet of over ",
                                                   kMostWorkbookBytes >> 20,
                                                   " MiB, which is the limit; save it as CSV"));
  }

  std::string path_;
  std::vector<Sheet> sheets_;
  std::string strings_part_;
  std::string styles_part_;
  bool from_1904_ = false;
  std::vector<std::string> strings_;
  std::vector<CellFormat> formats_;
};

}  // namespace

absl::StatusOr<std::vector<std::string>> SheetNames(const std::string& path) {
  Workbook book(path);
  RETURN_IF_ERROR(book.ReadIndex());
  std::vector<std::string> names;
  for (const Workbook::Sheet& sheet : book.sheets()) {
    if (sheet.hidden) continue;
    ASSIGN_OR_RETURN(const bool holds, book.sheets().size() == 1 ? absl::StatusOr<bool>(true)
                                                                 : book.HoldsSomething(sheet));
    if (holds) names.push_back(sheet.name);
  }
  return names;
}

absl::StatusOr<std::string> SheetAsCsv(const std::string& path, const std::string& sheet) {
  Workbook book(path);
  RETURN_IF_ERROR(book.ReadIndex());
  const auto found = std::ranges::find(book.sheets(), sheet, &Workbook::Sheet::name);
  if (found != book.sheets().end()) return book.AsCsv(*found);
  return absl::InvalidArgumentError(absl::StrCat(path, " has no sheet ", Excerpt(sheet)));
}

}  // namespace stdgmrf
