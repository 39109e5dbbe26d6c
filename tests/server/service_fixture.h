// The real service in this process, on real SQLite, reached through gRPC, with a clock to turn.

#pragma once

#include <google/protobuf/text_format.h>

#include <atomic>
#include <cmath>

#include "client/library/client.h"
#include "server/rpc/rpc_server.h"
#include "tests/support/matchers.h"
#include "tests/support/temp_directory.h"

namespace stdgmrf {

template <class Message>
Message FromText(const std::string& text) {
  Message message;
  if (!google::protobuf::TextFormat::ParseFromString(text, &message))
    throw std::runtime_error(text);
  return message;
}

class ServiceTest : public testing::Test {
 protected:
  static constexpr int64_t kHour = 3600;

  struct Answer {
    std::vector<v1::Estimate> estimates;
    std::vector<v1::QueryPosteriorResponse> parts;
  };

  // Hourly sensors a, b and c that train quickly. `extra` is merged in.
  static v1::Model Triangle(const std::string& extra = "") {
    auto model = FromText<v1::Model>(R"(
      step { seconds: 3600 } options { iterations: 20 samples: 15 }
      network { sensors { id: "a" point { x: 0 y: 0 } }
                sensors { id: "b" point { x: 1 y: 0 } }
                sensors { id: "c" point { x: 0 y: 1 } } })");
    model.MergeFrom(FromText<v1::Model>(extra));
    return model;
  }

  static v1::Observation Reading(const std::string& sensor, int64_t seconds, double value,
                                 std::optional<double> sd = std::nullopt) {
    v1::Observation row;
    row.set_sensor(sensor);
    row.mutable_time()->set_seconds(seconds);
    row.set_value(value);
    if (sd) row.set_sd(*sd);
    return row;
  }

  static v1::WriteObservationsRequest Batch(const std::vector<v1::Observation>& rows) {
    v1::WriteObservationsRequest batch;
    batch.set_model("models/m");
    batch.mutable_observations()->Add(rows.begin(), rows.end());
    return batch;
  }

  v1::WriteObservationsResponse Write(const std::vector<v1::Observation>& rows) {
    return Must(client_.WriteObservations(Batch(rows)));
  }

  static double Wave(int hour) { return 10 + 3 * std::sin(hour / 5.0); }

  // Creates model m, in which all three sensors read a wave with a little noise.
  void CreateWithWave(int hours, const std::string& extra = "") {
    Must(client_.CreateModel("m", Triangle(extra)));
    std::vector<v1::Observation> rows;
    for (int hour = 0; hour < hours; ++hour) {
      for (const char id : {'a', 'b', 'c'}) {
        rows.push_back(Reading({id}, hour * kHour, Wave(hour) + 0.1 * std::sin(id * hour * hour)));
      }
    }
    Write(rows);
  }

  absl::StatusOr<Answer> Query(const std::string& fields = "") {
    auto request = FromText<v1::QueryPosteriorRequest>(fields);
    if (request.model().empty()) request.set_model("models/m");
    Answer answer;
    const absl::Status status = client_.QueryPosterior(request, [&](const auto& part) {
      answer.parts.push_back(part);
      answer.estimates.insert(answer.estimates.end(), part.estimates().begin(),
                              part.estimates().end());
      return absl::OkStatus();
    });
    if (!status.ok()) return status;
    return answer;
  }

  v1::ModelStatus Status() { return Must(client_.GetModel("m")).status(); }

  TempDirectory directory_;
  std::atomic<int64_t> now_ = 0;
  std::unique_ptr<Store> store_ = Must(Store::Open(directory_.path()));
  std::unique_ptr<Compute> compute_ = Must(Compute::Create({.device = DeviceChoice::kCpu}));
  std::unique_ptr<Registry> registry_ =
      Must(Registry::Open({*store_, *compute_, [this] { return now_.load(); }}));
  Metrics metrics_{*registry_, *compute_};
  std::unique_ptr<RpcServer> server_ = Must(RpcServer::Start("127.0.0.1:0", *registry_, metrics_));
  Client client_{server_->address()};
};

}  // namespace stdgmrf
