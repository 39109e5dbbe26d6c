// Says how files would be read, without a server or a training.

#include <google/protobuf/util/json_util.h>

#include <iostream>
#include <set>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "base/status_macros.h"
#include "base/utf8_prefix.h"
#include "base/visible_text.h"
#include "client/commands/kind_notes.h"
#include "client/commands/quantity_flags.h"
#include "client/commands/readings_survey.h"
#include "client/commands/step_plan.h"

namespace stdgmrf {
namespace {

constexpr int kMostFaultsShown = 10;
// A person needs no more to see the pattern, and JSON has them all.
constexpr int kMostShownAlike = 12;

// Follows `fill` up to where it would start its server.
absl::Status Survey(const InputOptions& options, FileJob job, v1::Inspection& inspection) {
  ASSIGN_OR_RETURN(WholeFiles files, WholeFiles::Read(job, options, [&](const absl::Status& fault) {
                     inspection.set_fault_count(inspection.fault_count() + 1);
                     if (inspection.faults_size() < kMostFaultsShown)
                       inspection.add_faults(std::string(fault.message()));
                     return absl::OkStatus();
                   }));
  CreateFlags& flags = job.create;
  // A served model has its own steps, so the files can be read even if they show none.
  absl::Status planned = PlanSteps(files, options, flags);
  if (!planned.ok()) options.on_note(std::string(planned.message()));
  ASSIGN_OR_RETURN(const StepLength step, ParseStepLength(flags.step.empty() ? "1h" : flags.step));
  if (step == StepLength()) return planned;
  std::optional<absl::Time> origin;
  if (!flags.step_origin.empty()) {
    ASSIGN_OR_RETURN(origin, ParseTimeFlag(flags.step_origin, options.times, absl::Now()));
  }
  const TimeGrid steps(step, flags.zone ? flags.zone : options.times.zone, origin);
  SettleStamps(steps, options, files);
  v1::Model model;
  flags.quantities.names = files.quantities;
  RETURN_IF_ERROR(ApplyQuantityFlags(flags.quantities, model));
  if (model.quantities(0).kind() <= v1::READING_KIND_LEVEL) NoteSharedSteps(steps, options, files);
  for (const std::string& note : KindNotes(model, steps, files)) options.on_note(note);
  ReadingsSurvey survey(steps);
  for (const WholeFile& file : files.files) {
    if (!file.source.has_readings()) continue;
    for (const FileReading& row : file.rows)
      survey.See(row.sensor, row.quantity.empty() ? file.source.name : row.quantity, row.time,
                 row.value);
  }
  survey.Describe(files.quantities[0], inspection);
  inspection.set_step(flags.step);
  if (const std::string note = CodesNote(inspection); !note.empty()) options.on_note(note);
  return absl::OkStatus();
}

void ShowLine(const std::string& label, const std::string& text) {
  constexpr int kIndent = 12;
  std::cout << Wrapped(label + std::string(kIndent - label.size(), ' ') + Visible(text),
                       OutputWidth(), kIndent);
}

// Short enough for a row of the table to stay on its line.
std::string Start(const std::string& text) {
  constexpr size_t kLongest = 20;
  if (text.size() <= kLongest) return text;
  return text.substr(0, Utf8PrefixLength(text, kLongest - 3)) + "...";
}

absl::Status ShowPlan(const v1::TablePlan& plan) {
  ShowLine("File", plan.file());
  for (const v1::TablePlan::Finding& finding : plan.findings())
    ShowLine("  " + finding.subject(),
             absl::StrCat(finding.choice(), " (", finding.evidence(), ")"));
  std::cout << '\n';
  RowWriter table(std::cout, OutputFormat::kTable,
                  {{"@", true}, {"column"}, {"example", false, true}, {"read as"}, {"because"}});
  int alike = 0;
  for (int i = 0; i < plan.columns_size(); ++i) {
    const v1::TablePlan::Column& column = plan.columns(i);
    const auto resembles = [&](int other) {
      return other >= 0 && other < plan.columns_size() && column.role() == "readings" &&
             plan.columns(other).role() == column.role();
    };
    alike = resembles(i - 1) ? alike + 1 : 0;
    if (alike < kMostShownAlike || !resembles(i + 1)) {
      RETURN_IF_ERROR(table.Write({absl::StrCat(column.number()), Start(column.heading()),
                                   Start(column.example()), column.role(), column.evidence()}));
    } else if (alike == kMostShownAlike) {
      RETURN_IF_ERROR(table.Write({"", "...", "", "", ""}));
    }
  }
  RETURN_IF_ERROR(table.Finish());
  std::cout << '\n';
  return absl::OkStatus();
}

absl::Status ShowSeries(const v1::Inspection& inspection) {
  ShowLine("Holds", SensorsText(inspection));
  ShowLine("Span", absl::StrCat(FormatTimestamp(inspection.first_time()), " to ",
                                FormatTimestamp(inspection.last_time())));
  if (!inspection.step().empty())
    ShowLine("Steps", absl::StrCat(inspection.step_count(), " of ", inspection.step()));
  std::cout << '\n';
  RowWriter table(std::cout, OutputFormat::kTable,
                  {{"sensor"},
                   {"quantity"},
                   {"readings", true},
                   {"low", true},
                   {"high", true},
                   {"missing", true},
                   {"longest gap", true}});
  for (int i = 0; i < std::min(inspection.series_size(), kMostShownAlike); ++i) {
    const v1::Inspection::Series& series = inspection.series(i);
    RETURN_IF_ERROR(table.Write(
        {Start(series.sensor()), inspection.quantities_size() > 1 ? series.quantity() : "",
         absl::StrCat(series.count()), table.Number(series.low()), table.Number(series.high()),
         absl::StrCat(series.missing_steps()), absl::StrCat(series.longest_gap_steps())}));
  }
  RETURN_IF_ERROR(table.Finish());
  if (inspection.series_size() > kMostShownAlike)
    std::cout << "and " << inspection.series_size() - kMostShownAlike
              << " more; --format json has all\n";
  std::cout << '\n';
  return absl::OkStatus();
}

absl::Status Show(const v1::Inspection& inspection, OutputFormat format) {
  if (format == OutputFormat::kJson) {
    google::protobuf::util::JsonPrintOptions options;
    options.add_whitespace = options.always_print_primitive_fields = true;
    options.preserve_proto_field_names = true;
    std::string json;
    if (!google::protobuf::util::MessageToJsonString(inspection, &json, options).ok())
      return absl::InvalidArgumentError("--format json needs file names in UTF-8");
    return StatusOfOutput(std::cout << json << std::flush);
  }
  for (const v1::TablePlan& plan : inspection.tables()) RETURN_IF_ERROR(ShowPlan(plan));
  if (!inspection.series().empty()) RETURN_IF_ERROR(ShowSeries(inspection));
  for (const std::string& note : inspection.notes()) ShowLine("Note", note);
  for (const std::string& fault : inspection.faults()) ShowLine("Unreadable", fault);
  return StatusOfOutput(std::cout << std::flush);
}

}  // namespace

absl::Status RunInspect(const Invocation& invocation, const FileJob& job) {
  v1::Inspection inspection;
  InputOptions options = invocation.input;
  options.inspection = &inspection;
  std::set<std::string> noted;
  options.on_note = [&](const std::string& note) {
    if (noted.insert(note).second) inspection.add_notes(note);
  };
  absl::Status status = Survey(options, job, inspection);
  inspection.set_error(std::string(status.message()));
  RETURN_IF_ERROR(Show(inspection, invocation.format));
  if (!status.ok() || inspection.fault_count() == 0 || options.skip_bad_rows) return status;
  return absl::AbortedError(
      absl::StrCat(inspection.fault_count(), " of the rows or cells cannot be read"));
}

}  // namespace stdgmrf
