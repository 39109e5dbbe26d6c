#include "server/rpc/rpc_server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server_builder.h>

#include <chrono>
#include <thread>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "base/small_file.h"
#include "base/status_macros.h"
#include "grpc/health/v1/health.pb.h"
#include "server/rpc/service.h"

namespace stdgmrf {
namespace {

constexpr std::chrono::seconds kShutdownGrace(2);

absl::StatusOr<std::shared_ptr<grpc::ServerCredentials>> CredentialsOf(const TlsFiles& files) {
  if (files.certificate.empty()) return grpc::InsecureServerCredentials();
  grpc::SslServerCredentialsOptions options;
  auto& pair = options.pem_key_cert_pairs.emplace_back();
  ASSIGN_OR_RETURN(pair.cert_chain, ReadSmallFile(files.certificate, "--tls-cert"));
  ASSIGN_OR_RETURN(pair.private_key, ReadSmallFile(files.key, "--tls-key"));
  if (!files.client_ca.empty()) {
    ASSIGN_OR_RETURN(options.pem_root_certs, ReadSmallFile(files.client_ca, "--tls-client-ca"));
    options.client_certificate_request = GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY;
  }
  return grpc::SslServerCredentials(options);
}

}  // namespace

struct RpcServer::Parts {
  Parts(Tokens given, Admission& admission, Metrics& metrics)
      : tokens(std::move(given)), calls(tokens, admission, metrics) {}

  const Tokens tokens;
  const RpcCalls calls;
  std::unique_ptr<grpc::Service> service;
  std::unique_ptr<grpc::ServerCompletionQueue> idle_queue;
  std::unique_ptr<grpc::Server> server;
  std::jthread poller;
  bool serving = true;
};

RpcServer::RpcServer(std::unique_ptr<Parts> parts, std::string address)
    : parts_(std::move(parts)), address_(std::move(address)) {}

RpcServer::~RpcServer() {
  parts_->server->GetHealthCheckService()->Shutdown();
  parts_->server->Shutdown(std::chrono::system_clock::now() + kShutdownGrace);
  parts_->idle_queue->Shutdown();
}

void RpcServer::SetServing(bool serving) {
  if (std::exchange(parts_->serving, serving) != serving)
    parts_->server->GetHealthCheckService()->SetServingStatus(serving);
}

absl::StatusOr<std::unique_ptr<RpcServer>> RpcServer::Start(const std::string& address,
                                                            Registry& registry, Metrics& metrics,
                                                            const Access& access,
                                                            int request_bytes) {
  constexpr int kPingMilliseconds = 60'000;
  ASSIGN_OR_RETURN(const auto credentials, CredentialsOf(access.tls));
  grpc::EnableDefaultHealthCheckService(true);
  // gRPC serves health without its descriptor. Using that links it in, for reflection to find.
  grpc::health::v1::HealthCheckRequest::descriptor();
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  auto parts = std::make_unique<Parts>(access.tokens, registry.jobs().admission(), metrics);
  parts->service = MakeService(registry, parts->calls);
  int port = 0;
  grpc::ServerBuilder builder;
  builder.AddListeningPort(address, credentials, &port);
  builder.RegisterService(parts->service.get());
  builder.SetMaxReceiveMessageSize(request_bytes);
  // Finds the watchers and writers that vanished, and lets clients keep idle streams alive too.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, kPingMilliseconds);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kPingMilliseconds);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS,
                             kPingMilliseconds / 6);
  // Otherwise a second server would share the port in silence.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  parts->idle_queue = builder.AddCompletionQueue();
  parts->server = builder.BuildAndStart();
  if (parts->server == nullptr) {
    return absl::UnavailableError(absl::StrCat(
        "cannot listen on ", address, "; is another server there? Choose a HOST:PORT with --listen",
        access.tls.certificate.empty()
            ? ""
            : ". Or are --tls-cert and --tls-key not a pair in PEM form?"));
  }
  // With any callback method, gRPC 1.51 leaves the sockets to threads that sleep for 100 ms after
  // each idle second. Waiting on a queue that stays empty reads them meanwhile.
  parts->poller = std::jthread([queue = parts->idle_queue.get()] {
    void* tag = nullptr;
    for (bool ok = false; queue->Next(&tag, &ok);) continue;
  });
  parts->server->GetHealthCheckService()->SetServingStatus("stdgmrf.v1.InferenceService", true);
  std::string bound = address;
  if (absl::EndsWith(address, ":0"))
    bound = absl::StrCat(address.substr(0, address.size() - 1), port);
  return std::unique_ptr<RpcServer>(new RpcServer(std::move(parts), std::move(bound)));
}

}  // namespace stdgmrf
