// What each column of a file of readings is. Flags set any part of the plan, headings settle most
// of the rest, and the first rows' cells what remains. `inspect` prints it.

#pragma once

#include <map>
#include <string>
#include <vector>

#include "client/input/layout/sensor_columns.h"
#include "client/input/table/row_filter.h"
#include "client/input/time/headed_times.h"

namespace stdgmrf {

struct ReadingPlan {
  // May look at the first rows. Notes any choice that the headings did not make plain. After an
  // error it holds what was settled before.
  absl::Status Make(CsvTable& table);

  // The columns with a heading that it does not use, and was not told to ignore.
  std::vector<int> Spare(const CsvTable& table) const;
  // Those, the ignored ones, and further times.
  std::vector<int> LeftOut(const CsvTable& table) const;

  TimeColumns time;
  HeadedTimes headed;
  SensorColumns sensor;  // Without an id in a wide file.
  std::vector<int> values;
  std::vector<std::string> ids;    // Of each value, in a wide file.
  bool named_by_headings = false;  // Whether those come from the header.
  std::optional<int> sd;
  std::optional<int> span;
  // The quantity of each value, where the headings tell. Otherwise empty.
  std::vector<std::string> value_quantities;
  std::optional<int> quantity;  // The column that names each row's quantity.
  // Those that say more of what is measured, such as its unit, and so must not change within a
  // quantity.
  std::vector<int> constants;
  RowFilter filter;
  // Why a column is used or left out, where neither a flag nor its heading is the whole reason.
  std::map<int, const char*> reasons;
};

// Gives the table's record its columns, if it has one. `whole` is false if Make failed.
void RecordPlan(CsvTable& table, const ReadingPlan& plan, bool whole);

}  // namespace stdgmrf
