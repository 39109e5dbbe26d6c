#include "client/input/table/column_profile.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "base/status_macros.h"

namespace stdgmrf {

absl::StatusOr<std::vector<ColumnProfile>> ProfileColumns(CsvTable& table, int fewest) {
  constexpr int64_t kCellsToJudgeBy = 100'000;
  const bool live = !table.can_reopen() && table.options().on_idle;
  const int width = static_cast<int>(table.header().size());
  std::vector<ColumnProfile> profiles(width);
  std::vector<int64_t> last(width);
  int64_t rows = 0;
  RETURN_IF_ERROR(table.LookAhead([&](CsvTable& ahead) {
    for (int column = 0; column < std::min(width, ahead.width()); ++column) {
      const CellKind kind = ahead.KindOf(column);
      if (kind == CellKind::kGap || kind == CellKind::kError) continue;
      ColumnProfile& profile = profiles[column];
      const std::string& text = ahead.Text(column);
      const bool lettered = kind != CellKind::kNumber && absl::ascii_isalpha(text.back());
      ++(kind == CellKind::kText ? profile.texts : lettered ? profile.marked : profile.numbers);
      int64_t number = 0;
      const bool whole = IsDigits(text) && absl::SimpleAtoi(text, &number);
      profile.whole += whole ? 1 : 0;
      profile.counts_rows =
          profile.counts_rows && whole && (profile.whole == 1 || number - 1 == last[column]);
      last[column] = number;
      if (profile.example.empty()) profile.example = text;
      if (profile.distinct.contains(text)) {
        ++profile.repeats;
      } else if (profile.HasFewTexts()) {
        profile.distinct.insert(text);
      }
    }
    return ++rows < fewest || (!live && rows * width < kCellsToJudgeBy);
  }));
  return profiles;
}

}  // namespace stdgmrf
