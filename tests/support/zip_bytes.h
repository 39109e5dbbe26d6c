// Zip archives and workbooks, made in memory.

#pragma once

#include <archive.h>
#include <archive_entry.h>

#include <map>
#include <string>

namespace stdgmrf {

// The members are given by name.
inline std::string ZipBytes(const std::map<std::string, std::string>& members) {
  std::string bytes;
  archive* writer = archive_write_new();
  archive_write_set_format_zip(writer);
  archive_write_set_bytes_in_last_block(writer, 1);
  const auto append = [](archive*, void* target, const void* data, size_t size) {
    static_cast<std::string*>(target)->append(static_cast<const char*>(data), size);
    return static_cast<la_ssize_t>(size);
  };
  archive_write_open(writer, &bytes, nullptr, append, nullptr);
  for (const auto& [name, content] : members) {
    archive_entry* entry = archive_entry_new();
    archive_entry_set_pathname(entry, name.c_str());
    archive_entry_set_filetype(entry, AE_IFREG);
    archive_entry_set_size(entry, std::ssize(content));
    archive_write_header(writer, entry);
    archive_write_data(writer, content.data(), content.size());
    archive_entry_free(entry);
  }
  archive_write_free(writer);
  return bytes;
}

// Each sheet is given by its name, and the XML of its rows. The shared strings are "time" and "a".
// Style 1 is a date with a time of day, and style 2 pads a number to three digits.
inline std::string WorkbookBytes(const std::map<std::string, std::string>& sheets) {
  std::map<std::string, std::string> parts = {
      {"xl/sharedStrings.xml",
       "<sst><si><r><t>ti</t></r><r><t>me</t></r></si><si><t>a</t></si></sst>"},
      {"xl/styles.xml",
       R"(<styleSheet><numFmts><numFmt numFmtId="164" formatCode="000"/></numFmts><cellXfs>)"
       R"(<xf numFmtId="0"/><xf numFmtId="22"/><xf numFmtId="164"/></cellXfs></styleSheet>)"}};
  std::string list;
  std::string links =
      "<Relationship Type='/sharedStrings' Target='sharedStrings.xml'/>"
      "<Relationship Type='/styles' Target='/xl/styles.xml'/>";
  for (const auto& [name, rows] : sheets) {
    const std::string id = std::to_string(parts.size());
    list.append("<sheet name='").append(name).append("' r:id='").append(id).append("'/>");
    links.append("<Relationship Type='/worksheet' Id='")
        .append(id)
        .append("' Target='worksheets/")
        .append(id)
        .append(".xml'/>");
    parts["xl/worksheets/" + id + ".xml"] =
        "<worksheet><sheetData>" + rows + "</sheetData></worksheet>";
  }
  parts["xl/workbook.xml"] = "<workbook><sheets>" + list + "</sheets></workbook>";
  parts["xl/_rels/workbook.xml.rels"] = "<Relationships>" + links + "</Relationships>";
  return ZipBytes(parts);
}

}  // namespace stdgmrf
