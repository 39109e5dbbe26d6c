#include <iostream>

#include "base/time_zones.h"
#include "client/commands/answers.h"
#include "client/output/wait_notice.h"

namespace stdgmrf {

absl::Status RunAverage(const Client& client, const Invocation& given, const QueryFlags& flags) {
  ASSIGN_OR_RETURN(const v1::Model model, client.GetModel(given.model));
  Invocation invocation = InCalendarOf(model, given);
  TimeConventions& conventions = invocation.input.times;
  if (conventions.zone) invocation.shown_zone = conventions.zone;
  // Periods count from --from, so a date there must be the local one.
  if (!conventions.date_zone) conventions.date_zone = invocation.shown_zone;
  ASSIGN_OR_RETURN(auto request, RangeRequest<v1::QueryAveragesRequest>(model, invocation, flags));
  request.set_per_sensor(flags.per_node);
  request.set_level(flags.level);
  if (flags.limit) request.set_limit(*flags.limit);
  if (!flags.period.empty()) {
    ASSIGN_OR_RETURN(const StepLength period, ParseStepLength(flags.period));
    request.set_period_months(period.months);
    if (period.months == 0) *request.mutable_period() = MessageOf(period.duration);
  }
  if (conventions.zone && ZoneName(*conventions.zone) != model.time_zone())
    request.set_time_zone(ZoneName(*conventions.zone));
  std::vector<OutputColumn> columns = {{"start"}, {.name = "end", .spare = true}, {"node"}};
  AddMarginalColumns(columns);
  columns.push_back({"observed_share", true, /*spare=*/true});
  if (flags.limit) columns.push_back({"exceedance", true});
  if (!flags.quantity.empty()) columns.push_back({"quantity"});
  RowWriter writer(std::cout, invocation.format, columns);
  ConvergenceCheck convergence;
  TimeTexts times(invocation);
  WaitNotice waiting("Solving");
  RETURN_IF_ERROR(client.QueryAverages(request, [&](const v1::QueryAveragesResponse& part) {
    waiting.End();
    convergence.See(part.report());
    for (const v1::AverageEstimate& row : part.averages()) {
      std::vector<std::string> cells = {times.Of(row.start_time()), times.Of(row.end_time()),
                                        row.sensor()};
      AddMarginalCells(writer, row, cells);
      cells.push_back(writer.Number(row.observed_share(), kShareError));
      if (flags.limit)
        cells.push_back(row.has_exceedance() ? writer.Number(row.exceedance(), kShareError) : "");
      if (!flags.quantity.empty()) cells.push_back(row.quantity());
      RETURN_IF_ERROR(writer.Write(std::move(cells)));
    }
    return absl::OkStatus();
  }));
  return writer.Finish();
}

}  // namespace stdgmrf
