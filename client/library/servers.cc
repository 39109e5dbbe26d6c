#include "client/library/servers.h"

#include <grpcpp/create_channel.h>

#include <algorithm>
#include <mutex>
#include <thread>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"

namespace stdgmrf {
namespace {

using std::chrono::steady_clock;

std::vector<std::string> Split(const std::string& addresses) {
  // A path may hold a comma, and gRPC has lists of its own.
  for (const char* scheme : {"unix:", "ipv4:", "ipv6:"}) {
    if (addresses.starts_with(scheme)) return {addresses};
  }
  std::vector<std::string> all = absl::StrSplit(addresses, ',', absl::SkipWhitespace());
  for (std::string& address : all) absl::StripAsciiWhitespace(&address);
  return all.empty() ? std::vector{addresses} : all;
}

// Starts to connect, and waits a moment to see whether that fails.
bool FailsAtOnce(grpc::Channel& channel, std::chrono::milliseconds timeout) {
  std::chrono::milliseconds patience(1000);
  if (timeout.count() > 0) patience = std::min(patience, timeout / 2);
  const auto deadline = std::chrono::system_clock::now() + patience;
  for (;;) {
    const grpc_connectivity_state state = channel.GetState(/*try_to_connect=*/true);
    if (state == GRPC_CHANNEL_TRANSIENT_FAILURE) return true;
    if (state == GRPC_CHANNEL_READY || !channel.WaitForStateChange(state, deadline)) return false;
  }
}

std::shared_ptr<grpc::Channel> Connect(const std::string& address, const ClientOptions& options,
                                       bool retries) {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  // By default gRPC waits up to two minutes before it tries a server again.
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 2000);
  if (retries) {
    // These find a server that hangs. The first is also how long a new connection may take.
    arguments.SetInt(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, 3000);
    arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 15'000);
    arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 5000);
    arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  }
  // A proxy cannot reach this machine's loopback.
  if (address.starts_with("127.") || address.starts_with("localhost:") ||
      address.starts_with("[::1]")) {
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  }
  const auto credentials =
      options.tls ? grpc::SslCredentials({options.authority, options.key, options.certificate})
                  : grpc::InsecureChannelCredentials();
  auto channel = grpc::CreateCustomChannel(address, credentials, arguments);
  if (retries || !FailsAtOnce(*channel, options.timeout)) return channel;
  // gRPC 1.51 can mistake a connection that is under way for one that failed, so even a client that
  // never repeats a call connects twice. A pool of its own keeps it from sharing the first failure.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  return grpc::CreateCustomChannel(address, credentials, arguments);
}

// For rendezvous hashing. The standard library's hash may differ between builds.
uint64_t Rank(const std::string& text) {
  uint64_t hash = 0;
  for (const char byte : text) {
    hash = (hash ^ static_cast<uint8_t>(byte)) * 0x9E3779B97F4A7C15;
    hash ^= hash >> 32;
  }
  return hash;
}

// gRPC aborts on a header with other characters.
bool IsPrintable(const std::string& text) { return std::ranges::all_of(text, absl::ascii_isgraph); }

}  // namespace

Servers::Servers(const std::string& addresses, ClientOptions options)
    : addresses_(addresses), options_(std::move(options)) {
  for (const std::string& address : Split(addresses)) servers_.emplace_back().address = address;
  retry_for_ = options_.retry_for.value_or(std::chrono::seconds(servers_.size() > 1 ? 30 : 0));
}

Servers::Route::Route(const Servers& servers, const std::string& model)
    : servers_(servers), model_id_(absl::StripPrefix(model, "models/")) {
  std::vector<std::tuple<bool, uint64_t, const Server*>> ranked;
  ranked.reserve(servers.servers_.size());
  for (const Server& server : servers.servers_) {
    ranked.emplace_back(server.avoid_until.load() > steady_clock::now(),
                        Rank(absl::StrCat(server.address, "/", model_id_)), &server);
  }
  std::ranges::sort(ranked);
  for (const auto& entry : ranked) order_.push_back(std::get<const Server*>(entry));
}

Servers::Stub& Servers::Route::stub() const {
  const Server& server = current();
  std::call_once(server.connected, [&] {
    server.stub = v1::InferenceService::NewStub(
        Connect(server.address, servers_.options_, servers_.retries()));
  });
  return *server.stub;
}

grpc::ClientContext* Servers::Route::Prepare(grpc::ClientContext& context) const {
  constexpr size_t kLongestId = 64;
  const ClientOptions& options = servers_.options_;
  if (!options.token.empty())
    context.AddMetadata("authorization",
                        "Bearer " + (IsPrintable(options.token) ? options.token : "?"));
  // For a proxy to hash on.
  if (!model_id_.empty() && model_id_.size() <= kLongestId && IsPrintable(model_id_))
    context.AddMetadata("stdgmrf-model", model_id_);
  if (options.timeout.count() > 0) context.set_deadline(start_ + options.timeout);
  return &context;
}

absl::Status Servers::Route::Translate(const grpc::Status& status) const {
  if (status.error_code() == grpc::StatusCode::DEADLINE_EXCEEDED)
    return absl::DeadlineExceededError("the server did not finish in time; allow a longer timeout");
  // The server's own messages are fit to be shown, whereas gRPC's are a dump.
  if (status.error_code() != grpc::StatusCode::UNAVAILABLE ||
      absl::StartsWith(status.error_message(), "storage:") ||
      absl::StartsWith(status.error_message(), "the server")) {
    return {static_cast<absl::StatusCode>(status.error_code()), status.error_message()};
  }
  return absl::UnavailableError(
      absl::StrCat("no answer from ", servers_.addresses_, "; is the server running? Does it ",
                   servers_.options_.tls ? "use TLS, with a certificate that --tls-ca vouches for"
                                         : "need --tls",
                   "?"));
}

bool Servers::Route::TryAgain(const absl::Status& outcome) {
  constexpr std::chrono::seconds kAvoidance(10);
  constexpr std::chrono::milliseconds kPauseAfterRound(250);
  const Time now = steady_clock::now();
  if (absl::IsUnavailable(outcome) || absl::IsDeadlineExceeded(outcome))
    current().avoid_until = now + kAvoidance;
  if (!absl::IsUnavailable(outcome)) {
    failures_ = 0;
    return false;
  }
  if (failures_++ == 0) first_failure_ = now;
  if (failures_ % order_.size() == 0) {
    if (now - first_failure_ >= servers_.retry_for_) return false;
    std::this_thread::sleep_for(kPauseAfterRound);
  }
  place_ = (place_ + 1) % order_.size();
  return true;
}

}  // namespace stdgmrf
