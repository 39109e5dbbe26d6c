// Draws a series in characters. Each kind of mark has its own, so colour is only a help.

#include <algorithm>
#include <array>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/visible_text.h"
#include "client/output/series.h"

namespace stdgmrf {
namespace {

constexpr int kPlotRows = 16;
constexpr int kAxisWidth = 10;

// Later ones are drawn over earlier ones.
enum Mark { kBlank, kBand, kMean, kReading, kFault };

std::string Glyph(Mark mark, bool colour) {
  constexpr std::array kGlyphs = {" ", "░", "━", "o", "x"};
  constexpr std::array kColours = {"", "36", "1;34", "", "1;31"};
  return colour && *kColours[mark] != '\0'
             ? absl::StrCat("\033[", kColours[mark], "m", kGlyphs[mark], "\033[0m")
             : kGlyphs[mark];
}

}  // namespace

std::string TerminalPlot(const Series& series, double level, int width, bool colour) {
  const int64_t count = std::ssize(series.points);
  const int columns = std::max(width - kAxisWidth - 2, 36);
  const Series::Range range = series.Extent();
  const auto row_of = [&](double value) {
    return std::lround((1 - range.Place(value)) * (kPlotRows - 1));
  };
  std::vector<std::vector<Mark>> canvas(kPlotRows, std::vector<Mark>(columns));
  for (int64_t column = 0; column < columns; ++column) {
    const auto draw = [&](int64_t row, Mark mark) {
      canvas[row][column] = std::max(canvas[row][column], mark);
    };
    // A column averages its steps. A step that spans several shows its reading in the middle one.
    const int64_t first = column * count / columns;
    const int64_t end = std::max((column + 1) * count / columns, first + 1);
    const bool middle =
        count >= columns || column == ((2 * first + 1) * columns + count) / (2 * count);
    const auto share = 1 / static_cast<double>(end - first);
    Series::Point average = {};
    double readings = 0;
    double sum = 0;
    for (int64_t i = first; i < end; ++i) {
      const Series::Point& point = series.points[i];
      average = {{},
                 average.mean + share * point.mean,
                 average.lower + share * point.lower,
                 average.upper + share * point.upper};
      if (!point.observed || !middle) continue;
      if (point.faulty) draw(row_of(*point.observed), kFault);
      if (!point.faulty) ++readings, sum += *point.observed;
    }
    for (int64_t row = row_of(average.upper); row <= row_of(average.lower); ++row) draw(row, kBand);
    draw(row_of(average.mean), kMean);
    if (readings > 0) draw(row_of(sum / readings), kReading);
  }

  std::string text =
      absl::StrFormat("%s   %s mean  %s %g%% interval  o reading  %s faulty%s\n",
                      Visible(series.node), Glyph(kMean, colour), Glyph(kBand, colour), 100 * level,
                      Glyph(kFault, colour), count > columns ? "  (columns average steps)" : "");
  for (int row = 0; row < kPlotRows; ++row) {
    const double value = std::lerp(range.high, range.low, row / (kPlotRows - 1.0));
    absl::StrAppendFormat(&text, "%*s %s", kAxisWidth - 1,
                          row % 5 == 0 ? AxisNumber(value, range) : "", row % 5 == 0 ? "┤" : "│");
    for (const Mark mark : canvas[row]) text += Glyph(mark, colour);
    text.erase(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  const absl::Duration span = series.points.back().time - series.points.front().time;
  const std::string start = AxisTime(series.points.front().time, span, series.zone);
  absl::StrAppendFormat(&text, "%*s %s%*s\n", kAxisWidth,
                        absl::FormatTime("%Z", series.points.back().time, series.zone), start,
                        columns - static_cast<int>(start.size()),
                        AxisTime(series.points.back().time, span, series.zone));
  return text;
}

}  // namespace stdgmrf
