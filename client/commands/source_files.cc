#include "client/commands/source_files.h"

#include <map>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/quantity_names.h"
#include "base/status_macros.h"
#include "client/input/table/table_source.h"

namespace stdgmrf {
namespace {

absl::Status AddNamed(const char* flag, const char* example, SourceFile::Role role,
                      const std::vector<std::string>& values, std::vector<SourceFile>& files) {
  for (const std::string& value : values) {
    const size_t equals = value.find('=');
    if (equals == 0 || equals == std::string::npos) {
      return absl::InvalidArgumentError(
          absl::StrCat(flag, " is ", Excerpt(value), "; it must be NAME=FILE, such as ", example));
    }
    if (role == SourceFile::Role::kAlso && value.substr(0, equals) == kDefaultQuantityName) {
      return absl::InvalidArgumentError(
          "--also cannot take the name \"value\", which is the first quantity's; choose another");
    }
    files.push_back({value.substr(equals + 1), role, value.substr(0, equals)});
  }
  return absl::OkStatus();
}

}  // namespace

InputOptions SourceFile::Options(InputOptions given) const {
  given.series_name = name;
  if (role == Role::kMain) return given;
  given.value_columns.clear();
  given.sd_column.clear();
  given.span_column.clear();
  return given.ForSideFile();
}

absl::StatusOr<std::vector<SourceFile>> SourceFiles(const IngestFlags& flags,
                                                    const InputOptions& options) {
  std::vector<SourceFile> given;
  given.reserve(flags.files.size() + flags.also.size() + flags.covariates.size());
  for (const std::string& path : flags.files)
    given.push_back({path, SourceFile::Role::kMain, flags.quantity});
  RETURN_IF_ERROR(AddNamed("--also", "pm10=pm10.csv", SourceFile::Role::kAlso, flags.also, given));
  RETURN_IF_ERROR(AddNamed("--covariate", "wind_u=u.csv", SourceFile::Role::kCovariate,
                           flags.covariates, given));
  std::vector<SourceFile> files;
  std::map<std::pair<std::string, std::string>, std::string> named;
  for (const SourceFile& file : given) {
    ASSIGN_OR_RETURN(const std::vector<std::string> tables,
                     ReadingsTablesIn(file.path, file.Options(options)));
    for (const std::string& path : tables) {
      files.push_back({path, file.role, file.name});
      const auto [earlier, fresh] = named.try_emplace({file.name, TableName(path)}, path);
      if (!fresh && options.sensor_per_file)
        options.on_note(
            absl::StrCat(earlier->second, " and ", path, " have one name, and so are one sensor"));
    }
  }
  return files;
}

}  // namespace stdgmrf
