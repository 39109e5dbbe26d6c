#include <google/protobuf/util/json_util.h>
#include <unistd.h>

#include <algorithm>
#include <iostream>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "base/quantity_names.h"
#include "base/status_macros.h"
#include "base/visible_text.h"
#include "client/commands/answers.h"
#include "client/input/time/times.h"
#include "client/output/comparison_text.h"

namespace stdgmrf {
namespace {

void PrintField(const char* label, const std::string& text) {
  const std::string line = absl::StrFormat("%-13s %s", label, text);
  // A script finds a whole field on one line.
  const std::string visible = Visible(line);
  std::cout << (isatty(STDOUT_FILENO) != 0 ? Wrapped(visible, OutputWidth(), 14) : visible + "\n");
}

// "TEMPORAL_LAYER_FLOW" gives "flow".
std::string LastWord(const std::string& enumerator) {
  return absl::AsciiStrToLower(enumerator.substr(enumerator.rfind('_') + 1));
}

void PrintSetup(const v1::Model& model) {
  const v1::ModelStatus& status = model.status();
  const v1::ModelOptions& options = model.options();
  std::string network =
      absl::StrCat(status.node_count(), " nodes, ", status.edge_count(), " edges");
  if (status.composite_count() > 0)
    absl::StrAppend(&network, ", ", status.composite_count(), " composite sensors");
  PrintField("Network", network);
  PrintField("Step", StepsText(model));
  if (const int count = model.holidays_size(); count > 0) {
    PrintField("Holidays", absl::StrCat(count, ", from ", model.holidays(0), " to ",
                                        model.holidays(count - 1)));
  }
  PrintField("Window", absl::StrCat(model.window_steps(), " steps"));
  const absl::Duration interval = DurationOf(model.retrain_interval());
  PrintField("Retraining",
             interval == absl::ZeroDuration() ? "off" : "every " + FormatWrittenDuration(interval));
  const absl::Duration retention = DurationOf(model.retention());
  PrintField("Retention",
             retention == absl::ZeroDuration() ? "everything" : FormatWrittenDuration(retention));
  if (model.self_registration_limit() > 0)
    PrintField("New sensors",
               absl::StrCat("up to ", model.self_registration_limit(), " register themselves"));
  PrintField("Memory", absl::StrCat("up to ", (status.estimated_bytes() >> 20) + 1, " MiB"));
  PrintField("Structure",
             absl::StrFormat("%s x %d at order %d, %d spatial layers, %s, %s trainer",
                             LastWord(v1::TemporalLayer_Name(options.temporal())),
                             options.temporal_layers(), options.order(), options.spatial_layers(),
                             options.plain() ? "plain" : "per-sensor terms",
                             LastWord(v1::Trainer_Name(options.trainer()))));
  std::string device = status.device().name();
  if (status.device().total_bytes() > 0) {
    absl::StrAppend(&device, ", ", status.device().used_bytes() >> 20, " of ",
                    status.device().total_bytes() >> 20, " MiB in use");
  }
  PrintField("Device", device);
}

void PrintData(const v1::ModelStatus& status) {
  std::string readings = absl::StrCat(status.reading_count());
  if (status.has_first_reading_time()) {
    absl::StrAppend(&readings, ", from ", FormatTimestamp(status.first_reading_time()), " to ",
                    FormatTimestamp(status.last_reading_time()));
  }
  PrintField("Readings", absl::StrCat(readings, " (revision ", status.data_revision(), ")"));
  if (!status.covariates().empty())
    PrintField("Covariates", absl::StrJoin(status.covariates(), ", "));
  if (status.feed_state() != v1::FEED_STATE_UNSPECIFIED) PrintField("Feed", FeedText(status));
  if (status.has_early_reading_time()) {
    PrintField("Early", absl::StrCat("readings from ", FormatTimestamp(status.early_reading_time()),
                                     " on wait for the clock"));
  }
  if (const v1::WindowStatus& window = status.window(); status.has_window()) {
    PrintField("Sensors",
               absl::StrCat(window.silent_count(), " silent, ", window.flagged_count(),
                            " flagged and ", window.unhealthy_count(),
                            " with a health problem, as of revision ", window.data_revision()));
  }
  if (status.unknown_sensor_count() > 0) {
    PrintField("Unknown", absl::StrCat(status.unknown_sensor_count(),
                                       " other ids have sent readings; see sensors --unknown"));
  }
  if (status.training()) PrintField("Training", "under way");
  if (!status.training_error().empty()) PrintField("Last failure", status.training_error());
}

std::string QuantityText(const v1::Quantity& quantity) {
  std::string text = quantity.name();
  if (!quantity.unit().empty()) absl::StrAppend(&text, " in ", quantity.unit());
  if (quantity.has_low()) absl::StrAppend(&text, ", at least ", quantity.low());
  if (quantity.has_high()) absl::StrAppend(&text, ", at most ", quantity.high());
  if (quantity.has_circular_period())
    absl::StrAppend(&text, ", a direction of ", quantity.circular_period(), " to a turn");
  if (quantity.kind() == v1::READING_KIND_TOTAL) absl::StrAppend(&text, ", read as totals");
  if (quantity.kind() == v1::READING_KIND_COUNTER)
    absl::StrAppend(&text, ", the rise of a counter");
  if (quantity.kind() == v1::READING_KIND_HELD)
    absl::StrAppend(&text, ", held for up to ",
                    FormatStepLength({DurationOf(quantity.hold_time())}));
  return text;
}

void PrintQuantities(const v1::Model& model) {
  if (!model.references().empty())
    PrintField("References", absl::StrJoin(model.references(), ", "));
  const auto& trained = model.status().serving().quantities();
  for (const v1::Quantity& quantity : model.quantities()) {
    const bool alone = model.quantities_size() == 1;
    if (!alone || QuantityText(quantity) != kDefaultQuantityName)
      PrintField("Quantity", QuantityText(quantity));
    for (const v1::Threshold& threshold : quantity.thresholds()) {
      PrintField(&threshold == &quantity.thresholds(0) ? "Thresholds" : "",
                 absl::StrCat(threshold.label(), " above ", ExactNumber(threshold.value()),
                              threshold.has_averaging()
                                  ? ", meant for means over " +
                                        FormatWrittenDuration(DurationOf(threshold.averaging()))
                                  : ""));
    }
    const auto found = std::ranges::find(trained, quantity.name(), &v1::TrainedQuantity::name);
    if (alone || found == trained.end()) continue;
    if (found->has_comparison()) PrintField("", ComparisonLine(found->comparison()));
    PrintField("", JointLine(*found));
  }
}

void PrintForecastSkill(const v1::ParameterVersion& version) {
  if (version.forecast_skill().empty()) return;
  PrintField("Forecasts", "steps ahead      RMSE  last value  usual value  90% held");
  for (const v1::ForecastSkill& skill : version.forecast_skill()) {
    PrintField("", absl::StrFormat("%11d  %8.4g  %10.4g  %11.4g  %7.0f%%", skill.horizon_steps(),
                                   skill.rmse(), skill.last_value_rmse(), skill.usual_value_rmse(),
                                   100 * skill.coverage()));
  }
}

void PrintLearned(const v1::ModelStatus& status) {
  const v1::ParameterVersion& version = status.serving();
  const bool geographic = status.geographic();
  PrintField("Version", absl::StrCat(version.version(), status.pinned() ? " (pinned)" : "",
                                     ", trained at ", FormatTimestamp(version.create_time()),
                                     " on revision ", version.data_revision()));
  if (version.has_score()) {
    PrintField(
        "Held out",
        absl::StrFormat("RMSE %.3g and MAE %.3g on %d readings; the 90%% intervals held %.0f%%",
                        version.score().rmse(), version.score().mae(), version.score().count(),
                        100 * version.score().coverage()));
  }
  if (version.has_comparison()) PrintField("Comparison", ComparisonLine(version.comparison()));
  if (const std::string warning = ComparisonWarning(version.comparison()); !warning.empty())
    PrintField("Warning", warning);
  if (version.learned_edge_count() > 0)
    PrintField("Neighbours",
               absl::StrCat(version.learned_edge_count(), " pairs, found from the readings"));
  if (!status.site_features().empty()) {
    const auto with_use = [&](std::string* out, const std::string& name) {
      absl::StrAppend(
          out, name,
          std::ranges::count(version.site_features(), name) > 0 ? " (used)" : " (not used)");
    };
    PrintField("Site features", absl::StrJoin(status.site_features(), ", ", with_use));
  }
  if (!version.has_dynamics()) return;
  PrintField("Transform", LastWord(v1::Transform_Name(version.transform())));
  const v1::Dynamics& dynamics = version.dynamics();
  PrintField("Persistence",
             absl::StrFormat("%.3f of a departure from the usual level is left after a step",
                             dynamics.persistence()));
  const char* unit = geographic ? "km" : "units";
  if (dynamics.has_velocity()) {
    PrintField("Velocity",
               absl::StrFormat("%.3g %s and %.3g %s, in %s per step", dynamics.velocity().x(),
                               geographic ? "east" : "along x", dynamics.velocity().y(),
                               geographic ? "north" : "along y", unit));
    PrintField("Diffusion", absl::StrFormat("%.3g square %s per step", dynamics.diffusion(), unit));
  }
  PrintField("Noise",
             absl::StrFormat("%.3g, the sd of a typical sensor's reading", dynamics.noise_sd()));
}

}  // namespace

absl::Status RunDescribe(const Client& client, const Invocation& invocation) {
  ASSIGN_OR_RETURN(const v1::Model model, client.GetModel(invocation.model));
  if (invocation.format == OutputFormat::kJson) {
    google::protobuf::util::JsonPrintOptions options;
    options.add_whitespace = true;
    options.always_print_primitive_fields = true;
    options.preserve_proto_field_names = true;
    std::string json;
    const auto printed = google::protobuf::util::MessageToJsonString(model, &json, options);
    if (!printed.ok()) return absl::InternalError(printed.ToString());
    std::cout << json;
    return absl::OkStatus();
  }
  PrintField("Model", invocation.model);
  PrintSetup(model);
  PrintData(model.status());
  PrintQuantities(model);
  if (model.status().has_serving()) {
    PrintLearned(model.status());
    PrintForecastSkill(model.status().serving());
  } else {
    PrintField("Version", "none; not trained yet");
  }
  return absl::OkStatus();
}

}  // namespace stdgmrf
