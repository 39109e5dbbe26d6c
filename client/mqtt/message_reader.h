// Turns MQTT messages into observations. docs/feeds.md has the rules.
//
// A number and a JSON object are first rewritten as a line of the line protocol, with the topic's
// sensor and quantity as tags. So all three forms are read by the same rules.

#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "client/input/time/times.h"
#include "proto/forms/protocol_line.h"
#include "stdgmrf/v1/service.pb.h"

namespace stdgmrf {

struct MqttMessage {
  std::string topic;
  std::string payload;
  bool retained = false;  // Sent at some unknown time before the subscription.
  absl::Time arrival;
};

// An MQTT topic filter in which a level may be {sensor} or {quantity}.
class TopicPattern {
 public:
  static absl::StatusOr<TopicPattern> Parse(const std::string& text);

  // With + for those two.
  std::string Filter() const;
  // Whether the topic matches. If so, the tags get what it says.
  bool Match(const std::string& topic, std::map<std::string, std::string>& tags) const;

 private:
  std::vector<std::string> levels_;
};

struct MessageReader {
  static constexpr size_t kLargestPayload = 1 << 20;

  // Gives `take` the readings of each good line, and returns why any other part of it is bad. A
  // line has a few kilobytes of them at most, so time and memory grow only with the payload's size.
  absl::Status Read(const v1::Model& model, const MqttMessage& message,
                    absl::FunctionRef<void(const v1::WriteObservationsRequest&)> take) const;

  std::vector<TopicPattern> topics;
  std::string field;                           // That holds the main reading, if any does.
  absl::Duration tick = absl::Nanoseconds(1);  // Of the line protocol's times.
  TimeConventions times;                       // Of JSON's.
  // Members by their paths, such as outer.inner.
  std::string time_field;  // Empty to look for the usual names.
  std::vector<std::string> id_fields;
  std::map<std::string, std::string> quantity_fields;  // By quantity, or covariate.
  std::function<void(const std::string&)> note = [](const std::string&) {};
  mutable bool noted_time = false;
};

}  // namespace stdgmrf
