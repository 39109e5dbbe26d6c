#include "client/input/table/table_source.h"

#include <algorithm>
#include <array>
#include <filesystem>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "base/status_macros.h"
#include "base/visible_text.h"
#include "client/input/bytes/gzip.h"
#include "client/input/bytes/zip_file.h"
#include "client/input/table/cell_text.h"
#include "client/input/table/geojson.h"
#include "client/input/table/workbook.h"
#include "proto/forms/geojson.h"

namespace stdgmrf {

// A zip archive, which may be a workbook.
class Archive {
 public:
  explicit Archive(ZipFile zip) : zip_(std::move(zip)) {}
  Archive(const Archive&) = delete;
  Archive& operator=(const Archive&) = delete;

  static absl::StatusOr<std::shared_ptr<Archive>> Open(const std::string& path,
                                                       const InputOptions& options) {
    std::shared_ptr<Archive> unkept;
    std::shared_ptr<Archive>& last = options.last_archive ? *options.last_archive : unkept;
    if (last && last->zip_.path() == path) return last;
    ASSIGN_OR_RETURN(ZipFile zip, ZipFile::Open(path));
    if (zip.Has("META-INF/manifest.xml") || zip.Has("xl/workbook.bin")) {
      return absl::InvalidArgumentError(path +
                                        " is an .ods or .xlsb workbook; save it as .xlsx or CSV");
    }
    auto archive = std::make_shared<Archive>(std::move(zip));
    if (archive->zip_.Has(kWorkbookPart)) {
      ASSIGN_OR_RETURN(archive->book_, Workbook::Open(archive->zip_));
    }
    return last = archive;
  }

  absl::StatusOr<std::vector<std::string>> Tables() {
    if (book_) return book_->SheetNames();
    std::vector<std::string> members = zip_.members();
    // What macOS adds to an archive.
    std::erase_if(members, [](const std::string& name) {
      return name.starts_with("__MACOSX/") || name.ends_with(".DS_Store");
    });
    return members;
  }

  // `table` is empty for its only one.
  absl::StatusOr<ByteSource> OpenTable(std::string table) {
    const std::string& path = zip_.path();
    const std::string name = table.empty() ? path : absl::StrCat(path, "/", Visible(table));
    if (table.empty()) {
      ASSIGN_OR_RETURN(const std::vector<std::string> tables, Tables());
      if (tables.empty()) return absl::InvalidArgumentError(path + " is empty");
      if (tables.size() > 1) {
        return absl::InvalidArgumentError(
            absl::StrCat(path, " holds ", tables.size(), " tables, such as ", Excerpt(tables[0]),
                         " and ", Excerpt(tables[1]), "; name one, as in ", path, "/NAME"));
      }
      table = tables[0];
    }
    if (!book_) return zip_.OpenMember(table);
    ASSIGN_OR_RETURN(std::string csv, book_->AsCsv(table));
    return ByteSource::OfText(name, /*can_reopen=*/true, std::move(csv));
  }

 private:
  ZipFile zip_;
  std::optional<Workbook> book_;
};

namespace {

constexpr absl::string_view kZipMagic = "PK\x03\x04";
constexpr absl::string_view kUtf8Mark = "\xef\xbb\xbf";
constexpr const char* kNetCdfAdvice =
    "NetCDF or HDF5; in Python, convert it with "
    "xarray.open_dataset('in.nc').to_dataframe().to_csv('out.csv')";
constexpr const char* kPackedAdvice =
    "packed in a form that is not read; unpack it, or use gzip or zip";

struct ForeignFormat {
  absl::string_view magic;
  const char* advice;
};

constexpr std::array<ForeignFormat, 14> kForeignFormats = {
    {{"PAR1",
      "Parquet; in Python, convert it with pandas.read_parquet('in.parquet').to_csv('out.csv')"},
     {"ARROW1",
      "Arrow; in Python, convert it with pandas.read_feather('in.arrow').to_csv('out.csv')"},
     {"CDF\x01", kNetCdfAdvice},
     {"CDF\x02", kNetCdfAdvice},
     {"CDF\x05", kNetCdfAdvice},
     {"\x89HDF", kNetCdfAdvice},
     {"\xd0\xcf\x11\xe0", "an old .xls workbook, or one with a password; save it as .xlsx or CSV"},
     {"SQLite format", "a SQLite database; export a table with sqlite3 -csv -header"},
     {kZipMagic,
      "a zip archive or a workbook, which must be a file of its own; save or unpack it first"},
     {"\xfd\x37zX", kPackedAdvice},
     {"\x28\xb5\x2f\xfd", kPackedAdvice},
     {"BZh9", kPackedAdvice},
     {"7z\xbc\xaf", kPackedAdvice},
     {"Rar!", kPackedAdvice}}};

bool IsRegularFile(const std::filesystem::path& path) {
  std::error_code ignored;
  return std::filesystem::is_regular_file(path, ignored);
}

bool IsZipFile(const std::string& path) {
  if (path == "-" || !IsRegularFile(path)) return false;
  absl::StatusOr<ByteSource> file = ByteSource::OfFile(path, {});
  return file.ok() && absl::StartsWith(file->Peek(kZipMagic.size()).value_or(""), kZipMagic);
}

absl::StatusOr<ByteSource> OpenFileOrPart(const std::string& path, const InputOptions& options) {
  for (size_t end = path.size(); end > 0 && end != std::string::npos;
       end = path.rfind('/', end - 1)) {
    if (!IsZipFile(path.substr(0, end))) continue;
    ASSIGN_OR_RETURN(const auto archive, Archive::Open(path.substr(0, end), options));
    return archive->OpenTable(path.substr(std::min(end + 1, path.size())));
  }
  return ByteSource::OfFile(path, options);
}

// A title may start with a bracket too, but not with what follows one in JSON.
bool StartsAsJson(absl::string_view text) {
  text = absl::StripLeadingAsciiWhitespace(absl::StripPrefix(text, kUtf8Mark));
  const bool list = absl::ConsumePrefix(&text, "[");
  if (!list && !absl::ConsumePrefix(&text, "{")) return false;
  text = absl::StripLeadingAsciiWhitespace(text);
  return !text.empty() && (list ? text[0] == '{' || text[0] == '[' : text[0] == '"');
}

absl::StatusOr<ByteSource> OpenJson(ByteSource source, const InputOptions& options) {
  ASSIGN_OR_RETURN(const std::string start, source.Peek(ByteSource::kChunkBytes));
  if (!absl::StrContains(start, "\"Feature") && !absl::StrContains(start, "\"geometry\"")) {
    return absl::InvalidArgumentError(
        source.name() +
        " is JSON, of which only GeoJSON is read; in Python, convert a list of records with "
        "pandas.json_normalize(records).to_csv('out.csv'), or use jq's @csv");
  }
  ASSIGN_OR_RETURN(const std::string json, source.ReadAll(kMostGeoJsonBytes, "GeoJSON"));
  ASSIGN_OR_RETURN(std::string csv, GeoJsonAsCsv(source.name(), json, options));
  ByteSource table = ByteSource::OfText(source.name(), source.can_reopen(), std::move(csv));
  table.set_row_name("feature");
  return table;
}

}  // namespace

absl::StatusOr<ByteSource> OpenTable(const std::string& path, const InputOptions& options) {
  // Shorter than any header and row, so that a live pipe is not kept waiting.
  constexpr size_t kSniffedBytes = 13;
  ASSIGN_OR_RETURN(ByteSource source, OpenFileOrPart(path, options));
  ASSIGN_OR_RETURN(std::string start, source.Peek(kSniffedBytes));
  if (start.starts_with("\x1f\x8b")) {
    source = Gunzipped(std::move(source));
    ASSIGN_OR_RETURN(start, source.Peek(kSniffedBytes));
  }
  for (const ForeignFormat& format : kForeignFormats) {
    if (absl::StartsWith(start, format.magic))
      return absl::InvalidArgumentError(absl::StrCat(source.name(), " is ", format.advice));
  }
  return StartsAsJson(start) ? OpenJson(std::move(source), options) : std::move(source);
}

absl::StatusOr<std::vector<std::string>> TablesIn(const std::string& path,
                                                  const InputOptions& options) {
  if (!IsZipFile(path)) return std::vector{path};
  ASSIGN_OR_RETURN(const auto archive, Archive::Open(path, options));
  ASSIGN_OR_RETURN(std::vector<std::string> tables, archive->Tables());
  if (tables.size() < 2) return std::vector{path};
  for (std::string& table : tables) table = absl::StrCat(path, "/", table);
  return tables;
}

bool CanBeReadTwice(const std::string& path) {
  std::error_code ignored;
  return path != "-" && (IsRegularFile(path) || !std::filesystem::exists(path, ignored));
}

std::string TableName(const std::string& path) {
  std::string name = path.substr(path.rfind('/') + 1);
  for (const absl::string_view ending :
       {".gz", ".zip", ".xlsx", ".csv", ".tsv", ".txt", ".dat", ".rdb", ".tab", ".log", ".asc"}) {
    if (name.size() > ending.size() && absl::EndsWithIgnoreCase(name, ending))
      name.resize(name.size() - ending.size());
  }
  return name;
}

}  // namespace stdgmrf
