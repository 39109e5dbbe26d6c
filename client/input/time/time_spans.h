// Meters and traffic counts often write a span in place of a time, such as "08:00 - 08:15" or
// "2024-03-01/2024-03-02". Such a reading is dated by the span's start.

#pragma once

#include <string>

#include "client/input/table/csv_table.h"

namespace stdgmrf {

// A span ends as it starts: in the same form, or with a time of day in the form of the first.
// Any other text is returned whole.
std::string SpanStart(const std::string& text);

// Whether the column holds spans, as the table's present row may. The rows after it decide
// whether 04:00-05:00 is a span, or a time with an offset from UTC.
absl::StatusOr<bool> HoldsSpans(CsvTable& table, int column);

}  // namespace stdgmrf
