#include "client/commands/readings_survey.h"

#include <algorithm>
#include <bit>
#include <set>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/number_text.h"
#include "base/quantity_names.h"
#include "client/input/bytes/excerpt.h"
#include "client/input/time/times.h"

namespace stdgmrf {
namespace {

constexpr int kStepsInBlock = 64;
// Beyond this many, which take some 50 MiB, gaps are not counted.
constexpr size_t kMostBlocks = 2'000'000;

// Such as -999, 9999 or -99.9.
bool IsAllNines(double value) {
  return std::abs(value) >= 99 && ExactNumber(value).find_first_not_of("-.9") == std::string::npos;
}

std::string NamesText(const char* one, const char* several, const std::vector<std::string>& names) {
  constexpr size_t kMostNamed = 3;
  if (names.size() == 1) return absl::StrCat(one, " ", Excerpt(names[0]));
  std::string text = absl::StrCat(names.size(), " ", several, " (");
  for (size_t i = 0; i < std::min(names.size(), kMostNamed); ++i)
    absl::StrAppend(&text, i > 0 ? ", " : "", Excerpt(names[i]));
  return text + (names.size() > kMostNamed ? ", ...)" : ")");
}

}  // namespace

void ReadingsSurvey::Count(double value, Lowest& lowest) {
  if (value < lowest[0].value) lowest = {Tally{value}, lowest[0]};
  if (value > lowest[0].value && value < lowest[1].value) lowest[1] = {value};
  for (Tally& tally : lowest) tally.count += value == tally.value ? 1 : 0;
}

void ReadingsSurvey::See(const std::string& sensor, const std::string& quantity, absl::Time time,
                         double value) {
  const auto [entry, fresh] =
      numbers_.try_emplace(quantity.empty() ? sensor : sensor + '\n' + quantity, series_.size());
  Series& series = fresh ? series_.emplace_back(Series{sensor, quantity}) : series_[entry->second];
  ++series.count;
  ++count_;
  Count(value, series.low);
  Count(-value, series.negated_high);
  first_ = std::min(first_, time);
  last_ = std::max(last_, time);

  const int64_t micros = absl::ToUnixMicros(time);
  const int64_t step = steps_.StepOf(micros);
  const int64_t lateness = micros - steps_.StartOf(step);
  if (lateness > steps_.mean_step() / 50) {
    if (late_++ == 0) std::tie(first_late_, first_lateness_) = std::pair(time, lateness);
    equally_late_ += lateness == first_lateness_ ? 1 : 0;
  }
  if (blocks_ > kMostBlocks) return;
  const int64_t block = DivideRoundingDown(step, kStepsInBlock);
  const uint64_t bit = uint64_t{1} << (step - block * kStepsInBlock);
  uint64_t& bits = series.steps[block];
  blocks_ += bits == 0 ? 1 : 0;
  shared_ += (bits & bit) != 0 ? 1 : 0;
  bits |= bit;
}

// A code lies further from the next value than all the others do from each other, or is the only
// value below zero. Real extremes seldom repeat, whereas zero does.
void ReadingsSurvey::AddCodes(const Series& series, std::map<double, uint32_t>& codes) {
  const double spread = -series.negated_high[1].value - series.low[1].value;
  for (const int sign : {1, -1}) {
    const auto& [extreme, next] = sign > 0 ? series.low : series.negated_high;
    const double value = sign * extreme.value;
    const double distance = next.value - extreme.value;
    const bool lone_negative = sign > 0 && value <= -9 && next.value >= 0;
    const bool apart = next.count > 0 && (lone_negative || (spread > 0 && distance > spread));
    if (apart && value != 0 &&
        (IsAllNines(value) || (extreme.count > 2 && value == std::round(value))))
      codes[value] += extreme.count;
  }
}

void ReadingsSurvey::DescribeGaps(const Series& series, v1::Inspection::Series& described) const {
  int64_t last = steps_.StepOf(absl::ToUnixMicros(first_)) - 1;
  int64_t missing = 0;
  int64_t longest = 0;
  const auto see = [&](int64_t step) {
    missing += step - last - 1;
    longest = std::max(longest, step - last - 1);
    last = step;
  };
  for (auto [block, bits] : std::map(series.steps.begin(), series.steps.end())) {
    for (; bits != 0; bits &= bits - 1) see(block * kStepsInBlock + std::countr_zero(bits));
  }
  see(steps_.StepOf(absl::ToUnixMicros(last_)) + 1);
  described.set_missing_steps(std::min<int64_t>(missing, UINT32_MAX));
  described.set_longest_gap_steps(std::min<int64_t>(longest, UINT32_MAX));
}

void ReadingsSurvey::Describe(const std::string& first_quantity, v1::Inspection& inspection) const {
  if (count_ == 0) return;
  inspection.set_step(FormatStepLength(steps_.length()));
  *inspection.mutable_first_time() = TimestampOf(first_);
  *inspection.mutable_last_time() = TimestampOf(last_);
  inspection.set_step_count(std::min<int64_t>(
      steps_.StepOf(absl::ToUnixMicros(last_)) - steps_.StepOf(absl::ToUnixMicros(first_)) + 1,
      UINT32_MAX));
  std::set<std::string> sensors;
  std::set<std::string> quantities;
  std::map<double, uint32_t> codes;
  for (const Series& series : series_) {
    v1::Inspection::Series& described = *inspection.add_series();
    described.set_sensor(series.sensor);
    described.set_quantity(series.quantity.empty() ? first_quantity : series.quantity);
    described.set_count(series.count);
    described.set_low(series.low[0].value);
    described.set_high(-series.negated_high[0].value);
    if (blocks_ <= kMostBlocks) DescribeGaps(series, described);
    if (sensors.insert(series.sensor).second) inspection.add_sensors(series.sensor);
    if (quantities.insert(described.quantity()).second)
      inspection.add_quantities(described.quantity());
    AddCodes(series, codes);
  }
  for (const auto& [value, count] : codes) {
    v1::Inspection::Code& code = *inspection.add_likely_codes();
    code.set_value(value);
    code.set_count(count);
  }
}

std::string ReadingsSurvey::Line(const std::string& first_quantity,
                                 const std::vector<std::string>& left_out) const {
  v1::Inspection all;
  Describe(first_quantity, all);
  if (all.series().empty()) return "";
  std::string line = absl::StrCat("Read ", SensorsText(all), " in steps of ", all.step(), ", from ",
                                  FormatTimestamp(first_), " to ", FormatTimestamp(last_));
  double missing = 0;
  for (const v1::Inspection::Series& series : all.series()) missing += series.missing_steps();
  if (blocks_ <= kMostBlocks)
    absl::StrAppendFormat(&line, ", with %.3g%% missing",
                          100 * missing / all.step_count() / all.series_size());
  if (!left_out.empty())
    absl::StrAppend(&line, "; left out ", NamesText("column", "columns", left_out));
  if (const std::string codes = CodesNote(all); !codes.empty()) absl::StrAppend(&line, "; ", codes);
  return line + ".";
}

std::optional<std::string> ReadingsSurvey::OffsetNote() const {
  if (5 * late_ <= 4 * count_ || 3 * shared_ > count_ || count_ == std::ssize(series_))
    return std::nullopt;
  const absl::Time start = first_late_ - absl::Microseconds(first_lateness_);
  const auto shown = [&](absl::Time time) {
    return absl::FormatTime("%A ", time, steps_.zone()) + FormatInZone(time, steps_.zone());
  };
  // A month's last day cannot start a step.
  const bool movable = 2 * equally_late_ > count_ && steps_.length().months == 0;
  return absl::StrCat("the stamps lie away from the steps' starts, so a reading of ",
                      shown(first_late_), " is dated ", shown(start),
                      movable ? "; to keep their dates, create the model with --step-origin " +
                                    FormatTimestamp(first_late_)
                              : "");
}

std::string SensorsText(const v1::Inspection& inspection) {
  const std::vector sensors(inspection.sensors().begin(), inspection.sensors().end());
  const std::vector quantities(inspection.quantities().begin(), inspection.quantities().end());
  const bool unnamed = quantities == std::vector<std::string>{kDefaultQuantityName};
  return NamesText("sensor", "sensors", sensors) +
         (unnamed ? "" : " of " + NamesText("quantity", "quantities", quantities));
}

std::string CodesNote(const v1::Inspection& inspection) {
  const auto& codes = inspection.likely_codes();
  if (codes.empty()) return "";
  const auto commonest = std::ranges::max_element(codes, {}, &v1::Inspection::Code::count);
  const std::string code = ExactNumber(commonest->value());
  return absl::StrCat("if ", code, " means no reading, give --missing ", code);
}

}  // namespace stdgmrf
