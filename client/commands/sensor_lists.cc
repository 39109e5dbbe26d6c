#include "client/commands/sensor_lists.h"

#include <algorithm>
#include <iostream>
#include <map>
#include <set>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/enum_word.h"
#include "client/commands/answers.h"

namespace stdgmrf {
namespace {

using Cells = std::vector<std::string>;

// Gathers its rows first, since their columns are added one by one.
class Listing {
 public:
  Listing(const Invocation& invocation, std::vector<OutputColumn> columns)
      : format_(invocation.format), times_(invocation), columns_(std::move(columns)) {}

  std::vector<OutputColumn>& columns() { return columns_; }
  Cells& Add(Cells cells) { return rows_.emplace_back(std::move(cells)); }
  std::string Time(const google::protobuf::Timestamp& time, bool present = true) {
    return present ? times_.Of(time) : "";
  }

  absl::Status Print() {
    RowWriter writer(std::cout, format_, columns_);
    for (Cells& row : rows_) RETURN_IF_ERROR(writer.Write(std::move(row)));
    return writer.Finish();
  }

 private:
  const OutputFormat format_;
  TimeTexts times_;
  std::vector<OutputColumn> columns_;
  std::vector<Cells> rows_;
};

// A sensor, and its state unless it is a sum or the server is too old to say.
struct Listed {
  const v1::Sensor& sensor;
  const v1::SensorStatus& status;
};

void AddProblemColumns(Listing& listing) {
  listing.columns().insert(listing.columns().end(), {{"problem"},
                                                     {"since"},
                                                     {"offset", true},
                                                     {"drift_per_day", true},
                                                     {"gain", true},
                                                     {"left_out"}});
}

void AddProblem(const v1::HealthProblem& problem, Listing& listing, Cells& row) {
  // Three digits are more than the estimate has.
  const auto number = [](double value, bool present) {
    return present ? absl::StrFormat("%.3g", value) : "";
  };
  const bool any = problem.has_start_time();
  row.insert(row.end(), {ProblemText(problem.kind()), listing.Time(problem.start_time(), any),
                         number(problem.offset(), any),
                         number(problem.drift_per_day(), problem.has_drift_per_day()),
                         number(problem.gain(), problem.has_gain()),
                         !any                 ? ""
                         : problem.left_out() ? "yes"
                                              : "no"});
}

// The columns of a nodes file.
Cells SiteCells(const v1::ModelStatus& model, const v1::Sensor& sensor, Listing& listing) {
  Cells cells = {sensor.id(), "", "", listing.Time(sensor.retire_time(), sensor.has_retire_time())};
  if (sensor.position_case() != v1::Sensor::POSITION_NOT_SET) {
    cells[1] = ExactNumber(model.geographic() ? sensor.lat_lng().latitude() : sensor.point().x());
    cells[2] = ExactNumber(model.geographic() ? sensor.lat_lng().longitude() : sensor.point().y());
  }
  for (const std::string& name : model.site_features())
    cells.push_back(sensor.features().contains(name) ? ExactNumber(sensor.features().at(name))
                                                     : "");
  cells.push_back(sensor.display_name());
  return cells;
}

absl::Status PrintSensors(const Invocation& invocation, const v1::ModelStatus& model,
                          const std::vector<Listed>& all) {
  const bool geographic = model.geographic();
  Listing listing(
      invocation,
      {{"id"}, {geographic ? "lat" : "x", true}, {geographic ? "lon" : "y", true}, {"retired"}});
  std::vector<OutputColumn>& columns = listing.columns();
  for (const std::string& name : model.site_features()) columns.push_back({name, true});
  columns.insert(columns.end(), {{"name"}, {"state"}, {"last_reading"}});
  AddProblemColumns(listing);
  columns.push_back({"self_registered"});
  std::set<std::string> keys;
  for (const Listed& listed : all) {
    for (const auto& label : listed.sensor.labels()) keys.insert(label.first);
  }
  for (const std::string& key : keys)
    columns.push_back(
        {std::ranges::count(columns, key, &OutputColumn::name) > 0 ? "label_" + key : key});
  columns.insert(columns.end(),
                 {{"calibration_gain", true}, {"calibration_offset", true}, {"moved"}});
  for (const auto& [sensor, status] : all) {
    Cells& row = listing.Add(SiteCells(model, sensor, listing));
    row.push_back(EnumWord(v1::SensorState_Name(status.state()), "SENSOR_STATE_"));
    row.push_back(listing.Time(status.last_reading_time(), status.has_last_reading_time()));
    const bool ongoing = !status.problems().empty() && !status.problems().rbegin()->has_end_time();
    AddProblem(ongoing ? *status.problems().rbegin() : v1::HealthProblem(), listing, row);
    row.emplace_back(sensor.position_guessed()  ? "unplaced"
                     : sensor.self_registered() ? "yes"
                                                : "");
    for (const std::string& key : keys)
      row.push_back(sensor.labels().contains(key) ? sensor.labels().at(key) : "");
    for (const double number : {status.calibration().gain(), status.calibration().offset()})
      row.push_back(status.has_calibration() ? absl::StrFormat("%.4g", number) : "");
    row.push_back(sensor.earlier_sites().empty()
                      ? ""
                      : listing.Time(sensor.earlier_sites().rbegin()->retire_time()));
  }
  return listing.Print();
}

absl::Status PrintProblems(const Invocation& invocation, const std::vector<Listed>& all) {
  Listing listing(invocation, {{"id"}, {"name"}});
  AddProblemColumns(listing);
  listing.columns().push_back({"until"});
  for (const auto& [sensor, status] : all) {
    for (const v1::HealthProblem& problem : status.problems()) {
      Cells& row = listing.Add({sensor.id(), sensor.display_name()});
      AddProblem(problem, listing, row);
      row.push_back(listing.Time(problem.end_time(), problem.has_end_time()));
    }
  }
  return listing.Print();
}

absl::Status PrintInvalidSpans(const Invocation& invocation, const std::vector<Listed>& all) {
  Listing listing(invocation, {{"id"}, {"name"}, {"from"}, {"to"}, {"quantity"}, {"reason"}});
  for (const Listed& listed : all) {
    for (const v1::Invalidation& span : listed.sensor.invalidations()) {
      listing.Add({listed.sensor.id(), listed.sensor.display_name(),
                   listing.Time(span.first_time(), span.has_first_time()),
                   listing.Time(span.last_time(), span.has_last_time()), span.quantity(),
                   span.reason()});
    }
  }
  return listing.Print();
}

absl::Status PrintUnknown(const Invocation& invocation, const v1::QuerySensorsResponse& states) {
  Listing listing(invocation, {{"id"}, {"readings", true}, {"last_reading"}, {"last_value", true}});
  for (const v1::UnknownSensor& unknown_sensor : states.unknown_sensors()) {
    listing.Add(
        {unknown_sensor.sensor(), absl::StrCat(unknown_sensor.reading_count()),
         listing.Time(unknown_sensor.last_reading_time(), unknown_sensor.has_last_reading_time()),
         unknown_sensor.has_last_reading_time() ? ExactNumber(unknown_sensor.last_value()) : ""});
  }
  return listing.Print();
}

void NoteUnknown(const v1::QuerySensorsResponse& states) {
  if (states.unknown_sensors().empty()) return;
  const int more = states.unknown_sensors_size() - 1;
  std::cerr << "note: readings were refused from the unknown sensor "
            << Excerpt(states.unknown_sensors(0).sensor())
            << (more > 0 ? absl::StrCat(" and ", more, " more") : "") << "; --unknown lists them\n";
}

}  // namespace

absl::Status ListSensors(const Client& client, const Invocation& invocation,
                         const SensorFlags& flags, const QueryFlags& filter) {
  v1::QuerySensorsRequest request;
  request.set_model(ModelName(invocation.model));
  RETURN_IF_ERROR(SetSensors(filter, request));
  const bool filters = !filter.nodes.empty() || !filter.labels.empty();
  absl::StatusOr<v1::QuerySensorsResponse> states = client.QuerySensors(request);
  // A server of storage format 1 has only the sensors themselves.
  if (absl::IsUnimplemented(states.status()) && !filters) states = v1::QuerySensorsResponse();
  RETURN_IF_ERROR(states.status());
  if (flags.unknown) return PrintUnknown(invocation, *states);

  ASSIGN_OR_RETURN(const v1::Model model, client.GetModel(invocation.model, v1::MODEL_VIEW_FULL));
  std::map<std::string, const v1::SensorStatus*> by_id;
  for (const v1::SensorStatus& sensor : states->sensors()) by_id[sensor.sensor()] = &sensor;
  std::vector<Listed> all;
  for (const v1::Sensor& sensor : model.network().sensors()) {
    const bool found = by_id.contains(sensor.id());
    if (found || !filters)
      all.push_back({sensor, found ? *by_id[sensor.id()] : v1::SensorStatus::default_instance()});
  }
  if (flags.problems) return PrintProblems(invocation, all);
  if (flags.invalid) return PrintInvalidSpans(invocation, all);
  RETURN_IF_ERROR(PrintSensors(invocation, model.status(), all));
  NoteUnknown(*states);
  return absl::OkStatus();
}

}  // namespace stdgmrf
