// A stdgmrf-server that only this process can reach, and that leaves nothing behind.

#pragma once

#include <sys/types.h>

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace stdgmrf {

// A small guardian process owns the server and its temporary directory. It removes both when its
// pipe from this process closes, so that happens after Ctrl-C or kill -9 too.
class PrivateServer {
 public:
  // Runs the binary beside this one, or else the one on the PATH. Forks, so call it before any
  // thread starts.
  static absl::StatusOr<std::unique_ptr<PrivateServer>> Start(std::vector<std::string> arguments);
  PrivateServer(const PrivateServer&) = delete;
  PrivateServer& operator=(const PrivateServer&) = delete;
  ~PrivateServer();

  const std::string& address() const { return address_; }

 private:
  PrivateServer(pid_t guardian, int lifeline, std::string address)
      : guardian_(guardian), lifeline_(lifeline), address_(std::move(address)) {}

  pid_t guardian_;
  int lifeline_;
  std::string address_;
};

}  // namespace stdgmrf
