// Small models and requests for tests of the service.

#pragma once

#include <google/protobuf/text_format.h>

#include <cmath>

#include "client/library/client.h"
#include "tests/support/matchers.h"

namespace stdgmrf {

inline constexpr int64_t kHour = 3600;

template <class Message>
Message FromText(const std::string& text) {
  Message message;
  if (!google::protobuf::TextFormat::ParseFromString(text, &message))
    throw std::runtime_error(text);
  return message;
}

// Hourly sensors a, b and c that train quickly. `extra` is merged in.
inline v1::Model Triangle(const std::string& extra = "") {
  auto model = FromText<v1::Model>(R"(
      step { seconds: 3600 } options { iterations: 20 samples: 15 }
      network { sensors { id: "a" point { x: 0 y: 0 } }
                sensors { id: "b" point { x: 1 y: 0 } }
                sensors { id: "c" point { x: 0 y: 1 } } })");
  model.MergeFrom(FromText<v1::Model>(extra));
  return model;
}

inline v1::Observation Reading(const std::string& sensor, int64_t seconds, double value,
                               std::optional<double> sd = std::nullopt) {
  v1::Observation row;
  row.set_sensor(sensor);
  row.mutable_time()->set_seconds(seconds);
  row.set_value(value);
  if (sd) row.set_sd(*sd);
  return row;
}

inline v1::WriteObservationsRequest Batch(const std::vector<v1::Observation>& rows) {
  v1::WriteObservationsRequest batch;
  batch.set_model("models/m");
  batch.mutable_observations()->Add(rows.begin(), rows.end());
  return batch;
}

inline double Wave(int64_t hour) { return 10 + 3 * std::sin(static_cast<double>(hour) / 5); }

// All three sensors read the wave, with a little noise.
inline std::vector<v1::Observation> WaveRows(int64_t first_hour, int64_t hours) {
  std::vector<v1::Observation> rows;
  for (int64_t hour = first_hour; hour < first_hour + hours; ++hour) {
    for (const char id : {'a', 'b', 'c'}) {
      rows.push_back(Reading({id}, hour * kHour, Wave(hour) + 0.1 * std::sin(id * hour * hour)));
    }
  }
  return rows;
}

struct Answer {
  std::vector<v1::Estimate> estimates;
  std::vector<v1::QueryPosteriorResponse> parts;
};

// Of model m, unless `fields` names another.
inline absl::StatusOr<Answer> Ask(const Client& client, const std::string& fields = "") {
  auto request = FromText<v1::QueryPosteriorRequest>(fields);
  if (request.model().empty()) request.set_model("models/m");
  Answer answer;
  const absl::Status status = client.QueryPosterior(request, [&](const auto& part) {
    answer.parts.push_back(part);
    answer.estimates.insert(answer.estimates.end(), part.estimates().begin(),
                            part.estimates().end());
    return absl::OkStatus();
  });
  if (!status.ok()) return status;
  return answer;
}

inline absl::StatusOr<std::vector<v1::AverageEstimate>> AskAverages(const Client& client,
                                                                    const std::string& fields) {
  std::vector<v1::AverageEstimate> rows;
  const absl::Status status = client.QueryAverages(
      FromText<v1::QueryAveragesRequest>("model: 'models/m' " + fields), [&](const auto& part) {
        rows.insert(rows.end(), part.averages().begin(), part.averages().end());
        return absl::OkStatus();
      });
  if (!status.ok()) return status;
  return rows;
}

inline absl::StatusOr<std::vector<v1::SamplePosteriorResponse::Value>> AskSamples(
    const Client& client, const std::string& fields) {
  std::vector<v1::SamplePosteriorResponse::Value> rows;
  const absl::Status status = client.SamplePosterior(
      FromText<v1::SamplePosteriorRequest>("model: 'models/m' " + fields), [&](const auto& part) {
        rows.insert(rows.end(), part.values().begin(), part.values().end());
        return absl::OkStatus();
      });
  if (!status.ok()) return status;
  return rows;
}

inline absl::StatusOr<v1::Model> SetWindow(const Client& client, int steps) {
  return client.UpdateModel(FromText<v1::UpdateModelRequest>(
      "model { name: 'models/m' window_steps: " + std::to_string(steps) +
      " } update_mask { paths: 'window_steps' }"));
}

}  // namespace stdgmrf
