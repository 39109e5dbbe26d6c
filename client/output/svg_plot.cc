// Draws series as an SVG document, one panel above another.

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "base/time_zones.h"
#include "client/output/series.h"

namespace stdgmrf {
namespace {

constexpr int kSvgWidth = 900;
constexpr int kPanelHeight = 260;
constexpr double kLeft = 70;
constexpr double kRight = kSvgWidth - 60;
constexpr double kTop = 36;
constexpr double kBottom = kPanelHeight - 34;

std::string Label(double x, double y, const char* anchor, const std::string& text) {
  return absl::StrFormat("<text x=\"%.0f\" y=\"%.0f\" text-anchor=\"%s\">%s</text>\n", x, y, anchor,
                         absl::StrReplaceAll(text, {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}}));
}

// 1, 2 or 5 times a power of ten, and at least a sixth of the range.
double TickSpacing(Series::Range range) {
  const double least = (range.high - range.low) / 6;
  const double power = std::pow(10, std::floor(std::log10(least)));
  return power * (least <= power ? 1 : least <= 2 * power ? 2 : least <= 5 * power ? 5 : 10);
}

std::string Panel(const Series& series, double level) {
  const Series::Range range = series.Extent();
  const absl::Time start = series.points.front().time;
  const absl::Duration span = series.points.back().time - start;
  const auto x_of = [&](absl::Time time) {
    return std::lerp(kLeft, kRight,
                     span > absl::ZeroDuration() ? absl::FDivDuration(time - start, span) : 0.5);
  };
  const auto y_of = [&](double value) { return std::lerp(kBottom, kTop, range.Place(value)); };
  const auto at = [&](absl::Time time, double value) {
    return absl::StrFormat("%.1f,%.1f ", x_of(time), y_of(value));
  };

  std::string svg =
      Label(kLeft, 22, "start", series.node) +
      Label(kRight, 22, "end",
            absl::StrFormat(
                "line: mean · band: %g%% interval · dots: readings · rings: faulty · times in %s",
                100 * level, ZoneName(series.zone)));
  const double spacing = TickSpacing(range);
  for (int tick = 0; tick <= 6; ++tick) {
    const double value = (std::ceil(range.low / spacing) + tick) * spacing;
    if (!(value <= range.high)) break;
    absl::StrAppendFormat(&svg, "<path d=\"M%.0f %.1fH%.0f\" stroke=\"#ddd\"/>\n%s", kLeft,
                          y_of(value), kRight,
                          Label(kLeft - 6, y_of(value) + 4, "end", AxisNumber(value, range)));
  }
  for (size_t tick = 0; tick <= 4; ++tick) {
    const absl::Time time = series.points[(series.points.size() - 1) * tick / 4].time;
    svg += Label(x_of(time), kBottom + 20, "middle", AxisTime(time, span, series.zone));
  }
  std::string band;
  std::string line;
  std::string dots;
  for (const Series::Point& point : series.points) {
    band += at(point.time, point.upper);
    line += at(point.time, point.mean);
    if (!point.observed) continue;
    absl::StrAppendFormat(
        &dots, "<circle cx=\"%.1f\" cy=\"%.1f\" %s/>\n", x_of(point.time), y_of(*point.observed),
        point.faulty ? R"(r="4" fill="none" stroke="#D55E00" stroke-width="2")" : R"(r="1.8")");
  }
  for (auto point = series.points.rbegin(); point != series.points.rend(); ++point)
    band += at(point->time, point->lower);
  return absl::StrCat(
      svg, "<polygon fill=\"#56B4E9\" fill-opacity=\"0.4\" points=\"", band,
      "\"/>\n<polyline fill=\"none\" stroke=\"#0072B2\" stroke-width=\"1.3\" points=\"", line,
      "\"/>\n", dots);
}

}  // namespace

std::string SvgPlot(const std::vector<Series>& panels, double level) {
  std::string svg = absl::StrFormat(
      "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 %d %d\" font-family=\"sans-serif\" "
      "font-size=\"12\" fill=\"#222\">\n"
      "<rect width=\"100%%\" height=\"100%%\" fill=\"white\"/>\n",
      kSvgWidth, kPanelHeight * panels.size());
  for (size_t i = 0; i < panels.size(); ++i) {
    absl::StrAppend(&svg, "<g transform=\"translate(0 ", i * kPanelHeight, ")\">\n",
                    Panel(panels[i], level), "</g>\n");
  }
  return svg + "</svg>\n";
}

}  // namespace stdgmrf
