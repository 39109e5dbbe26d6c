// The real binaries, as child processes.

#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <vector>

#include "tests/support/temp_directory.h"

namespace stdgmrf {

struct Outcome {
  int exit_code = 0;
  std::string out;
  std::string err;
};

// In build/bin, or in the folder that STDGMRF_BIN names, unless it is an absolute path already.
std::string BinaryPath(const std::string& binary);

// Runs it to its end.
Outcome RunBinary(const std::string& binary, std::vector<std::string> arguments,
                  const std::string& input = "");

// Starts it, with its output appended to a file.
pid_t StartProgram(const std::string& binary, std::vector<std::string> arguments,
                   const std::string& log_path);
// Returns its exit code, or 128 plus the signal that ended it.
int AwaitExit(pid_t pid);

// "127.0.0.1:PORT", for a server that must come back at the same address. The port is free, and
// below those that the system hands out by itself.
std::string LastingAddress();

// A stdgmrf-server on free loopback ports, unless the flags have --listen. Killed on destruction.
class ServerProcess {
 public:
  // Returns once it is ready. STDGMRF_TEST_SERVER may name another build, such as a sanitized one.
  explicit ServerProcess(const std::string& data_directory,
                         const std::vector<std::string>& flags = {});
  ServerProcess(const ServerProcess&) = delete;
  ServerProcess& operator=(const ServerProcess&) = delete;
  ~ServerProcess();

  // Returns its exit code, or 128 plus the signal that ended it.
  int Stop(int signal);

  pid_t pid() const { return *pid_; }
  std::string Log() const { return files_.Read("log"); }
  // The value of a line of /metrics.
  double Metric(const std::string& series) const;

  const std::string& grpc() const { return grpc_; }
  const std::string& http() const { return http_; }

  // Runs the client against it.
  Outcome Run(std::vector<std::string> arguments, const std::string& input = "") const;

 private:
  TempDirectory files_;
  std::optional<pid_t> pid_;
  std::string grpc_;
  std::string http_;
};

// For output without quoted cells. Leaves out the header.
std::vector<std::vector<std::string>> CsvRows(const std::string& text);

}  // namespace stdgmrf
