// Turns lines of the line protocol into observations. docs/feeds.md has the rules.

#pragma once

#include <functional>
#include <optional>
#include <string>
#include <tuple>

#include "absl/container/flat_hash_map.h"
#include "absl/time/time.h"
#include "proto/forms/protocol_line.h"
#include "stdgmrf/v1/service.pb.h"

namespace stdgmrf {

// The length of a tick, from a name such as "ms". Nanoseconds by default.
absl::StatusOr<absl::Duration> TickOf(const std::string& precision);

// For the lines of one request, in order.
class LineMapping {
 public:
  // `field` holds a line's main reading. Times count in ticks, and lines without one get `now`.
  // The model must outlive it, and needs the covariates and `geographic` in its status.
  LineMapping(const v1::Model& model, std::string field, absl::Duration tick, absl::Time now,
              std::function<bool(const std::string& id)> is_known_sensor);

  // Appends the line's readings and covariates, or nothing.
  absl::Status Append(const ProtocolLine& line, v1::WriteObservationsRequest& request);

 private:
  // What tells a line from others of its sensor, and its value.
  struct Origin {
    size_t series_hash;
    double value;
  };

  // Its position; the first one's for an empty name.
  std::optional<int> PositionOf(const std::string& quantity) const;
  // Whether the model has given a quantity this name. The default name is too common to tell.
  bool IsQuantity(const std::string& name) const;
  // That of the line's main reading: empty for the first, if nothing names it.
  std::string QuantityOf(const ProtocolLine& line) const;
  absl::StatusOr<v1::Observation> SensorAndTime(const ProtocolLine& line) const;
  // With the position and the name in the line, if the sensor is unknown and may register itself.
  void Describe(const ProtocolLine& line, const std::string& id,
                v1::WriteObservationsRequest& request) const;
  // Fails if another series of this request gave that reading another value.
  absl::Status CheckDistinct(const ProtocolLine& line, const v1::Observation& reading);

  const v1::Model& model_;
  const std::string field_;
  const absl::Duration tick_;
  const absl::Time now_;
  const std::function<bool(const std::string&)> is_known_sensor_;
  // By sensor, quantity, seconds and nanoseconds.
  absl::flat_hash_map<std::tuple<std::string, std::string, int64_t, int>, Origin> origins_;
};

}  // namespace stdgmrf
