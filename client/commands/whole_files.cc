#include "client/commands/whole_files.h"

#include <algorithm>
#include <map>
#include <set>
#include <unordered_map>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "base/quantity_names.h"
#include "base/status_macros.h"
#include "client/input/table/table_source.h"

namespace stdgmrf {
namespace {

absl::StatusOr<WholeFile> ReadWhole(const SourceFile& source, const InputOptions& options,
                                    absl::FunctionRef<absl::Status(const absl::Status&)> on_fault,
                                    SensorCollector* sensors) {
  WholeFile file = {source};
  const auto keep = [&](const FileReading& row) {
    file.rows.push_back(row);
    return absl::OkStatus();
  };
  ASSIGN_OR_RETURN(file.summary,
                   ReadReadings(source.path, source.Options(options), keep, on_fault, sensors));
  return file;
}

// Whether two files of one sensor each cover the same time, and are not copies of one record.
bool AreRivals(const WholeFile& a, const WholeFile& b) {
  const auto length = [](const WholeFile& file) {
    return file.summary.last_time - file.summary.first_time;
  };
  const absl::Duration shared = std::min(a.summary.last_time, b.summary.last_time) -
                                std::max(a.summary.first_time, b.summary.first_time);
  if (a.rows.empty() || b.rows.empty() || 2 * shared <= std::min(length(a), length(b)))
    return false;
  std::map<absl::Time, double> values;
  for (const FileReading& row : a.rows) values[row.time] = row.value;
  int64_t balance = 0;
  for (const FileReading& row : b.rows) {
    if (const auto same = values.find(row.time); same != values.end())
      balance += same->second == row.value ? 1 : -1;
  }
  return balance <= 0;
}

// Files with the same single column of readings may be one sensor's months, or several sensors.
bool AreSeveralSensors(const std::vector<SourceFile>& sources, const InputOptions& options) {
  const auto readings = std::ranges::count(sources, SourceFile::Role::kMain, &SourceFile::role);
  std::vector<WholeFile> files;
  for (const SourceFile& source : std::span(sources).first(readings > 1 ? readings : 0)) {
    if (!CanBeReadTwice(source.path)) return false;
    // Most files show in their first rows that they have several sensors.
    WholeFile file = {source};
    const auto keep = [&](const FileReading& row) {
      file.rows.push_back(row);
      return row.sensor == file.rows[0].sensor ? absl::OkStatus() : absl::CancelledError();
    };
    const auto summary = ReadReadings(source.path, options.Quiet(), keep,
                                      [](const absl::Status&) { return absl::OkStatus(); });
    if (!summary.ok() || !summary->named_by_headings || summary->sensors.size() != 1) return false;
    file.summary = *summary;
    const auto rivals = [&](const WholeFile& other) {
      return other.summary.sensors == summary->sensors && AreRivals(other, file);
    };
    if (std::ranges::any_of(files, rivals)) return true;
    files.push_back(std::move(file));
  }
  return false;
}

ReadingsFileSummary JointSummary(std::span<const WholeFile> files) {
  ReadingsFileSummary all = files[0].summary;
  std::set<std::string> seen(all.sensors.begin(), all.sensors.end());
  for (const WholeFile& file : files.subspan(1)) {
    const ReadingsFileSummary& summary = file.summary;
    if (summary.first_time < all.first_time) all.first_utc_offset = summary.first_utc_offset;
    all.first_time = std::min(all.first_time, summary.first_time);
    all.last_time = std::max(all.last_time, summary.last_time);
    all.offsets.insert(all.offsets.end(), summary.offsets.begin(), summary.offsets.end());
    all.stays.Add(summary.stays);
    all.sites.insert(summary.sites.begin(), summary.sites.end());
    all.dates_alone = all.dates_alone && summary.dates_alone;
    for (const std::string& sensor : summary.sensors) {
      if (seen.insert(sensor).second) all.sensors.push_back(sensor);
    }
  }
  return all;
}

// A few corrections are usual. So many mean that the sensors or the times were not told apart.
absl::Status CheckFewAreReplaced(std::span<const WholeFile> files) {
  constexpr int64_t kFewestToRefuse = 3;
  struct Placed {
    const FileReading* row;
    const WholeFile* file;
  };
  std::unordered_map<std::string, std::vector<Placed>> by_sensor;
  for (const WholeFile& file : files) {
    for (const FileReading& row : file.rows) by_sensor[row.Series()].push_back({&row, &file});
  }
  int64_t all = 0;
  int64_t replaced = 0;
  std::pair<Placed, Placed> example = {};
  for (auto& [sensor, rows] : by_sensor) {
    std::ranges::stable_sort(rows, {}, [](const Placed& placed) { return placed.row->time; });
    all += std::ssize(rows);
    for (size_t i = 1; i < rows.size(); ++i) {
      if (rows[i].row->time != rows[i - 1].row->time ||
          rows[i].row->value == rows[i - 1].row->value)
        continue;
      if (replaced++ == 0) example = {rows[i - 1], rows[i]};
    }
  }
  if (replaced < kFewestToRefuse || 3 * replaced <= all) return absl::OkStatus();
  const auto& [first, second] = example;
  return absl::InvalidArgumentError(absl::StrCat(
      replaced, " of ", all, " readings would replace another of the same sensor and time, as ",
      second.file->source.path, ":", second.row->line, " does ", first.file->source.path, ":",
      first.row->line, " for ", Excerpt(first.row->sensor), "; ",
      first.file != second.file ? "if each file is one sensor, give --sensor-per-file"
                                : "name the sensors' column with --node-column, or the time of day "
                                  "with --time-part hour=COLUMN",
      "; or let the last one count with --merge-rows"));
}

// Gives each row its final name, and returns the names.
absl::StatusOr<std::vector<std::string>> SettleQuantities(const InputOptions& options,
                                                          std::vector<WholeFile>& files) {
  std::vector<std::string> names;
  const auto position = [&](const std::string& name) {
    const auto same = [&](const std::string& known) { return absl::EqualsIgnoreCase(known, name); };
    const auto found = static_cast<size_t>(std::ranges::find_if(names, same) - names.begin());
    if (found == names.size()) names.push_back(name);
    return found;
  };
  bool unnamed = false;
  for (const WholeFile& file : files) {
    if (file.source.role != SourceFile::Role::kMain) continue;
    unnamed = unnamed || file.summary.quantities.empty();
    for (const std::string& name : file.summary.quantities) position(name);
  }
  if (names.empty() && options.value_columns.size() == 1 && !files[0].summary.named_by_headings)
    names = options.value_columns;
  // Files that name one quantity, and files that name none, hold the same.
  if (unnamed && names.size() != 1) names.insert(names.begin(), kDefaultQuantityName);
  for (WholeFile& file : files) {
    for (FileReading& row : file.rows) {
      if (row.quantity.empty()) continue;
      const size_t number = position(row.quantity);
      row.quantity = number == 0 ? "" : names[number];
    }
    if (file.source.role != SourceFile::Role::kAlso) continue;
    const size_t number = position(file.source.name);
    if (number == 0) {
      return absl::InvalidArgumentError(
          absl::StrCat("--also cannot take the name ", Excerpt(file.source.name),
                       ", which is the first quantity's; choose another, or give it as a FILE"));
    }
    file.source.name = names[number];
  }
  // A file of one quantity is read whatever it calls that.
  if (!CanNameQuantity(names[0])) names[0] = kDefaultQuantityName;
  return names;
}

// A logger's files are headed by what they measure, as in time,pm25 and time,pm10.
bool IsOfTheOneSensor(const WholeFile& file, const ReadingsFileSummary& main) {
  return main.sensors.size() == 1 && file.summary.sensors.size() == 1 && main.named_by_headings &&
         file.summary.named_by_headings;
}

// Adds the sensors that measure only further quantities.
v1::Network WithFurtherSensors(v1::Network network, WholeFiles& all) {
  std::set<std::string> known(all.summary.sensors.begin(), all.summary.sensors.end());
  for (WholeFile& file : all.files) {
    if (file.source.role != SourceFile::Role::kAlso) continue;
    const bool same_sensor = IsOfTheOneSensor(file, all.summary);
    for (FileReading& row : file.rows) {
      if (same_sensor) row.sensor = all.summary.sensors[0];
      if (known.insert(row.sensor).second) network.add_sensors()->set_id(row.sensor);
    }
  }
  return network;
}

// A network has positions for all its sensors, or for none.
v1::Network WithPositionsOrNone(v1::Network network, const InputOptions& options) {
  const auto unplaced = std::ranges::find_if_not(network.sensors(), HasPosition);
  if (unplaced == network.sensors().end() || std::ranges::none_of(network.sensors(), HasPosition))
    return network;
  options.on_note(absl::StrCat("sensor ", Excerpt(unplaced->id()),
                               " has no position, so none are used; --nodes can give them all"));
  for (v1::Sensor& sensor : *network.mutable_sensors()) sensor.clear_position();
  return network;
}

}  // namespace

InputOptions NetworkOptions(const FileJob& job, const InputOptions& options) {
  const bool serves_both = std::ranges::count(job.ingest.files, job.create.files.nodes) > 0;
  return serves_both ? options : options.ForSideFile();
}

absl::StatusOr<WholeFiles> WholeFiles::Read(
    const FileJob& job, InputOptions options,
    absl::FunctionRef<absl::Status(const absl::Status&)> on_fault) {
  ASSIGN_OR_RETURN(const std::vector<SourceFile> sources, SourceFiles(job.ingest, options));
  const NetworkFiles& network = job.create.files;
  if (!network.nodes.empty()) {
    options.find_sensor = SensorLookup([&network, quiet = NetworkOptions(job, options).Quiet()] {
      // A fault in the file is reported when the model is created.
      return CanBeReadTwice(network.nodes)
                 ? ReadNetwork({network.nodes}, quiet).value_or(v1::Network())
                 : v1::Network();
    });
  } else if (!options.merge_rows && AreSeveralSensors(sources, options)) {
    options.sensor_per_file = true;
    options.on_note(
        "the files cover the same times, so each is taken for a sensor, and named by its file");
  }
  WholeFiles all;
  SensorCollector sensors;
  for (const SourceFile& source : sources) {
    const bool readings = source.role == SourceFile::Role::kMain;
    all.main_count += readings ? 1 : 0;
    ASSIGN_OR_RETURN(WholeFile file,
                     ReadWhole(source, options, on_fault,
                               readings && network.nodes.empty() ? &sensors : nullptr));
    const std::string lack = source.path + " holds no values" +
                             (file.summary.filtered_rows > 0 ? " that --where keeps" : "");
    const bool last =
        all.files.size() + 1 == sources.size() || sources[all.files.size() + 1].role != source.role;
    // One of several sensors may have been silent throughout.
    const bool alone =
        !readings || (last && std::ranges::all_of(all.files, [](const WholeFile& whole_file) {
                        return whole_file.rows.empty();
                      }));
    if (file.rows.empty() && alone) return absl::InvalidArgumentError(lack);
    if (file.rows.empty()) options.on_note(lack);
    all.files.push_back(std::move(file));
  }
  all.summary = JointSummary(all.main());
  ASSIGN_OR_RETURN(all.quantities, SettleQuantities(options, all.files));
  if (!options.merge_rows) RETURN_IF_ERROR(CheckFewAreReplaced(all.main()));
  if (network.nodes.empty())
    all.sensors = WithPositionsOrNone(WithFurtherSensors(sensors.network(), all), options);
  return all;
}

}  // namespace stdgmrf
