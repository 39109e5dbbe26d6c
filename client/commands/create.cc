#include <iostream>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "base/time_zones.h"
#include "client/commands/confirmation.h"
#include "client/commands/file_moves.h"
#include "client/commands/model_calendar.h"
#include "client/commands/quantity_flags.h"
#include "client/commands/threshold_flags.h"
#include "client/input/time/holidays.h"
#include "client/input/time/times.h"

namespace stdgmrf {
namespace {

// The fields that can change later. Returns the names of those that were given.
absl::StatusOr<google::protobuf::FieldMask> SetSettings(const Invocation& invocation,
                                                        const CreateFlags& flags,
                                                        v1::Model& model) {
  google::protobuf::FieldMask given;
  if (!flags.retrain_every.empty()) {
    ASSIGN_OR_RETURN(const absl::Duration interval, ParseWrittenDuration(flags.retrain_every));
    *model.mutable_retrain_interval() = MessageOf(interval);
    given.add_paths("retrain_interval");
  }
  if (!flags.retention.empty()) {
    ASSIGN_OR_RETURN(const absl::Duration retention, ParseWrittenDuration(flags.retention));
    *model.mutable_retention() = MessageOf(retention);
    given.add_paths("retention");
  }
  if (!flags.holidays.empty()) {
    ASSIGN_OR_RETURN(const std::set<absl::CivilDay> days,
                     ReadHolidays(flags.holidays, invocation.input));
    for (const absl::CivilDay day : days) model.add_holidays(absl::FormatCivilTime(day));
    if (days.empty()) std::cerr << "Note: " << flags.holidays << " lists no holidays.\n";
    given.add_paths("holidays");
  }
  for (const std::string& reference : flags.references) {
    if (!reference.empty()) model.add_references(reference);
  }
  if (!flags.references.empty()) given.add_paths("references");
  model.set_window_steps(flags.window);
  if (flags.window != 0) given.add_paths("window_steps");
  model.set_allow_future(flags.allow_future.value_or(false));
  if (flags.allow_future) given.add_paths("allow_future");
  model.set_self_registration_limit(flags.self_registration_limit.value_or(0));
  if (flags.self_registration_limit) given.add_paths("self_registration_limit");
  return given;
}

absl::Status ConfirmRetention(const Client& client, const Invocation& invocation,
                              const v1::Model& settings) {
  v1::PreviewRetentionRequest request;
  request.set_model(settings.name());
  *request.mutable_retention() = settings.retention();
  const absl::StatusOr<v1::AffectedReadings> expired = client.PreviewRetention(request);
  // A server of storage format 1 cannot say.
  if (absl::IsUnimplemented(expired.status()))
    return Confirm(invocation, "This retention deletes any readings that are older.");
  RETURN_IF_ERROR(expired.status());
  const std::string consequence = absl::StrCat("This retention deletes ", ReadingsText(*expired));
  if (expired->reading_count() > 0) return Confirm(invocation, consequence + ".");
  std::cerr << consequence << " yet.\n";
  return absl::OkStatus();
}

// An older server would drop what it does not know, without a word.
absl::Status CheckServerTakes(const CreateFlags& flags, const v1::Model& model) {
  if (flags.quantities.sets_thresholds() && model.status().server_version().empty())
    return absl::FailedPreconditionError("this server is too old for thresholds; upgrade it");
  const bool needs_kinds = !flags.quantities.kinds.empty() || !flags.references.empty();
  return needs_kinds ? CheckTakesKinds(model) : absl::OkStatus();
}

}  // namespace

absl::Status RunCreate(const Client& client, const Invocation& invocation,
                       const CreateFlags& flags) {
  v1::Model model;
  ASSIGN_OR_RETURN(const StepLength step, ParseStepLength(flags.step));
  model.set_step_months(step.months);
  if (step.months == 0) *model.mutable_step() = MessageOf(step.duration);
  if (!flags.step_origin.empty()) {
    ASSIGN_OR_RETURN(*model.mutable_step_origin(), TimeFlag(invocation, flags.step_origin));
  }
  if (const auto zone = flags.zone ? flags.zone : invocation.input.times.zone)
    model.set_time_zone(ZoneName(*zone));
  RETURN_IF_ERROR(SetSettings(invocation, flags, model).status());
  *model.mutable_options() = flags.options;
  RETURN_IF_ERROR(ApplyQuantityFlags(flags.quantities, model));
  // For a server of storage format 1, which knows no quantities.
  model.mutable_options()->set_transform(model.quantities(0).transform());
  ASSIGN_OR_RETURN(const v1::Network listed, ReadNetwork(flags.files, invocation.input));
  *model.mutable_network() = WithSitesSplit(listed, flags.sites);
  if (flags.files.nodes.empty()) {
    // Nodes go first, as they would have from a file.
    v1::Network network = flags.sensors;
    network.MergeFrom(model.network());
    *model.mutable_network() = std::move(network);
  }
  if (flags.longest_edge) model.mutable_network()->set_longest_edge(*flags.longest_edge);
  if (flags.neighbours) model.mutable_network()->set_nearest_neighbours(*flags.neighbours);
  RETURN_IF_ERROR(ApplyThresholdFlags(flags.quantities, invocation.input, model));
  ASSIGN_OR_RETURN(model, client.CreateModel(invocation.model, model));
  if (absl::Status status = CheckServerTakes(flags, model); !status.ok()) {
    // The model is new, and would mean something else.
    client.DeleteModel(invocation.model).IgnoreError();
    return status;
  }
  std::cerr << "Created " << invocation.model << ": " << model.status().node_count() << " nodes, "
            << (model.status().edge_count() == 0 && model.status().node_count() > 1
                    ? "neighbours from the readings"
                    : absl::StrCat(model.status().edge_count(), " edges"))
            << ", steps of " << StepsText(model) << ".\n";
  return absl::OkStatus();
}

absl::Status RunUpdate(const Client& client, const Invocation& invocation,
                       const CreateFlags& flags) {
  v1::UpdateModelRequest request;
  request.set_reason(invocation.reason);
  request.mutable_model()->set_name(ModelName(invocation.model));
  ASSIGN_OR_RETURN(*request.mutable_update_mask(),
                   SetSettings(invocation, flags, *request.mutable_model()));
  if (!flags.quantities.empty()) {
    ASSIGN_OR_RETURN(const v1::Model model, client.GetModel(invocation.model));
    RETURN_IF_ERROR(CheckServerTakes(flags, model));
    *request.mutable_model()->mutable_quantities() = model.quantities();
    RETURN_IF_ERROR(ApplyQuantityFlags(flags.quantities, *request.mutable_model()));
    RETURN_IF_ERROR(
        ApplyThresholdFlags(flags.quantities, invocation.input, *request.mutable_model()));
    request.mutable_update_mask()->add_paths("quantities");
  }
  if (request.update_mask().paths().empty()) {
    return absl::InvalidArgumentError(
        "give what to change: --window, --retrain-every, --retention, --allow-future, "
        "--self-register, --holidays, --reference, --threshold or a quantity");
  }
  if (DurationOf(request.model().retention()) > absl::ZeroDuration())
    RETURN_IF_ERROR(ConfirmRetention(client, invocation, request.model()));
  ASSIGN_OR_RETURN(const v1::Model updated, client.UpdateModel(request));
  std::cerr << "Updated " << invocation.model << ".\n";
  if (!flags.references.empty() && updated.status().has_serving() && !updated.status().training())
    std::cerr << "note: other references take effect at the next training\n";
  return absl::OkStatus();
}

}  // namespace stdgmrf
