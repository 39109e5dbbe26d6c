#include "proto/forms/columns.h"

#include <bit>
#include <cmath>
#include <cstring>
#include <functional>
#include <optional>
#include <string_view>
#include <unordered_map>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/text_limits.h"

namespace stdgmrf {
namespace {

static_assert(std::endian::native == std::endian::little);

// Leaves the column empty if every row's number is `absent`, or NaN.
template <class Number, class Rows, class Get>
std::string NumbersOf(const Rows& rows, Get get, std::optional<Number> absent = std::nullopt) {
  std::string bytes(sizeof(Number) * rows.size(), 0);
  bool any = false;
  for (int i = 0; i < rows.size(); ++i) {
    const auto number = static_cast<Number>(std::invoke(get, rows[i]));
    any = any || !(absent && (number == *absent || std::isnan(number)));
    std::memcpy(&bytes[sizeof(Number) * i], &number, sizeof(Number));
  }
  return any ? bytes : "";
}

template <class Rows, class Has, class Get>
std::string OptionalNumbersOf(const Rows& rows, Has has, Get get) {
  const auto number = [&](const auto& row) {
    return std::invoke(has, row) ? std::invoke(get, row) : NAN;
  };
  return NumbersOf<double>(rows, number, NAN);
}

template <class Rows, class Get>
v1::TextColumn TextsOf(const Rows& rows, Get get) {
  v1::TextColumn column;
  std::unordered_map<std::string_view, uint32_t> positions;
  column.set_indices(NumbersOf<uint32_t>(
      rows,
      [&](const auto& row) {
        const std::string& text = std::invoke(get, row);
        const auto [entry, added] = positions.try_emplace(text, positions.size());
        if (added) column.add_values(text);
        return entry->second;
      },
      0));
  return column;
}

template <class Row>
int64_t MicrosOfRow(const Row& row) {
  return row.time().seconds() * 1'000'000 + row.time().nanos() / 1000;
}

// Reads columns into rows, and remembers the first that is malformed.
template <class Row>
class ColumnReader {
 public:
  ColumnReader(size_t count, google::protobuf::RepeatedPtrField<Row>& rows) : rows_(rows) {
    rows.Reserve(static_cast<int>(count));
    for (size_t i = 0; i < count; ++i) rows.Add();
  }

  const absl::Status& status() const { return status_; }

  template <class Number, class Set>
  void Numbers(const char* name, const std::string& bytes, Set set) {
    if (bytes.empty()) return;
    if (bytes.size() != sizeof(Number) * rows_.size()) {
      return Fail(name, absl::StrCat("has ", bytes.size(), " bytes; it must have ", sizeof(Number),
                                     " for each of the ", rows_.size(), " times"));
    }
    for (int i = 0; i < rows_.size(); ++i) {
      Number number = 0;
      std::memcpy(&number, &bytes[sizeof(Number) * i], sizeof(Number));
      std::invoke(set, rows_[i], number);
    }
  }

  template <class Set>
  void OptionalNumbers(const char* name, const std::string& bytes, Set set) {
    Numbers<double>(name, bytes, [&](Row& row, double number) {
      if (!std::isnan(number)) std::invoke(set, row, number);
    });
  }

  template <class Enum>
  void Enums(const char* name, const std::string& bytes, void (Row::*set)(Enum)) {
    Numbers<uint8_t>(name, bytes,
                     [&](Row& row, uint8_t number) { (row.*set)(static_cast<Enum>(number)); });
  }

  void Times(const std::string& bytes) {
    Numbers<int64_t>("time", bytes, [](Row& row, int64_t micros) {
      const int64_t rest = (micros % 1'000'000 + 1'000'000) % 1'000'000;
      row.mutable_time()->set_seconds(micros / 1'000'000 - (micros < 0 && rest != 0 ? 1 : 0));
      row.mutable_time()->set_nanos(static_cast<int>(rest) * 1000);
    });
  }

  void Texts(const char* name, const v1::TextColumn& column, std::string* (Row::*field)()) {
    const auto set = [&](Row& row, uint32_t index) {
      if (std::cmp_greater_equal(index, column.values_size()))
        return Fail(name, "has an index beyond its values");
      // A longer one is refused later all the same, and a copy for each row could fill the memory.
      const std::string& text = column.values(static_cast<int>(index));
      if (!text.empty()) (row.*field)()->assign(text, 0, kLongestText + 1);
    };
    Numbers<uint32_t>(name, column.indices(), set);
    if (!column.indices().empty() || column.values().empty()) return;
    for (Row& row : rows_) set(row, 0);
  }

 private:
  void Fail(const char* name, absl::string_view fault) {
    if (status_.ok())
      status_ = absl::InvalidArgumentError(absl::StrCat("the column ", name, " ", fault));
  }

  google::protobuf::RepeatedPtrField<Row>& rows_;
  absl::Status status_;
};

}  // namespace

void Pack(v1::WriteObservationsRequest& request) {
  using Row = v1::Observation;
  const auto& rows = request.observations();
  v1::ObservationColumns& columns = *request.mutable_columns();
  *columns.mutable_sensor() = TextsOf(rows, &Row::sensor);
  columns.set_time(NumbersOf<int64_t>(rows, MicrosOfRow<Row>));
  columns.set_value(NumbersOf<double>(rows, &Row::value));
  columns.set_sd(OptionalNumbersOf(rows, &Row::has_sd, &Row::sd));
  *columns.mutable_covariate() = TextsOf(rows, &Row::covariate);
  *columns.mutable_quantity() = TextsOf(rows, &Row::quantity);
  columns.set_relation(NumbersOf<uint8_t>(rows, &Row::relation, 0));
  columns.set_span_steps(NumbersOf<int32_t>(rows, &Row::span_steps, 0));
  request.clear_observations();
}

absl::Status Unpack(v1::WriteObservationsRequest& request, int most_rows) {
  using Row = v1::Observation;
  if (!request.has_columns()) return absl::OkStatus();
  if (!request.observations().empty())
    return absl::InvalidArgumentError("the batch has both observations and columns; give one");
  const v1::ObservationColumns& columns = request.columns();
  const size_t count = columns.time().size() / sizeof(int64_t);
  if (std::cmp_greater(count, most_rows)) {
    return absl::InvalidArgumentError(absl::StrCat(
        "the batch has ", count, " observations; split it into batches of at most ", most_rows));
  }
  ColumnReader reader(count, *request.mutable_observations());
  reader.Times(columns.time());
  reader.Texts("sensor", columns.sensor(), &Row::mutable_sensor);
  reader.Numbers<double>("value", columns.value(), &Row::set_value);
  reader.OptionalNumbers("sd", columns.sd(), &Row::set_sd);
  reader.Texts("covariate", columns.covariate(), &Row::mutable_covariate);
  reader.Texts("quantity", columns.quantity(), &Row::mutable_quantity);
  reader.Enums("relation", columns.relation(), &Row::set_relation);
  reader.Numbers<int32_t>("span_steps", columns.span_steps(), &Row::set_span_steps);
  request.clear_columns();
  return reader.status();
}

void Pack(v1::QueryPosteriorResponse& part) {
  using Row = v1::Estimate;
  const auto& rows = part.estimates();
  v1::EstimateColumns& columns = *part.mutable_columns();
  columns.set_time(NumbersOf<int64_t>(rows, MicrosOfRow<Row>));
  *columns.mutable_sensor() = TextsOf(rows, &Row::sensor);
  columns.set_mean(NumbersOf<double>(rows, &Row::mean));
  columns.set_sd(NumbersOf<double>(rows, &Row::sd));
  columns.set_median(NumbersOf<double>(rows, &Row::median));
  columns.set_lower(NumbersOf<double>(rows, &Row::lower));
  columns.set_upper(NumbersOf<double>(rows, &Row::upper));
  columns.set_observed(OptionalNumbersOf(rows, &Row::has_observed, &Row::observed));
  columns.set_fault(NumbersOf<uint8_t>(rows, &Row::fault, 0));
  columns.set_exceedance(OptionalNumbersOf(rows, &Row::has_exceedance, &Row::exceedance));
  columns.set_x(OptionalNumbersOf(rows, &Row::has_position,
                                  [](const Row& row) { return row.position().x(); }));
  columns.set_y(OptionalNumbersOf(rows, &Row::has_position,
                                  [](const Row& row) { return row.position().y(); }));
  columns.set_screened_count(NumbersOf<int32_t>(rows, &Row::screened_count, 0));
  columns.set_first_screened(
      OptionalNumbersOf(rows, &Row::has_first_screened, &Row::first_screened));
  *columns.mutable_quantity() = TextsOf(rows, &Row::quantity);
  columns.set_relation(NumbersOf<uint8_t>(rows, &Row::relation, 0));
  *columns.mutable_reason() = TextsOf(rows, &Row::reason);
  columns.set_correction(NumbersOf<uint8_t>(rows, &Row::correction, 0));
  columns.set_problem(NumbersOf<uint8_t>(rows, &Row::problem, 0));
  for (const Row& row : rows) {
    for (const auto& chance : row.threshold_exceedances()) {
      const std::string& label = chance.first;
      if (columns.threshold_exceedances().contains(label)) continue;
      (*columns.mutable_threshold_exceedances())[label] = OptionalNumbersOf(
          rows, [&](const Row& other) { return other.threshold_exceedances().contains(label); },
          [&](const Row& other) { return other.threshold_exceedances().at(label); });
    }
  }
  part.clear_estimates();
}

void Pack(v1::SamplePosteriorResponse& part) {
  using Row = v1::SamplePosteriorResponse::Value;
  const auto& rows = part.values();
  v1::SamplePosteriorResponse::Columns& columns = *part.mutable_columns();
  columns.set_sample(NumbersOf<int32_t>(rows, &Row::sample));
  columns.set_time(NumbersOf<int64_t>(rows, MicrosOfRow<Row>));
  *columns.mutable_sensor() = TextsOf(rows, &Row::sensor);
  columns.set_value(NumbersOf<double>(rows, &Row::value));
  *columns.mutable_quantity() = TextsOf(rows, &Row::quantity);
  part.clear_values();
}

absl::Status Unpack(v1::QueryPosteriorResponse& part) {
  using Row = v1::Estimate;
  if (!part.has_columns()) return absl::OkStatus();
  const v1::EstimateColumns& columns = part.columns();
  part.clear_estimates();
  ColumnReader reader(columns.time().size() / sizeof(int64_t), *part.mutable_estimates());
  reader.Times(columns.time());
  reader.Texts("sensor", columns.sensor(), &Row::mutable_sensor);
  reader.Numbers<double>("mean", columns.mean(), &Row::set_mean);
  reader.Numbers<double>("sd", columns.sd(), &Row::set_sd);
  reader.Numbers<double>("median", columns.median(), &Row::set_median);
  reader.Numbers<double>("lower", columns.lower(), &Row::set_lower);
  reader.Numbers<double>("upper", columns.upper(), &Row::set_upper);
  reader.OptionalNumbers("observed", columns.observed(), &Row::set_observed);
  reader.Enums("fault", columns.fault(), &Row::set_fault);
  reader.OptionalNumbers("exceedance", columns.exceedance(), &Row::set_exceedance);
  reader.OptionalNumbers("x", columns.x(),
                         [](Row& row, double x) { row.mutable_position()->set_x(x); });
  reader.OptionalNumbers("y", columns.y(),
                         [](Row& row, double y) { row.mutable_position()->set_y(y); });
  reader.Numbers<int32_t>("screened_count", columns.screened_count(), &Row::set_screened_count);
  reader.OptionalNumbers("first_screened", columns.first_screened(), &Row::set_first_screened);
  reader.Texts("quantity", columns.quantity(), &Row::mutable_quantity);
  reader.Enums("relation", columns.relation(), &Row::set_relation);
  reader.Texts("reason", columns.reason(), &Row::mutable_reason);
  reader.Enums("correction", columns.correction(), &Row::set_correction);
  reader.Enums("problem", columns.problem(), &Row::set_problem);
  for (const auto& column : columns.threshold_exceedances()) {
    reader.OptionalNumbers("threshold_exceedances", column.second, [&](Row& row, double chance) {
      (*row.mutable_threshold_exceedances())[column.first] = chance;
    });
  }
  part.clear_columns();
  return reader.status();
}

}  // namespace stdgmrf
