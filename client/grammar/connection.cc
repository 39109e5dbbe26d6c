#include "client/grammar/connection.h"

#include <cstdlib>

#include "absl/strings/ascii.h"
#include "base/small_file.h"
#include "base/status_macros.h"
#include "client/input/time/times.h"

namespace stdgmrf {
namespace {

absl::StatusOr<std::chrono::milliseconds> MillisecondsOf(const std::string& text) {
  ASSIGN_OR_RETURN(const absl::Duration duration, ParseWrittenDuration(text));
  return absl::ToChronoMilliseconds(std::min(duration, absl::Hours(24 * 365)));
}

}  // namespace

absl::StatusOr<ClientOptions> ClientOptionsOf(const ConnectionFlags& flags) {
  ClientOptions options = {.tls = flags.tls || !flags.tls_ca.empty() || !flags.tls_cert.empty()};
  if (const char* token = std::getenv("STDGMRF_TOKEN")) options.token = token;
  const auto read = [](const std::string& path, const char* flag,
                       std::string& text) -> absl::Status {
    if (path.empty()) return absl::OkStatus();
    ASSIGN_OR_RETURN(text, ReadSmallFile(path, flag));
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(read(flags.token_file, "--token-file", options.token));
  RETURN_IF_ERROR(read(flags.tls_ca, "--tls-ca", options.authority));
  RETURN_IF_ERROR(read(flags.tls_cert, "--tls-cert", options.certificate));
  RETURN_IF_ERROR(read(flags.tls_key, "--tls-key", options.key));
  absl::StripAsciiWhitespace(&options.token);
  if (options.certificate.empty() != options.key.empty()) {
    return absl::InvalidArgumentError("mutual TLS needs both --tls-cert and --tls-key");
  }
  if (!flags.timeout.empty()) {
    ASSIGN_OR_RETURN(options.timeout, MillisecondsOf(flags.timeout));
  }
  if (!flags.retry_for.empty()) {
    ASSIGN_OR_RETURN(options.retry_for, MillisecondsOf(flags.retry_for));
  }
  return options;
}

}  // namespace stdgmrf
