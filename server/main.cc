// stdgmrf-server: wires the parts together, and serves until a signal.

#include <grpc/support/log.h>
#include <malloc.h>
#include <sys/resource.h>
#include <unistd.h>

#include <csignal>
#include <fstream>
#include <iostream>

#include "absl/synchronization/mutex.h"
#include "base/status_macros.h"
#include "server/compute/self_test.h"
#include "server/flags.h"
#include "server/http/http_server.h"
#include "server/log/log.h"
#include "server/rpc/rpc_server.h"
#include "server/store/sqlite/sqlite_database.h"

namespace stdgmrf {
namespace {

// Container runtimes kill a server ten seconds after they ask it to stop.
constexpr unsigned kLongestShutdownSeconds = 7;

void PrepareProcess(const sigset_t& stop_signals) {
  // Blocked before any thread starts, so that only the main loop receives them.
  pthread_sigmask(SIG_BLOCK, &stop_signals, nullptr);
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  // Each client holds a connection, and the usual soft limit is 1,024.
  if (rlimit files = {}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
  }
  // Otherwise each thread that has ever solved keeps a solve's worth of freed memory. With
  // fewer, a short call often waits for the lock of a busy thread that has lost its core.
  mallopt(M_ARENA_MAX, 5);
  // Otherwise large arrays come to share the heap with small ones, whose gaps no budget can count.
  mallopt(M_MMAP_THRESHOLD, 2 << 20);
  mallopt(M_TRIM_THRESHOLD, 8 << 20);
  // Debian's Abseil leaves this debugging aid on, which puts every lock of gRPC's behind one more.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
}

Clock ClockOf(const std::string& path) {
  if (path.empty()) return SystemTime;
  return [path] {
    int64_t seconds = 0;
    std::ifstream(path) >> seconds;
    return seconds * kMicrosPerSecond;
  };
}

// A database that starts beside the server may need a while.
absl::StatusOr<std::unique_ptr<sql::Database>> OpenDatabase(const ServerFlags& flags,
                                                            const sigset_t& stop_signals) {
  constexpr int kMostAttempts = 60;
  if (flags.store.empty()) return OpenSqlite(flags.data_dir);
  for (int attempt = 1;; ++attempt) {
    auto store = OpenPostgres(flags.store, flags.store_connections);
    if (!absl::IsUnavailable(store.status()) || attempt == kMostAttempts) return store;
    if (attempt == 1) LogWarning("waiting_for_store", {{"reason", store.status().message()}});
    const timespec pause = {.tv_sec = 1};
    if (sigtimedwait(&stop_signals, nullptr, &pause) >= 0) return store;
  }
}

absl::Status Serve(const ServerFlags& flags) {
  sigset_t stop_signals;
  sigemptyset(&stop_signals);
  sigaddset(&stop_signals, SIGINT);
  sigaddset(&stop_signals, SIGTERM);
  PrepareProcess(stop_signals);

  ASSIGN_OR_RETURN(const Access access, AccessOf(flags));
  ASSIGN_OR_RETURN(const StreetTiles tiles,
                   StreetTiles::Create(flags.tile_url, flags.tile_attribution));
  ASSIGN_OR_RETURN(const auto compute, Compute::Create(flags.compute));
  ASSIGN_OR_RETURN(auto database, OpenDatabase(flags, stop_signals));
  Store store(std::move(database));
  ASSIGN_OR_RETURN(const auto registry, Registry::Open(store, *compute, ClockOf(flags.clock_file),
                                                       flags.most_models, flags.replica));
  Metrics metrics(*registry, *compute, flags.sensor_gauges);
  std::unique_ptr<HttpServer> http;
  if (flags.http != "off") {
    ASSIGN_OR_RETURN(http, HttpServer::Start(flags.http, *registry, metrics, access, tiles));
  }
  ASSIGN_OR_RETURN(const auto rpc,
                   RpcServer::Start(flags.listen, *registry, metrics, access, flags.request_bytes));
  if (http) http->SetReady(true);
  LogInfo("serving", {{"models", registry->Count().value_or(0)},
                      {"store", flags.store.empty() ? "sqlite" : "postgresql"},
                      {"data_dir", flags.store.empty() ? flags.data_dir : ""},
                      {"device", compute->name()}});
  // The only line on standard output, for whoever waits for the server or asked for port 0.
  std::cout << "ready grpc=" << rpc->address() << " http=" << (http ? http->address() : "off")
            << '\n'
            << std::flush;

  const timespec tick = {.tv_sec = 0,
                         .tv_nsec = flags.clock_file.empty() ? 250'000'000 : 5'000'000};
  while (sigtimedwait(&stop_signals, nullptr, &tick) < 0) {
    rpc->SetServing(registry->health().ok());
    registry->Maintain();
  }
  LogInfo("stopping");
  // All that was acknowledged is on disk, so a step that cannot be interrupted need not be awaited.
  std::signal(SIGALRM, [](int) { _exit(0); });
  alarm(kLongestShutdownSeconds);
  if (http) http->SetReady(false);
  registry->Close();
  return absl::OkStatus();
}

int Main(int argc, char** argv) {
  ServerFlags flags;
  if (const std::optional<int> exit_code = ParseFlags(argc, argv, flags)) return *exit_code;
  SetLogLevel(flags.log_level);
  google::protobuf::SetLogHandler(
      [](google::protobuf::LogLevel, const char*, int, const std::string& text) {
        LogWarning("protobuf", {{"message", text}});
      });
  gpr_set_log_function([](gpr_log_func_args* entry) {
    LogWarning("grpc", {{"message", entry->message}});
  });
  const absl::Status status =
      flags.self_test ? RunSelfTest(flags.compute, std::cout) : Serve(flags);
  if (!status.ok()) std::cerr << "stdgmrf-server: " << status.message() << '\n';
  return status.ok() ? 0 : 1;
}

}  // namespace
}  // namespace stdgmrf

int main(int argc, char** argv) {
  try {
    return stdgmrf::Main(argc, argv);
  } catch (const std::exception& error) {
    std::cerr << "stdgmrf-server: " << error.what() << '\n';
    return 1;
  }
}
