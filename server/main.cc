// stdgmrf-server: reads its flags, wires the parts together, and serves until a signal.

#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include <CLI/CLI.hpp>
#include <csignal>
#include <cstdlib>
#include <iostream>

#include "base/status_macros.h"
#include "server/compute/self_test.h"
#include "server/http/http_server.h"
#include "server/rpc/rpc_server.h"

namespace stdgmrf {
namespace {

struct ServerFlags {
  std::string listen = "127.0.0.1:50051";
  std::string http = "127.0.0.1:8080";
  std::string data_dir;
  ComputeOptions compute;
  bool self_test = false;
};

std::string DefaultDataDirectory() {
  for (const auto& [variable, below] :
       {std::pair("XDG_DATA_HOME", "/stdgmrf"), std::pair("HOME", "/.local/share/stdgmrf")}) {
    const char* base = std::getenv(variable);
    if (base != nullptr && *base != '\0') return std::string(base) + below;
  }
  return "stdgmrf-data";
}

absl::Status Serve(const ServerFlags& flags) {
  // Blocked before any thread starts, so that only the loop below receives them.
  sigset_t stop_signals;
  sigemptyset(&stop_signals);
  sigaddset(&stop_signals, SIGINT);
  sigaddset(&stop_signals, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &stop_signals, nullptr);
  std::signal(SIGPIPE, SIG_IGN);

  ASSIGN_OR_RETURN(const auto compute, Compute::Create(flags.compute));
  ASSIGN_OR_RETURN(const auto store, Store::Open(flags.data_dir));
  ASSIGN_OR_RETURN(const auto registry, Registry::Open({*store, *compute}));
  Metrics metrics(*registry, *compute);
  std::unique_ptr<HttpServer> http;
  if (flags.http != "off") {
    ASSIGN_OR_RETURN(http, HttpServer::Start(flags.http, metrics));
  }
  ASSIGN_OR_RETURN(const auto rpc, RpcServer::Start(flags.listen, *registry, metrics));
  if (http) http->SetReady(true);
  spdlog::info("serving {} models from {} on {}", registry->All().size(), flags.data_dir,
               compute->name());
  // The only line on standard output, for whoever waits for the server or asked for port 0.
  std::cout << "ready grpc=" << rpc->address() << " http=" << (http ? http->address() : "off")
            << '\n'
            << std::flush;

  const timespec tick = {.tv_sec = 0, .tv_nsec = 250'000'000};
  while (sigtimedwait(&stop_signals, nullptr, &tick) < 0) registry->StartDueTrainings();
  spdlog::info("shutting down");
  if (http) http->SetReady(false);
  registry->Close();
  return absl::OkStatus();
}

int Main(int argc, char** argv) {
  ServerFlags flags = {.data_dir = DefaultDataDirectory()};
  std::string device = "auto";
  std::string log_level = "info";
  CLI::App app("Fills the gaps in sensor networks, with error bars, over gRPC.", "stdgmrf-server");
  app.option_defaults()->always_capture_default();
  app.set_version_flag("--version", STDGMRF_VERSION);
  app.add_option("--listen", flags.listen, "The gRPC address: HOST:PORT or unix:PATH");
  app.add_option("--http", flags.http, "The address of /metrics, /healthz and /readyz, or off");
  app.add_option("--data-dir", flags.data_dir, "Where models, readings and parameters are kept");
  app.add_option("--device", device, "auto takes a GPU that passes a self-check")
      ->check(CLI::IsMember({"auto", "cpu", "cuda"}));
  app.add_option("--threads", flags.compute.threads, "CPU threads for each job; 0 for all cores")
      ->check(CLI::Range(0, 1024));
  app.add_option("--log-level", log_level, "The least that is logged")
      ->check(CLI::IsMember({"info", "warning", "error"}));
  app.add_flag("--self-test", flags.self_test,
               "Check the GPU against the CPU, time both, and exit");
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  if (device != "auto")
    flags.compute.device = device == "cpu" ? DeviceChoice::kCpu : DeviceChoice::kCuda;
  spdlog::set_default_logger(spdlog::stderr_logger_mt("stdgmrf"));
  spdlog::set_pattern("%Y-%m-%dT%H:%M:%S.%eZ %l %v", spdlog::pattern_time_type::utc);
  spdlog::set_level(spdlog::level::from_str(log_level));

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
