#include "client/commands/answers.h"

#include <iostream>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "base/enum_word.h"
#include "client/input/table/cell_text.h"

namespace stdgmrf {
namespace {

std::vector<OutputColumn> EstimateColumns(
    const QueryFlags& flags, EstimateWriter::PlaceColumns places,
    const std::optional<std::vector<std::string>>& thresholds) {
  using enum EstimateWriter::PlaceColumns;
  std::vector<OutputColumn> columns = {{"time"}, {"node"}};
  AddMarginalColumns(columns);
  columns.insert(columns.end(), {{"observed", true}, {"fault"}});
  if (flags.limit) columns.push_back({"exceedance", true});
  if (places != kNone) {
    columns.push_back({places == kGeographic ? "lat" : "x", true, /*spare=*/true});
    columns.push_back({places == kGeographic ? "lon" : "y", true, /*spare=*/true});
  }
  columns.insert(columns.end(), {{"screened", true}, {"relation"}});
  if (!flags.quantity.empty()) columns.push_back({"quantity"});
  columns.insert(columns.end(), {{"reason"}, {"correction"}});
  if (!thresholds) return columns;
  columns.push_back({"problem"});
  for (const std::string& label : *thresholds) columns.push_back({"above_" + label, true});
  return columns;
}

}  // namespace

absl::StatusOr<google::protobuf::Timestamp> TimeFlag(const Invocation& invocation,
                                                     const std::string& text) {
  // The order of a file's dates says nothing of how its reader types them.
  ASSIGN_OR_RETURN(const absl::Time time,
                   ParseTimeFlag(text,
                                 {.zone = invocation.input.times.zone,
                                  .date_zone = invocation.input.times.date_zone},
                                 absl::Now()));
  return TimestampOf(time);
}

InputOptions WithFeaturesOf(const v1::Model& model, InputOptions options) {
  for (const std::string& name : model.status().site_features()) {
    std::erase(options.feature_columns, name);
    options.optional_feature_columns.push_back(name);
  }
  return options;
}

std::string FeedText(const v1::ModelStatus& status) {
  const std::string last = FormatTimestamp(status.last_reading_time());
  switch (status.feed_state()) {
    case v1::FEED_STATE_LIVE:
      return "the feed is live";
    case v1::FEED_STATE_STOPPED:
      return "the feed has stopped; no reading has come since " + last;
    case v1::FEED_STATE_HISTORY:
      return "this model is history; its readings end at " + last;
    default:
      return "no reading counts yet";
  }
}

std::string FaultText(v1::Fault fault) { return EnumWord(v1::Fault_Name(fault), "FAULT_"); }

std::string ProblemText(v1::HealthProblem::Kind kind) {
  return EnumWord(v1::HealthProblem::Kind_Name(kind), "KIND_");
}

const char* RelationText(v1::Relation relation) {
  return relation == v1::RELATION_BELOW ? "<" : relation == v1::RELATION_ABOVE ? ">" : "";
}

void AnswerCheck::Tell(const v1::SolveReport& report,
                       const google::protobuf::RepeatedPtrField<std::string>& notes) {
  for (const std::string& note : notes) std::cerr << "note: " << note << "\n";
  if (report.converged() || std::exchange(warned_, true)) return;
  std::cerr << "warning: the solver did not converge, and means may be off by "
            << report.mean_error() << " sd; train again, or ask for a range nearer the readings\n";
}

const std::string& TimeTexts::Of(const google::protobuf::Timestamp& time) {
  if (text_.empty() || time.seconds() != time_.seconds() || time.nanos() != time_.nanos()) {
    time_ = time;
    text_ = zone_ ? FormatInZone(TimeOf(time), *zone_) : FormatTimestamp(time);
  }
  return text_;
}

EstimateWriter::EstimateWriter(std::ostream& out, const Invocation& invocation,
                               const QueryFlags& flags, PlaceColumns places,
                               std::optional<std::vector<std::string>> thresholds)
    : rows_(out, invocation.format, EstimateColumns(flags, places, thresholds), invocation.model),
      thresholds_(std::move(thresholds)),
      with_exceedance_(flags.limit.has_value()),
      with_quantity_(!flags.quantity.empty()),
      places_(places),
      times_(invocation) {}

absl::Status EstimateSink::Write(const v1::QueryPosteriorResponse& part) {
  answer_.See(part);
  for (const v1::Estimate& row : part.estimates()) {
    faults_ += row.fault() != v1::FAULT_UNSPECIFIED && row.fault() != v1::FAULT_INVALID ? 1 : 0;
    corrected_ += row.correction() != v1::HealthProblem::KIND_UNSPECIFIED ? 1 : 0;
    if (screened_ == 0 && row.screened_count() > 0) first_screened_ = row;
    screened_ += row.screened_count();
    RETURN_IF_ERROR(Add(row));
  }
  return absl::OkStatus();
}

void EstimateSink::NoteFaults(const Invocation& invocation) const {
  if (faults_ > 0) {
    std::cerr << "note: " << faults_ << " of the readings looked faulty, and did not count; "
              << (invocation.kind_in_doubt ? "see the note on --kind" : "--trust-readings uses all")
              << '\n';
  }
  if (corrected_ > 0) {
    std::cerr << "note: " << corrected_
              << " of the readings counted for other sensors only once corrected for their "
                 "sensor's problem\n";
  }
  if (screened_ > 0) {
    std::cerr << "note: " << screened_
              << " of the readings looked like an error code or a wild value, and did not count in "
                 "their step's average; the first is "
              << ExactNumber(first_screened_.first_screened()) << " from "
              << Excerpt(first_screened_.sensor()) << " in the step of "
              << FormatTimestamp(first_screened_.time()) << "\n";
  }
}

absl::Status EstimateWriter::Add(const v1::Estimate& row) {
  std::vector<std::string> cells;
  cells.reserve(rows_.columns());
  cells.push_back(times_.Of(row.time()));
  cells.push_back(row.sensor());
  AddMarginalCells(rows_, row, cells);
  cells.push_back(row.has_observed() ? ExactNumber(row.observed()) : "");
  cells.push_back(FaultText(row.fault()));
  if (with_exceedance_)
    cells.push_back(row.has_exceedance() ? rows_.Number(row.exceedance(), kShareError) : "");
  if (places_ != PlaceColumns::kNone) {
    cells.insert(cells.end(), {rows_.Number(row.position().x()), rows_.Number(row.position().y())});
    if (places_ == PlaceColumns::kGeographic) std::swap(cells.back(), cells[cells.size() - 2]);
  }
  cells.push_back(row.screened_count() > 0 ? absl::StrCat(row.screened_count()) : "");
  cells.emplace_back(RelationText(row.relation()));
  if (with_quantity_) cells.push_back(row.quantity());
  cells.push_back(row.reason());
  cells.push_back(ProblemText(row.correction()));
  if (!thresholds_) return rows_.Write(std::move(cells));
  cells.push_back(ProblemText(row.problem()));
  for (const std::string& label : *thresholds_) {
    const auto chance = row.threshold_exceedances().find(label);
    cells.push_back(chance == row.threshold_exceedances().end()
                        ? ""
                        : rows_.Number(chance->second, kShareError));
  }
  return rows_.Write(std::move(cells));
}

}  // namespace stdgmrf
