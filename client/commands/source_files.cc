#include "client/commands/source_files.h"

#include <map>
#include <memory>
#include <unordered_set>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/input/table_source.h"

namespace stdgmrf {

InputOptions SourceFile::Options(InputOptions given) const {
  if (covariate.empty()) return given;
  given.covariate_name = covariate;
  given.value_columns.clear();
  given.sd_column.clear();
  return given;
}

absl::StatusOr<std::vector<SourceFile>> SourceFiles(const IngestFlags& flags,
                                                    const InputOptions& options) {
  std::vector<SourceFile> given;
  given.reserve(flags.files.size() + flags.covariates.size());
  for (const std::string& path : flags.files) given.push_back({path});
  for (const std::string& flag : flags.covariates) {
    const size_t equals = flag.find('=');
    if (equals == 0 || equals == std::string::npos) {
      return absl::InvalidArgumentError(absl::StrCat(
          "--covariate is ", Excerpt(flag), "; it must be NAME=FILE, such as wind_u=u.csv"));
    }
    given.push_back({flag.substr(equals + 1), flag.substr(0, equals)});
  }
  std::vector<SourceFile> files;
  std::map<std::pair<std::string, std::string>, std::string> named;
  for (const SourceFile& file : given) {
    ASSIGN_OR_RETURN(const std::vector<std::string> tables, ReadingsTablesIn(file.path, options));
    for (const std::string& path : tables) {
      files.push_back({path, file.covariate});
      const auto [earlier, fresh] = named.try_emplace({file.covariate, TableName(path)}, path);
      if (!fresh && options.sensor_per_file)
        options.on_note(
            absl::StrCat(earlier->second, " and ", path, " have one name, and so are one sensor"));
    }
  }
  return files;
}

std::function<bool(const std::string&)> SensorLookup(std::function<v1::Network()> fetch) {
  using Ids = std::optional<std::unordered_set<std::string>>;
  return [fetch = std::move(fetch), ids = std::make_shared<Ids>()](const std::string& id) {
    if (!*ids) {
      const v1::Network network = fetch();
      ids->emplace();
      for (const v1::Sensor& sensor : network.sensors()) (*ids)->insert(sensor.id());
    }
    return (*ids)->contains(id);
  };
}

}  // namespace stdgmrf
