// Writes a spreadsheet's number as its format means it. A date is only a number with such a format.

#pragma once

#include <string>

#include "absl/strings/string_view.h"

namespace stdgmrf {

class CellFormat {
 public:
  CellFormat() = default;
  // A format code of ECMA-376, such as "dd/mm/yyyy hh:mm".
  explicit CellFormat(absl::string_view code);
  static CellFormat BuiltIn(int id);

  // A date or a time as in ISO 8601. Any other number keeps all its digits, and an id such as 007
  // its zeros. Some workbooks count their days `from_1904`.
  std::string Text(double number, bool from_1904) const;

 private:
  bool has_date_ = false;
  bool has_time_ = false;
  bool has_fraction_ = false;  // Of a second.
  int padded_digits_ = 0;
};

}  // namespace stdgmrf
