#include "client/commands/table_sinks.h"

#include <functional>
#include <iostream>
#include <map>
#include <set>
#include <utility>

namespace stdgmrf {
namespace {

// Takes estimates a step at a time.
class TableSink final : public EstimateSink {
 public:
  TableSink(TableShape shape, bool keeps_readings, std::function<std::string(absl::Time)> time_text)
      : shape_(std::move(shape)),
        keeps_readings_(keeps_readings),
        time_text_(std::move(time_text)) {}

  absl::Status Add(const v1::Estimate& row) override {
    if (TimeOf(row.time()) != time_) RETURN_IF_ERROR(EndStep());
    time_ = TimeOf(row.time());
    const bool sound =
        keeps_readings_ && row.has_observed() && row.fault() == v1::FAULT_UNSPECIFIED;
    if (!writer_ && std::ranges::count(quantities_, row.quantity()) == 0)
      quantities_.push_back(row.quantity());
    // A sensor's quantities come one after another.
    if (row.quantity() == quantities_[0]) step_.emplace_back().first = row.sensor();
    step_.back().second.push_back(sound ? RelationText(row.relation()) + ExactNumber(row.observed())
                                        : NumberText(row.mean()));
    return absl::OkStatus();
  }

  absl::Status Finish() override {
    RETURN_IF_ERROR(EndStep());
    return writer_ ? writer_->Finish() : absl::OkStatus();
  }

 private:
  bool is_long() const { return shape_.headings.size() > 1 || quantities_.size() > 1; }

  // The first step has every node. Later ones may lack those that were retired.
  void Start() {
    std::set<std::string> present;
    const bool all = shape_.sensors.empty();
    for (const auto& [sensor, text] : step_) {
      present.insert(sensor);
      if (all) shape_.sensors.push_back(sensor);
    }
    std::erase_if(shape_.sensors,
                  [&](const std::string& sensor) { return present.erase(sensor) == 0; });
    std::vector<OutputColumn> columns = {{shape_.headings[0]}};
    if (is_long()) {
      columns.push_back({shape_.headings.size() > 1 ? shape_.headings[1] : "node"});
      for (const std::string& name : quantities_)
        columns.push_back({quantities_.size() > 1 ? name : shape_.headings[2], true});
    }
    for (const std::string& sensor : shape_.sensors) {
      places_.emplace(sensor, places_.size());
      if (!is_long()) columns.push_back({sensor, true});
    }
    writer_.emplace(std::cout, OutputFormat::kCsv, columns);
  }

  absl::Status EndStep() {
    if (step_.empty()) return absl::OkStatus();
    if (!writer_) Start();
    std::vector<std::vector<std::string>> values(places_.size(),
                                                 std::vector<std::string>(quantities_.size()));
    for (auto& [sensor, text] : std::exchange(step_, {})) {
      if (const auto place = places_.find(sensor); place != places_.end())
        values[place->second] = std::move(text);
    }
    const std::string time = time_text_(time_);
    if (!is_long()) {
      std::vector<std::string> cells = {time};
      for (auto& value : values) cells.push_back(std::move(value[0]));
      return writer_->Write(std::move(cells));
    }
    for (size_t i = 0; i < values.size(); ++i) {
      values[i].insert(values[i].begin(), {time, shape_.sensors[i]});
      RETURN_IF_ERROR(writer_->Write(std::move(values[i])));
    }
    return absl::OkStatus();
  }

  TableShape shape_;
  bool keeps_readings_;
  std::function<std::string(absl::Time)> time_text_;
  absl::Time time_;
  std::vector<std::string> quantities_;  // With several, the table has a column for each.
  std::vector<std::pair<std::string, std::vector<std::string>>>
      step_;  // Each sensor, and its cells.
  std::map<std::string, size_t> places_;
  std::optional<RowWriter> writer_;
};

}  // namespace

std::unique_ptr<EstimateSink> MakeMeansTable() {
  return std::make_unique<TableSink>(TableShape(), /*keeps_readings=*/false,
                                     [](absl::Time time) { return FormatTimestamp(time); });
}

std::unique_ptr<EstimateSink> MakeFilledTable(const Invocation& invocation,
                                              const TableShape& shape) {
  const auto time_text = [zone = invocation.shown_zone, lag = invocation.input.stamp_lag,
                          shape](absl::Time start) {
    const absl::TimeZone calendar = zone.value_or(absl::UTCTimeZone());
    absl::Time time = Shifted(Shifted(start, shape.stamp_shift, 1, calendar), lag, 1, calendar);
    const int offset_before = calendar.At(time).offset;
    time += shape.stamp_offset;
    time -= absl::Seconds(calendar.At(time).offset - offset_before);
    const absl::CivilDay date = absl::ToCivilDay(time, calendar);
    if (shape.dates_alone && absl::FromCivil(date, calendar) == time)
      return absl::FormatCivilTime(date);
    return zone ? FormatInZone(time, *zone) : FormatTimestamp(time);
  };
  return std::make_unique<TableSink>(shape, /*keeps_readings=*/true, time_text);
}

}  // namespace stdgmrf
