// The server's Prometheus metrics. docs/operations.md lists them.

#pragma once

#include <memory>
#include <string>

#include "absl/status/status.h"
#include "server/serving/registry.h"

namespace stdgmrf {

// Thread-safe. Models' series are read from the registry at each scrape, so a deleted model's go
// with it.
class Metrics {
 public:
  // Up to `sensor_gauges` sensors, over all models, get series of their own.
  Metrics(const Registry& registry, const Compute& compute, int sensor_gauges = 0);
  ~Metrics();

  void RecordRequest(const char* method, absl::StatusCode code, double seconds);

  // In the text format.
  std::string Scrape() const;

 private:
  struct Requests;

  const Registry& registry_;
  const Compute& compute_;
  const int sensor_gauges_;
  std::unique_ptr<Requests> requests_;
};

}  // namespace stdgmrf
