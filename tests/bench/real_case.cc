#include "tests/bench/real_case.h"

#include <algorithm>

#include "base/status_macros.h"
#include "client/input/layout/network_files.h"
#include "client/input/layout/readings_file.h"
#include "client/input/time/times.h"

namespace stdgmrf {

std::vector<std::filesystem::path> RealCaseFolders() {
  std::vector<std::filesystem::path> folders;
  std::error_code absent;
  for (const auto& entry : std::filesystem::directory_iterator(STDGMRF_DATA_DIR, absent)) {
    if (std::filesystem::exists(entry.path() / "readings.csv", absent)) folders.push_back(entry);
  }
  std::ranges::sort(folders);
  return folders;
}

absl::StatusOr<RealCase> ReadRealCase(const std::filesystem::path& folder) {
  InputOptions options;
  options.on_note = [](const std::string&) {};
  NetworkFiles files = {folder / "nodes.csv"};
  if (std::filesystem::exists(folder / "edges.csv")) files.edges = folder / "edges.csv";
  v1::Model model;
  ASSIGN_OR_RETURN(*model.mutable_network(), ReadNetwork(files, options));
  std::vector<FileReading> rows;
  const auto keep = [&](const FileReading& row) { return rows.push_back(row), absl::OkStatus(); };
  RETURN_IF_ERROR(
      ReadReadings(folder / "readings.csv", options, keep, [](const absl::Status& fault) {
        return fault;
      }).status());
  const absl::Time start = rows.at(0).time;
  const auto later = std::ranges::upper_bound(rows, start, {}, &FileReading::time);
  *model.mutable_step() = MessageOf(rows.at(later - rows.begin()).time - start);

  RealCase data;
  ASSIGN_OR_RETURN(data.spec, ModelSpec::Create(model));
  const auto step_of = [&](absl::Time time) {
    return data.spec->grid.StepOf(absl::ToUnixMicros(time));
  };
  const auto index_of = [&](absl::Time time) {
    return static_cast<int>(step_of(time) - step_of(start));
  };
  data.readings = {step_of(start), index_of(rows.back().time) + 1, data.spec->network->sensors()};
  for (const FileReading& row : rows) {
    ASSIGN_OR_RETURN(const int node, data.spec->sensors.NodeOf(row.sensor));
    data.readings.value[data.readings.Index(index_of(row.time), node)] = row.value;
  }
  return data;
}

}  // namespace stdgmrf
