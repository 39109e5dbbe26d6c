// What a cell says: a number, a limit, or that there is no reading.

#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "client/input/input_options.h"

namespace stdgmrf {

enum class CellKind {
  kGap,
  kNumber,  // Or a limit, such as <0.5.
  kError,   // A spreadsheet's, such as #DIV/0!. It is a gap.
  kTrace,   // Too little rain to measure. It is zero.
  kMarked,  // A number with a footnote's sign or one letter after it, such as 25* or 13 E.
  kText
};

struct CellNumber {
  double value = 0;
  int side = 0;  // -1 for "below it", and 1 for "above it".
};

// Follows the cells of one table, which must agree on their decimal mark. An error is the end of a
// sentence that starts with the cell.
class CellReader {
 public:
  CellReader(const InputOptions& options, char delimiter);

  // Whether it is empty, NA, a spreadsheet's error or the like.
  bool IsMissing(absl::string_view cell) const;
  // Whatever the decimal mark.
  CellKind KindOf(absl::string_view cell) const;

  // Nothing for a missing cell. A plain number takes no limit, mark or trace.
  absl::StatusOr<std::optional<double>> PlainNumber(absl::string_view cell);
  absl::StatusOr<std::optional<CellNumber>> Reading(absl::string_view cell, CellKind& kind);

 private:
  // After --replace and --mark.
  absl::string_view AsStated(absl::string_view cell) const;
  std::string Ungrouped(absl::string_view text) const;
  absl::Status NormaliseDecimalMark(std::string& text);

  std::vector<std::string> missing_;
  std::vector<double> missing_numbers_;
  std::vector<std::string> marks_;
  std::vector<std::pair<std::string, std::string>> replacements_;
  std::string stated_decimal_marks_;
  char usual_decimal_mark_;
  char decimal_mark_ = 0;  // Until a number shows it.
};

// Of --replace: the position of its equals sign, or npos.
size_t ReplacementSign(absl::string_view flag);

}  // namespace stdgmrf
