#include "tests/gpu/served_answers.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "tests/support/requests.h"

namespace stdgmrf {

void ScratchServer::Run(const std::vector<std::string>& arguments) const {
  const Outcome outcome = process.Run(arguments);
  if (outcome.exit_code != 0) throw std::runtime_error(outcome.err + process.Log());
}

void ScratchServer::CopyTo(const ScratchServer& other, const std::string& id) const {
  const TempDirectory files;
  Run({"export", id, files / "model"});
  other.Run({"import", id, files / "model"});
}

int ScratchServer::Failovers() const {
  return static_cast<int>(process.Metric("stdgmrf_device_failovers_total"));
}

WindowAnswer WindowAnswer::Of(const ScratchServer& server, const std::string& id) {
  v1::QueryPosteriorRequest request;
  request.set_model(ModelName(id));
  WindowAnswer answer;
  Must(Client(server.process.grpc()).QueryPosterior(request, [&](const auto& part) {
    for (const v1::Estimate& row : part.estimates()) {
      answer.mean.push_back(row.mean());
      answer.sd.push_back(row.sd());
    }
    answer.device = part.report().device();
    return part.report().converged() ? absl::OkStatus()
                                     : absl::InternalError("the solve did not converge");
  }));
  return answer;
}

double DifferenceInSd(const WindowAnswer& found, const WindowAnswer& expected) {
  if (expected.mean.empty() || found.mean.size() != expected.mean.size()) return HUGE_VAL;
  double largest = 0;
  for (size_t cell = 0; cell < expected.mean.size(); ++cell) {
    for (const double apart :
         {found.mean[cell] - expected.mean[cell], found.sd[cell] - expected.sd[cell]}) {
      if (std::isnan(apart)) return HUGE_VAL;
      if (apart != 0) largest = std::max(largest, std::abs(apart) / expected.sd[cell]);
    }
  }
  return largest;
}

}  // namespace stdgmrf
