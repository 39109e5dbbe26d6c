// A blocking C++ client of stdgmrf.v1. proto/stdgmrf/v1/service.proto describes each call.

#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "stdgmrf/v1/service.pb.h"

namespace stdgmrf {

inline std::string ModelName(const std::string& id) { return "models/" + id; }

// One StreamObservations call. Destroying it unfinished cancels the call; what was acknowledged
// stays.
class ObservationStream {
 public:
  virtual ~ObservationStream() = default;

  // Each batch must be acknowledged before the next is sent. Work between the two overlaps with the
  // server's.
  virtual absl::Status Send(const v1::WriteObservationsRequest& batch) = 0;
  virtual absl::StatusOr<v1::WriteObservationsResponse> AwaitAcknowledgement() = 0;
  virtual absl::Status Finish() = 0;
};

// Thread-safe. Connects on the first call.
class Client {
 public:
  // Takes each message of a stream. An error cancels the call, which returns it.
  template <class Message>
  using Receiver = std::function<absl::Status(const Message&)>;

  // HOST:PORT or unix:PATH.
  explicit Client(const std::string& address);
  ~Client();

  absl::StatusOr<v1::Model> CreateModel(const std::string& id, const v1::Model& model) const;
  absl::StatusOr<v1::Model> GetModel(const std::string& id,
                                     v1::ModelView view = v1::MODEL_VIEW_BASIC) const;
  // Follows the pages to their end.
  absl::StatusOr<std::vector<v1::Model>> ListModels() const;
  absl::Status DeleteModel(const std::string& id) const;

  absl::StatusOr<v1::WriteObservationsResponse> WriteObservations(
      const v1::WriteObservationsRequest& batch) const;
  // Must not outlive this client.
  std::unique_ptr<ObservationStream> StreamObservations() const;

  absl::StatusOr<v1::ParameterVersion> TrainModel(
      const std::string& id, const Receiver<v1::TrainModelResponse>& progress = nullptr) const;
  absl::Status QueryPosterior(const v1::QueryPosteriorRequest& request,
                              const Receiver<v1::QueryPosteriorResponse>& receiver) const;
  absl::StatusOr<v1::Stencil> GetStencil(const std::string& id, const std::string& sensor) const;

 private:
  class Channel;
  std::unique_ptr<Channel> channel_;
};

}  // namespace stdgmrf
