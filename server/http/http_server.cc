#include "server/http/http_server.h"

#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>
#include <optional>
#include <thread>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "base/status_macros.h"
#include "server/http/http_connection.h"

namespace stdgmrf {

namespace asio = boost::asio;
using asio::ip::tcp;
using boost::system::error_code;

namespace {

absl::Status SetUpTls(const TlsFiles& files, asio::ssl::context& tls) {
  SSL_CTX_set_min_proto_version(tls.native_handle(), TLS1_2_VERSION);
  error_code error;
  tls.use_certificate_chain_file(files.certificate, error);
  if (!error) tls.use_private_key_file(files.key, asio::ssl::context::pem, error);
  if (error || SSL_CTX_check_private_key(tls.native_handle()) != 1) {
    return absl::InvalidArgumentError(
        "cannot use --tls-cert and --tls-key; they must be a certificate and its key, in PEM form");
  }
  if (files.client_ca.empty()) return absl::OkStatus();
  tls.set_verify_mode(asio::ssl::verify_peer | asio::ssl::verify_fail_if_no_peer_cert);
  // Without a name for its sessions, OpenSSL refuses a verified client that resumes one.
  const unsigned char name = 1;
  SSL_CTX_set_session_id_context(tls.native_handle(), &name, 1);
  tls.load_verify_file(files.client_ca, error);
  if (!error) return absl::OkStatus();
  return absl::InvalidArgumentError("cannot use --tls-client-ca; it must be a PEM certificate");
}

bool Listen(const tcp::endpoint& endpoint, tcp::acceptor& acceptor) {
  error_code error;
  acceptor.close(error);
  acceptor.open(endpoint.protocol(), error);
  if (!error) acceptor.set_option(tcp::acceptor::reuse_address(true), error);
  if (!error) acceptor.bind(endpoint, error);
  if (!error) acceptor.listen(tcp::acceptor::max_listen_connections, error);
  return !error;
}

}  // namespace

struct HttpServer::Parts {
  Parts(Registry& registry, Metrics& metrics, const Access& access, bool local,
        const StreetTiles& tiles)
      : routes(registry, metrics, access, local, tiles) {}

  void Accept() {
    constexpr int kMostConnections = 10'000;
    if (connections >= kMostConnections) return AcceptLater();
    acceptor.async_accept([this](error_code error, tcp::socket socket) {
      if (error) return AcceptLater();
      ServeConnection(std::move(socket), {routes, connections, threads, tls ? &*tls : nullptr});
      Accept();
    });
  }

  // The system queues new connections meanwhile.
  void AcceptLater() {
    pause.expires_after(std::chrono::milliseconds(50));
    pause.async_wait([this](error_code) { Accept(); });
  }

  // Connections use these, and end with `events` and `threads`.
  Routes routes;
  std::atomic<int> connections = 0;
  std::optional<asio::ssl::context> tls;
  asio::io_context events{1};
  HttpThreads threads;

  tcp::acceptor acceptor{events};
  asio::steady_timer pause{events};
  std::thread thread;
};

HttpServer::HttpServer(std::unique_ptr<Parts> parts, std::string address)
    : parts_(std::move(parts)), address_(std::move(address)) {
  parts_->Accept();
  parts_->thread = std::thread([this] { parts_->events.run(); });
}

HttpServer::~HttpServer() {
  parts_->threads.readers.Finish();
  parts_->threads.writers.Finish();
  // After the answers that those have posted.
  asio::post(parts_->events, [this] { parts_->events.stop(); });
  parts_->thread.join();
}

void HttpServer::SetReady(bool ready) { parts_->routes.SetReady(ready); }

absl::StatusOr<std::unique_ptr<HttpServer>> HttpServer::Start(const std::string& address,
                                                              Registry& registry, Metrics& metrics,
                                                              const Access& access,
                                                              const StreetTiles& tiles) {
  const size_t colon = address.rfind(':');
  int port = 0;
  if (colon == std::string::npos || colon == 0 ||
      !absl::SimpleAtoi(address.substr(colon + 1), &port) || port < 0 || port > 65'535) {
    return absl::InvalidArgumentError(absl::StrCat(
        "--http is ", address, "; it must be HOST:PORT, such as 127.0.0.1:8080, or off"));
  }
  const std::string bracketed = address.substr(0, colon);
  const std::string host(absl::StripSuffix(absl::StripPrefix(bracketed, "["), "]"));
  auto parts = std::make_unique<Parts>(registry, metrics, access, IsLocalAddress(address), tiles);
  if (!access.tls.certificate.empty())
    RETURN_IF_ERROR(SetUpTls(access.tls, parts->tls.emplace(asio::ssl::context::tls_server)));
  error_code error;
  for (const auto& found :
       tcp::resolver(parts->events)
           .resolve(host, std::to_string(port), tcp::resolver::passive, error)) {
    if (!Listen(found.endpoint(), parts->acceptor)) continue;
    std::string bound = absl::StrCat(bracketed, ":", parts->acceptor.local_endpoint().port());
    return std::unique_ptr<HttpServer>(new HttpServer(std::move(parts), std::move(bound)));
  }
  return absl::UnavailableError(
      absl::StrCat("cannot listen on ", address,
                   "; is another server there? Choose a HOST:PORT, or off, with --http"));
}

}  // namespace stdgmrf
