#include <iostream>

#include "client/commands/answers.h"

namespace stdgmrf {

absl::Status RunAverage(const Client& client, const Invocation& invocation,
                        const QueryFlags& flags) {
  ASSIGN_OR_RETURN(auto request, RangeRequest<v1::QueryAveragesRequest>(invocation, flags));
  request.set_per_sensor(flags.per_node);
  request.set_level(flags.level);
  if (flags.limit) request.set_limit(*flags.limit);
  if (!flags.period.empty()) {
    ASSIGN_OR_RETURN(const absl::Duration period, ParseWrittenDuration(flags.period));
    *request.mutable_period() = MessageOf(period);
  }
  std::vector<OutputColumn> columns = {{"start"}, {"end"}, {"node"}};
  for (const char* name : {"mean", "sd", "median", "lower", "upper", "observed_share"})
    columns.push_back({name, true});
  if (flags.limit) columns.push_back({"exceedance", true});
  RowWriter writer(std::cout, invocation.format, columns);
  ConvergenceCheck convergence;
  RETURN_IF_ERROR(client.QueryAverages(request, [&](const v1::QueryAveragesResponse& part) {
    convergence.See(part.report());
    for (const v1::AverageEstimate& row : part.averages()) {
      std::vector<std::string> cells = {FormatTimestamp(row.start_time()),
                                        FormatTimestamp(row.end_time()), row.sensor()};
      for (const double value :
           {row.mean(), row.sd(), row.median(), row.lower(), row.upper(), row.observed_share()}) {
        cells.push_back(writer.Number(value));
      }
      if (flags.limit) cells.push_back(writer.Number(row.exceedance()));
      RETURN_IF_ERROR(writer.Write(std::move(cells)));
    }
    return absl::OkStatus();
  }));
  return writer.Finish();
}

}  // namespace stdgmrf
