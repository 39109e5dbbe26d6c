// Guesses which columns hold the readings, where no flag or heading says so.

#pragma once

#include "client/input/layout/reading_plan.h"

namespace stdgmrf {

inline constexpr std::array kValueColumn = {"value", "reading", "measurement", "concentration"};

// Such as Status, A_flag or QC Code.
bool IsHeadedLikeFlag(const std::string& heading);

// Of a file with one sensor on each row: its only spare column of numbers that are no flags.
absl::Status FindLoneValueColumn(CsvTable& table, ReadingPlan& plan);

// Of a wide file: all spare columns but flags, text, row numbers and what could be ids. Fails where
// the file could be a long one, with its ids in such a column.
absl::Status FindSensorColumns(CsvTable& table, ReadingPlan& plan);

}  // namespace stdgmrf
