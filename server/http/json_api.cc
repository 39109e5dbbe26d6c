#include "server/http/json_api.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/time/time.h"
#include "base/json_text.h"
#include "base/status_macros.h"
#include "server/query/query.h"
#include "server/spec/identifiers.h"

namespace stdgmrf {
namespace {

constexpr int64_t kMostRows = 500'000;
// Forecasts are solved this far at once, so that moving through them costs one solve.
constexpr int kForecastSteps = 24;

class JsonRows {
 public:
  JsonRows& Row() {
    text_ += text_.empty() ? "[\n{" : "},\n{";
    return *this;
  }
  JsonRows& Text(const char* name, absl::string_view value) {
    Raw(name, "");
    AppendJsonText(value, text_);
    return *this;
  }
  JsonRows& Number(const char* name, double value, bool present = true) {
    return Raw(name, present && std::isfinite(value) ? absl::StrFormat("%.10g", value) : "null");
  }
  JsonRows& Flag(const char* name, bool value) { return Raw(name, value ? "true" : "false"); }
  JsonRows& Time(const char* name, const google::protobuf::Timestamp& time, bool present = true) {
    return present ? Text(name, FormatMicros(ToMicros(time, name).value_or(0))) : Raw(name, "null");
  }

  JsonRows& Estimate(const v1::Estimate& row) {
    constexpr std::array kFaults = {"", "spike", "stuck", "out_of_range"};
    Row()
        .Time("time", row.time())
        .Text("node", row.sensor())
        .Number("mean", row.mean())
        .Number("sd", row.sd());
    Number("median", row.median()).Number("lower", row.lower()).Number("upper", row.upper());
    Number("observed", row.observed(), row.has_observed()).Text("fault", kFaults[row.fault()]);
    if (row.has_exceedance()) Number("exceedance", row.exceedance());
    if (row.screened_count() > 0) Number("screened", row.screened_count());
    if (!row.quantity().empty()) Text("quantity", row.quantity());
    if (row.relation() == v1::RELATION_UNSPECIFIED) return *this;
    return Text("relation", row.relation() == v1::RELATION_BELOW ? "<" : ">");
  }

  std::string Finish() && { return text_.empty() ? "[]\n" : std::move(text_) + "}\n]\n"; }

 private:
  JsonRows& Raw(const char* name, absl::string_view value) {
    absl::StrAppend(&text_, text_.back() == '{' ? "\"" : ",\"", name, "\":", value);
    return *this;
  }

  std::string text_;
};

// What the two routes share. Times are in steps.
struct WebQuery {
  v1::QueryPosteriorRequest request;
  std::shared_ptr<const ModelSpec> spec;
  Extent extent;
  std::map<std::string, int64_t> times;

  void SetSteps(int64_t first, int64_t last) {
    *request.mutable_first_time() = ToTimestamp(spec->grid.StartOf(first));
    *request.mutable_last_time() = ToTimestamp(spec->grid.StartOf(last));
  }
  int64_t TimeOr(const char* name, int64_t otherwise) const {
    return times.contains(name) ? times.at(name) : otherwise;
  }
};

absl::Status SetParameter(const std::string& name, const std::string& text, WebQuery& query) {
  v1::QueryPosteriorRequest& request = query.request;
  const auto unless = [&](bool good, const char* rule) {
    return good ? absl::OkStatus()
                : absl::InvalidArgumentError(
                      absl::StrCat(name, " is ", Quoted(text), "; it must be ", rule));
  };
  double number = 0;
  const bool numeric = absl::SimpleAtod(text, &number);
  if (name == "node") {
    request.add_sensors(text);
  } else if (name == "quantity") {
    request.set_quantity(text);
  } else if (name == "from" || name == "to" || name == "time") {
    absl::Time time = absl::UnixEpoch() +
                      absl::Milliseconds(numeric && std::abs(number) < 1e15 ? number : HUGE_VAL);
    if (!numeric && !absl::ParseTime(absl::RFC3339_full, text, &time, nullptr))
      time = absl::InfiniteFuture();
    RETURN_IF_ERROR(unless(absl::AbsDuration(time - absl::UnixEpoch()) < absl::Hours(7e7),
                           "epoch milliseconds or RFC 3339"));
    query.times[name] = query.spec->grid.StepOf(absl::ToUnixMicros(time));
  } else if (name == "level" || name == "limit") {
    name == "level" ? request.set_level(number) : request.set_limit(number);
    return unless(numeric, "a number");
  } else if (name == "with_noise" || name == "stale") {
    name == "stale" ? request.set_allow_stale(text == "true")
                    : request.set_with_noise(text == "true");
    return unless(text == "true" || text == "false", "true or false");
  } else {
    return absl::InvalidArgumentError(absl::StrCat(
        "there is no parameter ", Quoted(name),
        "; there are node, quantity, from, to, time, level, limit, with_noise and stale"));
  }
  return absl::OkStatus();
}

absl::StatusOr<WebQuery> WebQueryOf(Registry& registry, const std::string& id,
                                    const UrlParameters& parameters) {
  WebQuery query;
  query.request.set_model("models/" + id);
  ASSIGN_OR_RETURN(const auto model, registry.Find(query.request.model()));
  ASSIGN_OR_RETURN(const ModelRevision revision, model->record->CurrentRevision());
  query.spec = revision.spec;
  query.extent = revision.extent;
  for (const auto& [name, text] : parameters) RETURN_IF_ERROR(SetParameter(name, text, query));
  if (const SharedSnapshot latest = model->snapshots.LatestWindow();
      latest && query.request.allow_stale())
    query.extent = latest->revision.extent;
  return query;
}

}  // namespace

std::string ModelsJson(const Registry& registry) {
  JsonRows rows;
  for (const auto& served : registry.All()) {
    const v1::Model model = registry.Describe(*served, v1::MODEL_VIEW_BASIC);
    const v1::ModelStatus& status = model.status();
    const v1::Score& score = status.serving().score();
    const SharedSnapshot window = served->snapshots.LatestWindow();
    const ModelState state = served->record->state();
    const auto age = [&](int64_t time) {
      return static_cast<double>(registry.Now() - time) / kMicrosPerSecond;
    };
    rows.Row()
        .Text("name", *ModelIdOf(model.name()))
        .Number("nodes", status.node_count())
        .Flag("geographic", status.geographic());
    rows.Number("step_seconds", state.spec->options.step_seconds)
        .Number("window_steps", model.window_steps());
    rows.Number("readings", static_cast<double>(status.reading_count()))
        .Number("data_revision", static_cast<double>(status.data_revision()));
    rows.Time("first_reading", status.first_reading_time(), status.reading_count() > 0)
        .Time("last_reading", status.last_reading_time(), status.reading_count() > 0);
    rows.Number("version", static_cast<double>(status.serving().version()), status.has_serving());
    rows.Flag("pinned", status.pinned())
        .Flag("training", status.training())
        .Text("training_error", status.training_error());
    rows.Number("rmse", score.rmse(), score.count() > 0)
        .Number("coverage", score.coverage(), score.count() > 0);
    rows.Number("solved_revision", static_cast<double>(status.window().data_revision()),
                status.has_window());
    rows.Number("solved_seconds_ago", window ? age(window->load_time) : NAN);
    rows.Number("silent", status.window().silent_count(), status.has_window())
        .Number("flagged", status.window().flagged_count(), status.has_window());
    rows.Number("step_months", model.step_months())
        .Text("time_zone", model.time_zone().empty() ? "UTC" : model.time_zone());
    const auto step_of = [&](const google::protobuf::Timestamp& time) {
      const TimeGrid& grid = state.spec->grid;
      return ToTimestamp(grid.StartOf(grid.StepOf(ToMicros(time, "time").value_or(0))));
    };
    rows.Time("first_step", step_of(status.first_reading_time()), status.reading_count() > 0)
        .Time("last_step", step_of(status.last_reading_time()), status.reading_count() > 0);
    rows.Number("quantities", model.quantities_size());
  }
  return std::move(rows).Finish();
}

absl::StatusOr<std::string> QuantitiesJson(const Registry& registry, const std::string& id) {
  ASSIGN_OR_RETURN(const auto served, registry.Find("models/" + id));
  const ModelState state = served->record->state();
  const ModelSpec& spec = *state.spec;
  const v1::ParameterVersion version =
      state.version ? state.version->description : v1::ParameterVersion();
  JsonRows rows;
  for (int position = 0; position < spec.quantities.size(); ++position) {
    const v1::Quantity& own = spec.message.quantities(position);
    rows.Row().Text("name", own.name()).Text("unit", own.unit());
    rows.Number("low", own.low(), own.has_low()).Number("high", own.high(), own.has_high());
    rows.Number("circular_period", own.circular_period(), own.has_circular_period());
    rows.Flag("trained", state.version && state.version->fit.Of(
                                              spec.quantities.FirstComponent(position)) != nullptr);
    const auto trained =
        std::ranges::find(version.quantities(), own.name(), &v1::TrainedQuantity::name);
    v1::Score score = position == 0 ? version.score() : v1::Score();
    if (trained != version.quantities().end()) score = trained->score();
    rows.Number("rmse", score.rmse(), score.count() > 0)
        .Number("coverage", score.coverage(), score.count() > 0);
  }
  return std::move(rows).Finish();
}

absl::StatusOr<std::string> SeriesJson(Registry& registry, const std::string& id,
                                       const UrlParameters& parameters, const StopRequest& stop) {
  ASSIGN_OR_RETURN(WebQuery query, WebQueryOf(registry, id, parameters));
  // A dashboard's range is whatever its user picked, so it is cut to what can be said.
  const Extent& extent = query.extent;
  const int64_t first = std::max(query.TimeOr("from", extent.window.first), extent.all.first);
  const int64_t last =
      std::min(query.TimeOr("to", extent.all.last),
               extent.all.last + std::min(kForecastSteps, query.spec->window_steps));
  JsonRows rows;
  if (first > last) return std::move(rows).Finish();
  const int nodes =
      query.request.sensors().empty() ? query.spec->network->nodes() : query.request.sensors_size();
  const int quantities =
      query.request.quantity() == kAllQuantities ? query.spec->quantities.size() : 1;
  if (last - first >= kMostRows / nodes / quantities) {
    return absl::OutOfRangeError(
        absl::StrCat("that is over ", kMostRows, " rows; ask for fewer nodes or a shorter range"));
  }
  query.SetSteps(first, last);
  RETURN_IF_ERROR(
      QueryPosterior(registry, query.request, stop, [&](const v1::QueryPosteriorResponse& part) {
        for (const v1::Estimate& row : part.estimates()) rows.Estimate(row);
        return absl::OkStatus();
      }));
  return std::move(rows).Finish();
}

absl::StatusOr<std::string> NetworkJson(Registry& registry, const std::string& id,
                                        const UrlParameters& parameters, const StopRequest& stop) {
  ASSIGN_OR_RETURN(WebQuery query, WebQueryOf(registry, id, parameters));
  const StepSpan all = query.extent.all;
  const int64_t farthest = all.last + std::min(kForecastSteps, query.spec->window_steps);
  const int64_t step = std::clamp(query.TimeOr("time", all.last), all.first, farthest);
  query.SetSteps(step, step > all.last ? farthest : step);
  const Positions& positions = query.spec->positions;
  JsonRows rows;
  const absl::Status status =
      QueryPosterior(registry, query.request, stop, [&](const v1::QueryPosteriorResponse& part) {
        for (const v1::Estimate& row : part.estimates()) {
          if (ToMicros(row.time(), "time").value_or(0) > query.spec->grid.StartOf(step))
            return absl::AbortedError("");
          const char* state = step > all.last                        ? "forecast"
                              : !row.has_observed()                  ? "silent"
                              : row.fault() != v1::FAULT_UNSPECIFIED ? "flagged"
                                                                     : "reporting";
          rows.Estimate(row).Text("state", state);
          const absl::StatusOr<int> node =
              query.spec->sensors.NodeOf(row.sensor(), /*suggest=*/false);
          if (!node.ok() || positions.points.empty()) continue;
          rows.Number(positions.geographic ? "longitude" : "x", positions.points[*node].x);
          rows.Number(positions.geographic ? "latitude" : "y", positions.points[*node].y);
        }
        return absl::OkStatus();
      });
  if (!absl::IsAborted(status)) RETURN_IF_ERROR(status);
  return std::move(rows).Finish();
}

}  // namespace stdgmrf
