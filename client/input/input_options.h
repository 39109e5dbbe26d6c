// What a user may say about their files. Guesses fill only what these leave open. docs/files.md
// has their flags.

#pragma once

#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "base/time_grid.h"

namespace stdgmrf {

namespace v1 {
class Inspection;
}
class Archive;

// Of a date whose year does not come first, or has two digits.
enum class DateOrder { kUnknown, kDayFirst, kMonthFirst, kYearFirst };

// Which of the two instants a local time is, when the clocks go back.
enum class RepeatedHour { kRefuse, kFirst, kSecond, kFileOrder };

// What the headings over several columns of readings name.
enum class HeadingsMean { kUnknown, kSensor, kHour, kDay, kMonth, kTime };

struct TimeConventions {
  DateOrder date_order = DateOrder::kUnknown;
  std::optional<absl::TimeZone> zone;       // Of times that name none.
  std::optional<absl::TimeZone> date_zone;  // In its place, for a date alone.
};

// A network's own spelling of an id, if it has that sensor.
using SensorFinder = std::function<std::optional<std::string>(const std::string& id)>;

struct InputOptions {
  // For a second pass over a file, which tells the user nothing.
  InputOptions Quiet() const {
    InputOptions quiet = *this;
    quiet.on_note = [](const std::string&) {};
    quiet.on_progress = nullptr;
    quiet.on_idle = nullptr;
    quiet.inspection = nullptr;
    return quiet;
  }

  // For a file beside the main files of readings, such as their nodes or a covariate.
  InputOptions ForSideFile() const {
    InputOptions side = *this;
    side.beside_main_files = true;
    side.delimiter = 0;
    side.first_line = 1;
    side.last_line = std::numeric_limits<int64_t>::max();
    return side;
  }

  bool Knows(const std::string& id) const { return find_sensor && find_sensor(id); }

  // Any name that iconv knows. A byte-order mark overrides it.
  std::string encoding;
  char delimiter = 0;
  int64_t first_line = 1;
  int64_t last_line = std::numeric_limits<int64_t>::max();
  // In place of the header. "-" leaves a column out, and a last "..." all further ones.
  std::vector<std::string> columns;
  std::vector<std::string> ignored_columns;  // Headings, or patterns with * and ?.
  std::vector<std::string> filled_down;      // Columns whose empty cells mean the one above.

  std::string time_column;
  std::string date_column;
  std::vector<std::string> time_parts;    // PART=COLUMN
  std::vector<std::string> node_columns;  // Joined by dashes into an id.
  std::vector<std::string> value_columns;
  std::string sd_column;
  std::string span_column;
  std::string quantity_column;
  HeadingsMean headings = HeadingsMean::kUnknown;
  // Of a nodes or places file, besides the elevation. The file must have the first kind.
  std::vector<std::string> feature_columns;
  std::vector<std::string> optional_feature_columns;
  // Of a file that is all one covariate or quantity. Heads its values, if a long file has such a
  // column.
  std::string series_name;
  std::vector<std::string> known_quantities;  // The model's, if it exists.
  std::string sensor_id;           // Of a file that has one sensor, and does not name it.
  bool sensor_per_file = false;    // Each file is such a one, and its name is the id.
  bool merge_rows = false;         // Even where they look like those of several sensors.
  bool follow_moves = false;       // Rows with another position move their sensor from then on.
  bool skip_bad_rows = false;      // Where a command would stop at the first.
  bool beside_main_files = false;  // Whether flags may be meant for other files of readings.
  // Null if the files themselves define the sensors.
  SensorFinder find_sensor = nullptr;
  bool network_is_served = false;  // No flag can then add a sensor to it.

  std::vector<std::string> where;  // COLUMN=TEXT or COLUMN!=TEXT
  std::vector<std::string> missing;
  std::vector<std::string> marks;         // Text beside a number, which is passed over.
  std::vector<std::string> replacements;  // TEXT=READING
  std::string decimal_marks;              // Any other mark between digits groups thousands.

  std::string time_format;               // See time/time_format.h.
  std::vector<std::string> month_names;  // All twelve, or none for the English ones.
  TimeConventions times;
  RepeatedHour repeated_hour = RepeatedHour::kRefuse;
  StepLength stamp_lag;  // How long after the start of its period a reading is stamped.

  // Told of whatever was assumed.
  std::function<void(const std::string&)> on_note = [](const std::string&) {};
  // Told how many of a regular file's bytes have been read.
  std::function<void(int64_t done, int64_t total)> on_progress = nullptr;
  // Called before waiting for a pipe that has gone quiet. With it, a pipe is taken for a live feed,
  // whose first rows must not wait for later ones.
  std::function<absl::Status()> on_idle = nullptr;
  // Gets the plan of each table, if it is set.
  v1::Inspection* inspection = nullptr;
  // If it is set, it keeps the last archive open, so that its index is read once for all its
  // tables.
  std::shared_ptr<std::shared_ptr<Archive>> last_archive;
};

}  // namespace stdgmrf
