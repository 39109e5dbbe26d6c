#include "server/flags.h"

#include <CLI/CLI.hpp>
#include <cstdlib>
#include <iostream>

#include "absl/strings/str_cat.h"
#include "base/small_file.h"
#include "base/status_macros.h"
#include "server/log/log.h"

namespace stdgmrf {
namespace {

std::string DefaultDataDirectory() {
  for (const auto& [variable, below] :
       {std::pair("XDG_DATA_HOME", "/stdgmrf"), std::pair("HOME", "/.local/share/stdgmrf")}) {
    const char* base = std::getenv(variable);
    if (base != nullptr && *base != '\0') return std::string(base) + below;
  }
  return "stdgmrf-data";
}

void AddAccessFlags(CLI::App& app, ServerFlags& flags) {
  app.option_defaults()->group("Access");
  app.add_option("--tokens-file", flags.tokens_file,
                 "Lines of ROLE:TOKEN; STDGMRF_TOKENS may hold more");
  CLI::Option* certificate =
      app.add_option("--tls-cert", flags.tls.certificate, "A PEM certificate chain, for both ports")
          ->check(CLI::ExistingFile);
  certificate->needs(app.add_option("--tls-key", flags.tls.key, "Its PEM key")
                         ->check(CLI::ExistingFile)
                         ->needs(certificate));
  app.add_option("--tls-client-ca", flags.tls.client_ca,
                 "Demand client certificates from this authority")
      ->check(CLI::ExistingFile)
      ->needs(certificate);
  app.add_option(
         "--allow-origin", flags.origins,
         "Let pages from this origin, such as https://dash.example, call the HTTP port; * for all")
      ->delimiter(',')
      ->envname("STDGMRF_ALLOW_ORIGIN");
  app.add_flag("--allow-unauthenticated", flags.allow_unauthenticated,
               "Listen beyond loopback without tokens");
}

void AddReplicaFlags(CLI::App& app, ServerFlags& flags) {
  app.option_defaults()->group("Several servers");
  // No validator sees the URL, since its message would repeat the password.
  app.add_option(
         "--store", flags.store,
         "sqlite, or a postgresql:// URL that replicas share; other users cannot see the variable")
      ->envname("STDGMRF_STORE");
  app.add_option("--store-connections", flags.store_connections,
                 "To PostgreSQL, at most; one more listens")
      ->check(CLI::Range(2, 1000));
  const auto set_role = [&flags](const std::string& role) {
    flags.replica.serves = role != "train";
    flags.replica.trains = role != "serve";
  };
  app.add_option_function<std::string>("--role", set_role,
                                       "Whether to answer calls, run trainings, or both")
      ->check(CLI::IsMember({"serve", "train", "all"}))
      ->default_str("all");
  const auto set_lease = [&flags](int seconds) {
    flags.replica.lease = std::chrono::seconds(seconds);
  };
  app.add_option_function<int>("--lease", set_lease,
                               "Seconds until others take over this server's trainings, if it dies")
      ->check(CLI::Range(1, 3600))
      ->default_str(absl::StrCat(flags.replica.lease / std::chrono::seconds(1)));
}

// Returns what is wrong, if anything.
const char* SettleStore(ServerFlags& flags) {
  if (flags.store == "sqlite") flags.store.clear();
  if (flags.store.starts_with("postgresql://") || flags.store.starts_with("postgres://"))
    return nullptr;
  if (!flags.store.empty()) return "--store and STDGMRF_STORE take sqlite, or a postgresql:// URL";
  if (flags.replica.serves && flags.replica.trains) return nullptr;
  return "--role needs a store that servers share; give --store or STDGMRF_STORE a postgresql:// "
         "URL";
}

void AddLimitFlags(CLI::App& app, ServerFlags& flags) {
  app.option_defaults()->group("Limits");
  const auto add = [&](const char* flag, int& value, const char* help) {
    app.add_option(flag, value, help)->check(CLI::Range(1, 1'000'000));
  };
  app.add_option("--memory-budget", flags.compute.limits.memory_bytes,
                 "For jobs and solved windows, such as 4GiB")
      ->transform(CLI::AsSizeValue(true))
      ->check(CLI::Range(int64_t{1} << 20, int64_t{1} << 50).description(""));
  app.add_option("--max-request-size", flags.request_bytes, "Of one message")
      ->transform(CLI::AsSizeValue(true))
      ->check(CLI::Range(1 << 20, 2'000 << 20).description(""));
  add("--max-models", flags.most_models, "Registered models");
  add("--max-jobs", flags.compute.limits.running, "Solves at once, and trainings at once");
  add("--max-waiting-jobs", flags.compute.limits.waiting, "Queued behind each of those");
  add("--max-queries", flags.compute.calls.open[static_cast<int>(CallKind::kCompute)],
      "Open calls that may compute");
  add("--max-writes", flags.compute.calls.open[static_cast<int>(CallKind::kWrite)],
      "Open writes and write streams");
  add("--max-watches", flags.compute.calls.open[static_cast<int>(CallKind::kWatch)],
      "Open watch streams");
  add("--max-calls", flags.compute.calls.open[static_cast<int>(CallKind::kBrief)],
      "Other open calls");
}

}  // namespace

std::optional<int> ParseFlags(int argc, char** argv, ServerFlags& flags) {
  flags.data_dir = DefaultDataDirectory();
  std::string device = "auto";
  CLI::App app("Fills the gaps in sensor networks, with error bars, over gRPC.", "stdgmrf-server");
  app.option_defaults()->always_capture_default();
  app.set_version_flag("--version", STDGMRF_VERSION);
  app.add_option("--listen", flags.listen, "The gRPC address: HOST:PORT or unix:PATH");
  app.add_option("--http", flags.http,
                 "The address of the page, the JSON API and /metrics, or off");
  app.add_option("--data-dir", flags.data_dir, "Where models, readings and parameters are kept");
  app.add_option("--device", device, "auto sends large jobs to a GPU that passes a self-check")
      ->check(CLI::IsMember({"auto", "cpu", "cuda"}));
  app.add_option("--threads", flags.compute.threads, "CPU threads for each job; 0 for all cores")
      ->check(CLI::Range(0, 1024));
  app.add_option("--log-level", flags.log_level, "The least that is logged")
      ->check(CLI::IsMember({"info", "warning", "error"}));
  app.add_option("--sensor-gauges", flags.sensor_gauges,
                 "Put the latest estimates of up to this many sensors in /metrics")
      ->check(CLI::Range(0, 100'000));
  app.add_option("--tile-url", flags.tile_url,
                 "Where the page gets a street map when its user asks for one, or off")
      ->envname("STDGMRF_TILE_URL");
  app.add_option("--tile-attribution", flags.tile_attribution, "The credit that goes with that map")
      ->envname("STDGMRF_TILE_ATTRIBUTION");
  app.add_option("--clock-file", flags.clock_file,
                 "Read the time from this file, in epoch seconds, to replay a history")
      ->check(CLI::ExistingFile);
  app.add_flag("--self-test", flags.self_test,
               "Check the GPU against the CPU, time both, and exit");
  AddAccessFlags(app, flags);
  AddReplicaFlags(app, flags);
  AddLimitFlags(app, flags);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  if (const char* fault = SettleStore(flags)) {
    std::cerr << "stdgmrf-server: " << fault << '\n';
    return 2;
  }
  if (device != "auto")
    flags.compute.device = device == "cpu" ? DeviceChoice::kCpu : DeviceChoice::kCuda;
  return std::nullopt;
}

absl::StatusOr<Access> AccessOf(const ServerFlags& flags) {
  Access access = {.tls = flags.tls};
  if (!flags.tokens_file.empty()) {
    ASSIGN_OR_RETURN(const std::string text, ReadSmallFile(flags.tokens_file, "--tokens-file"));
    RETURN_IF_ERROR(access.tokens.Add(text, flags.tokens_file));
  }
  if (const char* text = std::getenv("STDGMRF_TOKENS"); text != nullptr && *text != '\0') {
    RETURN_IF_ERROR(access.tokens.Add(text, "STDGMRF_TOKENS"));
  }
  for (const std::string& origin : flags.origins) {
    if (origin == "*" && access.tokens.empty() && !flags.allow_unauthenticated) {
      return absl::FailedPreconditionError(
          "--allow-origin '*' opens the server to every web page, and there are no tokens; give "
          "some, or name the origins");
    }
    ASSIGN_OR_RETURN(access.origins.emplace_back(), OriginOf(origin));
  }
  for (const std::string& address : {flags.listen, flags.http}) {
    if (address == "off" || IsLocalAddress(address)) continue;
    if (access.tokens.empty() && !flags.allow_unauthenticated) {
      return absl::FailedPreconditionError(
          absl::StrCat(address,
                       " is open to other machines, and there are no tokens; give --tokens-file or "
                       "STDGMRF_TOKENS, or else --allow-unauthenticated"));
    }
    if (flags.tls.certificate.empty()) LogWarning("listening_without_tls", {{"address", address}});
  }
  return access;
}

}  // namespace stdgmrf
