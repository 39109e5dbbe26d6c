#include "client/commands/problem_notes.h"

#include <algorithm>
#include <cmath>
#include <iostream>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/quantity_names.h"
#include "client/commands/answers.h"

namespace stdgmrf {
namespace {

std::string SymptomOf(const v1::HealthProblem& problem) {
  const std::string miss = absl::StrFormat("%.3g too %s", std::abs(problem.offset()),
                                           problem.offset() > 0 ? "high" : "low");
  switch (problem.kind()) {
    case v1::HealthProblem::KIND_DEAD:
      return "reads one value only";
    case v1::HealthProblem::KIND_GAIN:
      return absl::StrFormat("has a gain of about %.3g", problem.gain());
    case v1::HealthProblem::KIND_DRIFT:
      return absl::StrFormat("drifts by about %.3g a day, to %s,", problem.drift_per_day(), miss);
    default:
      return "has an offset, and reads about " + miss;
  }
}

std::string NoteOn(const std::string& subject, const v1::HealthProblem& problem,
                   absl::TimeZone zone) {
  return absl::StrCat(
      subject, " ", SymptomOf(problem), " from ", FormatInZone(TimeOf(problem.start_time()), zone),
      problem.has_end_time() ? " until " + FormatInZone(TimeOf(problem.end_time()), zone) : " on",
      problem.left_out() ? "; those readings did not count"
                         : "; its own estimates follow its readings");
}

}  // namespace

absl::Status NoteProblems(const Client& client, const Invocation& invocation,
                          const QueryFlags& filter) {
  constexpr size_t kMostNotes = 10;
  ASSIGN_OR_RETURN(const v1::Model model, client.GetModel(invocation.model));
  const absl::TimeZone zone =
      InCalendarOf(model, invocation).shown_zone.value_or(absl::UTCTimeZone());
  std::vector<std::string> quantities = {filter.quantity};
  if (filter.quantity == kAllQuantities) {
    quantities.clear();
    for (const auto& trained : model.status().serving().quantities())
      quantities.push_back(trained.name());
  }
  v1::QuerySensorsRequest request;
  request.set_model(model.name());
  RETURN_IF_ERROR(SetSensors(filter, request));

  // Those whose readings were left out come first, and then the longest.
  std::vector<std::tuple<bool, absl::Duration, std::string>> notes;
  for (const std::string& quantity : quantities) {
    request.set_quantity(quantity);
    ASSIGN_OR_RETURN(const v1::QuerySensorsResponse states, client.QuerySensors(request));
    for (const v1::SensorStatus& sensor : states.sensors()) {
      const std::string subject =
          Excerpt(sensor.sensor()) + (quantities.size() > 1 ? " (" + quantity + ")" : "");
      for (const v1::HealthProblem& problem : sensor.problems()) {
        const absl::Time end = TimeOf(problem.has_end_time() ? problem.end_time()
                                                             : model.status().last_reading_time());
        notes.emplace_back(!problem.left_out(), TimeOf(problem.start_time()) - end,
                           NoteOn(subject, problem, zone));
      }
    }
  }
  std::ranges::sort(notes);
  for (size_t i = 0; i < std::min(notes.size(), kMostNotes); ++i)
    std::cerr << "note: " << std::get<std::string>(notes[i]) << '\n';
  if (notes.size() > kMostNotes) {
    std::cerr << "note: there are " << notes.size() - kMostNotes
              << " lesser problems; on a server, `stdgmrf sensors --problems` lists all\n";
  }
  return absl::OkStatus();
}

}  // namespace stdgmrf
