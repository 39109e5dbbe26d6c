#include "server/rpc/rpc_server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/server_builder.h>

#include <chrono>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "server/registry/query.h"
#include "stdgmrf/v1/service.grpc.pb.h"

namespace stdgmrf {
namespace {

constexpr int kLargestRequestBytes = 256 << 20;
constexpr std::chrono::seconds kShutdownGrace(2);

template <class Stream, class Message>
absl::Status Send(Stream& stream, const Message& message) {
  return stream.Write(message) ? absl::OkStatus() : absl::CancelledError("the client hung up");
}

template <class Message>
absl::Status Reply(absl::StatusOr<Message> result, Message* response) {
  if (result.ok()) *response = std::move(*result);
  return result.status();
}

class Service final : public v1::InferenceService::Service {
 public:
  Service(Registry& registry, Metrics& metrics) : registry_(registry), metrics_(metrics) {}

  grpc::Status CreateModel(grpc::ServerContext* /*context*/, const v1::CreateModelRequest* request,
                           v1::Model* response) override {
    return Handle("CreateModel", [&] { return Reply(registry_.Create(*request), response); });
  }

  grpc::Status GetModel(grpc::ServerContext* /*context*/, const v1::GetModelRequest* request,
                        v1::Model* response) override {
    return Handle("GetModel", [&]() -> absl::Status {
      ASSIGN_OR_RETURN(const auto model, registry_.Find(request->name()));
      *response = registry_.Describe(*model, request->view());
      return absl::OkStatus();
    });
  }

  grpc::Status ListModels(grpc::ServerContext* /*context*/, const v1::ListModelsRequest* request,
                          v1::ListModelsResponse* response) override {
    return Handle("ListModels", [&] { return Reply(registry_.List(*request), response); });
  }

  grpc::Status DeleteModel(grpc::ServerContext* /*context*/, const v1::DeleteModelRequest* request,
                           google::protobuf::Empty* /*response*/) override {
    return Handle("DeleteModel", [&] { return registry_.Delete(request->name()); });
  }

  grpc::Status WriteObservations(grpc::ServerContext* /*context*/,
                                 const v1::WriteObservationsRequest* request,
                                 v1::WriteObservationsResponse* response) override {
    return Handle("WriteObservations", [&] { return Reply(Write(*request), response); });
  }

  grpc::Status StreamObservations(
      grpc::ServerContext* /*context*/,
      grpc::ServerReaderWriter<v1::WriteObservationsResponse, v1::WriteObservationsRequest>* stream)
      override {
    return Handle("StreamObservations", [&]() -> absl::Status {
      for (v1::WriteObservationsRequest request; stream->Read(&request);) {
        ASSIGN_OR_RETURN(const auto response, Write(request));
        RETURN_IF_ERROR(Send(*stream, response));
      }
      return absl::OkStatus();
    });
  }

  grpc::Status TrainModel(grpc::ServerContext* /*context*/, const v1::TrainModelRequest* request,
                          grpc::ServerWriter<v1::TrainModelResponse>* stream) override {
    return Handle("TrainModel", [&]() -> absl::Status {
      ASSIGN_OR_RETURN(const auto model, registry_.Find(request->name()));
      RETURN_IF_ERROR(model->CurrentExtent().status());
      v1::TrainModelResponse response;
      const auto report = [&](int done, int total) {
        response.set_completed_iterations(done);
        response.set_total_iterations(total);
        return Send(*stream, response);
      };
      ASSIGN_OR_RETURN(const auto version,
                       registry_.trainings().RequestAndWait(model, /*any_will_do=*/false, report));
      response.set_completed_iterations(response.total_iterations());
      *response.mutable_version() = version->description;
      return Send(*stream, response);
    });
  }

  grpc::Status QueryPosterior(grpc::ServerContext* context,
                              const v1::QueryPosteriorRequest* request,
                              grpc::ServerWriter<v1::QueryPosteriorResponse>* stream) override {
    return Handle("QueryPosterior", [&] {
      return stdgmrf::QueryPosterior(
          registry_, *request, [context] { return context->IsCancelled(); },
          [stream](const v1::QueryPosteriorResponse& part) { return Send(*stream, part); });
    });
  }

  grpc::Status GetStencil(grpc::ServerContext* /*context*/, const v1::GetStencilRequest* request,
                          v1::Stencil* response) override {
    return Handle("GetStencil",
                  [&] { return Reply(stdgmrf::GetStencil(registry_, *request), response); });
  }

 private:
  grpc::Status Handle(const char* method, absl::FunctionRef<absl::Status()> body) {
    const auto start = std::chrono::steady_clock::now();
    const absl::Status status = body();
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
    metrics_.RecordRequest(method, status.code(), elapsed.count());
    return {static_cast<grpc::StatusCode>(status.code()), std::string(status.message())};
  }

  absl::StatusOr<v1::WriteObservationsResponse> Write(const v1::WriteObservationsRequest& request) {
    ASSIGN_OR_RETURN(const auto model, registry_.Find(request.model()));
    return model->Write(request);
  }

  Registry& registry_;
  Metrics& metrics_;
};

}  // namespace

struct RpcServer::Parts {
  std::unique_ptr<grpc::Service> service;
  std::unique_ptr<grpc::Server> server;
};

RpcServer::RpcServer(std::unique_ptr<Parts> parts, std::string address)
    : parts_(std::move(parts)), address_(std::move(address)) {}

RpcServer::~RpcServer() {
  parts_->server->GetHealthCheckService()->Shutdown();
  parts_->server->Shutdown(std::chrono::system_clock::now() + kShutdownGrace);
}

absl::StatusOr<std::unique_ptr<RpcServer>> RpcServer::Start(const std::string& address,
                                                            Registry& registry, Metrics& metrics) {
  grpc::EnableDefaultHealthCheckService(true);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  auto parts = std::make_unique<Parts>();
  parts->service = std::make_unique<Service>(registry, metrics);
  int port = 0;
  grpc::ServerBuilder builder;
  builder.AddListeningPort(address, grpc::InsecureServerCredentials(), &port);
  builder.RegisterService(parts->service.get());
  builder.SetMaxReceiveMessageSize(kLargestRequestBytes);
  // Otherwise a second server would share the port in silence.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  parts->server = builder.BuildAndStart();
  if (parts->server == nullptr) {
    return absl::UnavailableError(
        absl::StrCat("cannot listen on ", address,
                     "; is another server there? Choose a HOST:PORT with --listen"));
  }
  parts->server->GetHealthCheckService()->SetServingStatus(
      v1::InferenceService::service_full_name(), true);
  std::string bound = address;
  if (absl::EndsWith(address, ":0"))
    bound = absl::StrCat(address.substr(0, address.size() - 1), port);
  return std::unique_ptr<RpcServer>(new RpcServer(std::move(parts), std::move(bound)));
}

}  // namespace stdgmrf
