// The distribution's PostgreSQL, as a child process with a cluster of its own.

#pragma once

#include <sys/types.h>

#include <csignal>
#include <optional>
#include <string>
#include <vector>

#include "tests/support/temp_directory.h"

namespace stdgmrf {

// It listens on loopback, and asks for a password. Use it from the main thread only, since it ends
// with the thread that started it.
class PostgresProcess {
 public:
  static constexpr const char* kPassword = "open-sesame";

  // One for all the tests of a program, since a new cluster takes a second.
  static PostgresProcess& Shared();

  PostgresProcess();
  PostgresProcess(const PostgresProcess&) = delete;
  PostgresProcess& operator=(const PostgresProcess&) = delete;
  ~PostgresProcess() { Stop(); }

  // The URL of an empty one, whose owner has no other rights.
  std::string NewDatabase();

  // Changes a setting of the whole cluster, as an operator does. DEFAULT takes that back.
  void Set(const std::string& setting, const std::string& value) const;
  // Runs a statement as the superuser.
  void Administer(const std::string& sql) const;

  // Returns once it answers.
  void Start();
  // SIGQUIT is a crash, from which the next start must recover, and SIGINT an orderly end.
  void Stop(int signal = SIGQUIT);
  // To each of its processes.
  void Signal(int signal) const;

 private:
  std::vector<std::string> Command(const char* program,
                                   const std::vector<std::string>& arguments) const;
  std::string Url(const std::string& user, const std::string& database) const;

  TempDirectory files_;
  std::string address_;
  std::optional<pid_t> pid_;
  int databases_ = 0;
};

// Runs one statement in the store's schema. Returns the number in its last row, or else zero.
int64_t RunSql(const std::string& url, const std::string& sql);

}  // namespace stdgmrf
