#include "server/http/http_server.h"

#include <httplib.h>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"

namespace stdgmrf {

HttpServer::HttpServer(std::unique_ptr<httplib::Server> server, std::unique_ptr<Routes> routes)
    : routes_(std::move(routes)), server_(std::move(server)) {
  using httplib::Request;
  using httplib::Response;
  // The library's default of SO_REUSEPORT would let a second server share the port in silence.
  server_->set_socket_options([](int socket) {
    const int yes = 1;
    setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof(yes));
  });
  // The library owns the pool.
  server_->new_task_queue = [] { return new httplib::ThreadPool(Routes::kMostOpenCalls + 8); };
  server_->set_payload_max_length(Routes::kLargestBody);
  // Stopping waits for idle connections.
  server_->set_keep_alive_timeout(1);
  server_->set_read_timeout(2);
  server_->Get("/healthz",
               [](const Request&, Response& out) { out.set_content("ok\n", "text/plain"); });
  server_->Get("/readyz", [this](const Request&, Response& out) {
    const bool ready = ready_;
    out.status = ready ? 200 : 503;
    out.set_content(ready ? "ready\n" : "not ready\n", "text/plain");
  });
  routes_->AddTo(*server_);
}

HttpServer::~HttpServer() {
  if (!listener_.joinable()) return;
  // A stop before the listener has started would be lost.
  while (!server_->is_running() && !finished_) std::this_thread::yield();
  server_->stop();
  listener_.join();
}

absl::StatusOr<std::unique_ptr<HttpServer>> HttpServer::Start(const std::string& address,
                                                              Registry& registry, Metrics& metrics,
                                                              const Access& access) {
  const size_t colon = address.rfind(':');
  int port = 0;
  if (colon == std::string::npos || colon == 0 ||
      !absl::SimpleAtoi(address.substr(colon + 1), &port) || port < 0 || port > 65'535) {
    return absl::InvalidArgumentError(absl::StrCat(
        "--http is ", address, "; it must be HOST:PORT, such as 127.0.0.1:8080, or off"));
  }
  const std::string bracketed = address.substr(0, colon);
  const std::string host(absl::StripSuffix(absl::StripPrefix(bracketed, "["), "]"));
  const TlsFiles& tls = access.tls;
  auto server = tls.certificate.empty()
                    ? std::make_unique<httplib::Server>()
                    : std::make_unique<httplib::SSLServer>(
                          tls.certificate.c_str(), tls.key.c_str(),
                          tls.client_ca.empty() ? nullptr : tls.client_ca.c_str());
  if (!server->is_valid()) {
    return absl::InvalidArgumentError(
        "cannot use --tls-cert and --tls-key; they must be a certificate and its key, in PEM form");
  }
  std::unique_ptr<HttpServer> http(new HttpServer(
      std::move(server),
      std::make_unique<Routes>(registry, metrics, access.tokens, IsLocalAddress(address))));
  if (port == 0) {
    port = http->server_->bind_to_any_port(host);
  } else if (!http->server_->bind_to_port(host, port)) {
    port = -1;
  }
  if (port < 0) {
    return absl::UnavailableError(
        absl::StrCat("cannot listen on ", address,
                     "; is another server there? Choose a HOST:PORT, or off, with --http"));
  }
  http->address_ = absl::StrCat(bracketed, ":", port);
  http->listener_ = std::thread([self = http.get()] {
    self->server_->listen_after_bind();
    self->finished_ = true;
  });
  return http;
}

}  // namespace stdgmrf
