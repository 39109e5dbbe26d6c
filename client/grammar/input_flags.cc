// The flags that describe files.

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "client/grammar/grammar.h"
#include "client/input/table/cell_reader.h"
#include "client/input/table/cell_text.h"
#include "client/input/time/time_format.h"

namespace stdgmrf {
namespace {

template <class Value>
Value OrUsageError(const char* flag, absl::StatusOr<Value> result) {
  if (!result.ok()) throw CLI::ValidationError(flag, std::string(result.status().message()));
  return *std::move(result);
}

template <class Enum>
void AddChoice(CLI::App& command, const char* flag, Enum& value,
               const std::map<std::string, Enum>& choices, const char* help) {
  command
      .add_option_function<std::string>(
          flag, [&value, choices](const std::string& word) { value = choices.at(word); }, help)
      ->check(CLI::IsMember(choices));
}

// `set` returns false for a text that breaks the rule.
void AddChecked(CLI::App& command, const char* flag, const char* rule,
                const std::function<bool(const std::string&)>& set, const char* help) {
  const auto take = [=](const std::string& text) {
    if (!set(text)) throw CLI::ValidationError(flag, std::string("it must be ") + rule);
  };
  command.add_option_function<std::string>(flag, take, help);
}

// Those that say where a table is in its file, and what its columns are called.
void AddTableFlags(CLI::App& command, InputOptions& input) {
  command.add_option("--encoding", input.encoding,
                     "Such as ISO-8859-2 [UTF-8, UTF-16 or windows-1252]");
  AddChecked(
      command, "--delimiter", "one character, tab or space",
      [&input](const std::string& text) {
        input.delimiter = text == "tab" || text == "\\t" ? '\t'
                          : text == "space"              ? ' '
                          : text.size() == 1             ? text[0]
                                                         : '"';
        return input.delimiter != '"';
      },
      "The character between cells, or tab or space");
  AddChecked(
      command, "--lines", "FIRST,LAST, such as 12,400 or 12,",
      [&input](const std::string& text) {
        const std::vector<absl::string_view> ends = absl::StrSplit(text, ',');
        return ends.size() == 2 &&
               (ends[0].empty() || absl::SimpleAtoi(ends[0], &input.first_line)) &&
               (ends[1].empty() || absl::SimpleAtoi(ends[1], &input.last_line)) &&
               input.first_line >= 1 && input.first_line <= input.last_line;
      },
      "FIRST,LAST of the lines that hold the table; either may be empty");
  AddChecked(
      command, "--columns", "names between commas, such as time,node,value",
      [&input](const std::string& text) {
        return SplitRow(text, ',', input.columns) && text != "...";
      },
      "NAME,NAME,... in place of a header; - leaves one out, and a last ... all the rest");
  command
      .add_option("--ignore-column", input.ignored_columns,
                  "A heading, or a pattern such as '*_flag'; may be repeated")
      ->allow_extra_args(false);
  AddChecked(
      command, "--decimal-mark", "a point, a comma, or both",
      [&input](const std::string& text) {
        input.decimal_marks = text;
        return !text.empty() && text.find_first_not_of(".,") == std::string::npos;
      },
      ". or , in numbers whose thousands may be grouped");
}

// Those that say what unusual cells mean.
void AddCellFlags(CLI::App& command, InputOptions& input) {
  command
      .add_option("--missing", input.missing,
                  "A code for no reading, such as -999; may be repeated")
      ->allow_extra_args(false);
  command
      .add_option("--mark", input.marks,
                  "Text beside a number to pass over, such as kg; may be repeated")
      ->allow_extra_args(false);
  command
      .add_option("--replace", input.replacements,
                  "TEXT=READING, such as calm=0 or 'ND=<0.5'; may be repeated")
      ->allow_extra_args(false)
      ->check([](const std::string& text) {
        return ReplacementSign(text) == std::string::npos ? "it must be TEXT=READING" : "";
      });
  command.add_flag("--skip-bad-rows", input.skip_bad_rows,
                   "Pass over what cannot be read, with a note");
}

}  // namespace

void Grammar::AddZoneFlag(CLI::App& command) {
  command.add_option_function<std::string>(
      "--timezone",
      [this](const std::string& name) {
        flags_.invocation.input.times.zone = OrUsageError("--timezone", ParseZone(name));
      },
      "Of days, and of times that name none, such as Europe/Paris or +08:00 [UTC]");
}

void Grammar::AddInputFlags(CLI::App& command) {
  InputOptions& input = flags_.invocation.input;
  command.option_defaults()->group("File flags");
  const auto add_list = [&](const char* flag, std::vector<std::string>& list, const char* help) {
    command.add_option(flag, list, help)->allow_extra_args(false);
  };
  AddTableFlags(command, input);
  add_list("--node-column", input.node_columns,
           "Holds the sensors' ids; several are joined with dashes");
  add_list("--feature", input.feature_columns,
           "A numeric column that describes each site, as elevation does; may be repeated");
  add_list("--where", input.where,
           "COLUMN=TEXT or COLUMN!=TEXT keeps only such rows; may be repeated");
  AddZoneFlag(command);
  if (command.get_option_no_throw("FILE") != nullptr) {
    add_list(
        "--value-column", input.value_columns,
        "Holds the readings; may be repeated, for several quantities or a wide file's sensors");
    command.add_option("--quantity-column", input.quantity_column, "Names each row's quantity");
    command.add_option("--time-column", input.time_column, "Holds the times");
    command.add_option("--date-column", input.date_column,
                       "Holds the dates, where they stand apart");
    add_list("--time-part", input.time_parts,
             "PART=COLUMN, for year, quarter, month, week, day, doy, hour, minute, second, or a "
             "period such as 30m");
    command.add_option("--sd-column", input.sd_column, "Holds each reading's own noise sd");
    command.add_option("--span-column", input.span_column,
                       "Holds how many steps each total covers, ending with its own");
    command.add_flag("--follow-moves", input.follow_moves,
                     "A row with another position moves its sensor from then on");
    CLI::Option* id =
        command.add_option("--sensor-id", input.sensor_id, "Of a file with one sensor");
    command
        .add_flag("--sensor-per-file", input.sensor_per_file,
                  "Each file or sheet is one sensor, and its name the id")
        ->excludes(id);
    command.add_flag("--merge-rows", input.merge_rows,
                     "Take rows for one sensor's, even if they look like several");
    AddChoice(command, "--headings", input.headings,
              {{"sensor", HeadingsMean::kSensor},
               {"hour", HeadingsMean::kHour},
               {"day", HeadingsMean::kDay},
               {"month", HeadingsMean::kMonth},
               {"time", HeadingsMean::kTime}},
              "What the headings over the readings name");
    add_list("--fill-down", input.filled_down,
             "A column whose empty cells mean the one above; may be repeated");
    AddCellFlags(command, input);
    command
        .add_option("--time-format", input.time_format,
                    "As in strptime, where * skips text; or such as 'seconds since 2024-03-01'")
        ->check(
            [](const std::string& text) { return std::string(CheckTimeFormat(text).message()); });
    AddChecked(
        command, "--month-names", "twelve names between commas, as the file spells them",
        [&input](const std::string& text) {
          input.month_names = absl::StrSplit(text, ',', absl::SkipWhitespace());
          return input.month_names.size() == 12;
        },
        "NAME,NAME,... from January on, where they are not English");
    AddChoice(command, "--date-order", input.times.date_order,
              {{"dmy", DateOrder::kDayFirst},
               {"mdy", DateOrder::kMonthFirst},
               {"ymd", DateOrder::kYearFirst}},
              "Of dates such as 03/04/2024");
    AddChoice(command, "--repeated-hour", input.repeated_hour,
              {{"first", RepeatedHour::kFirst},
               {"second", RepeatedHour::kSecond},
               {"file-order", RepeatedHour::kFileOrder}},
              "Which 02:30 is meant when the clocks go back");
    command.add_option_function<std::string>(
        "--stamps-end",
        [&input](const std::string& text) {
          input.stamp_lag = OrUsageError("--stamps-end", ParseStepLength(text));
        },
        "Times mark the end of a period this long, such as 1h");
  }
  command.option_defaults()->group("Options");
}

}  // namespace stdgmrf
