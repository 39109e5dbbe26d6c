#include "tests/support/postgres_process.h"

#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <thread>
#include <utility>

#include "absl/strings/str_cat.h"
#include "server/store/postgres/postgres_connection.h"
#include "tests/support/processes.h"

namespace stdgmrf {
namespace {

constexpr const char* kLauncher = "/usr/bin/setpriv";
constexpr int kNobody = 65534;

// Debian keeps the server's programs off the PATH.
std::filesystem::path ProgramDirectory() {
  std::filesystem::path newest;
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator("/usr/lib/postgresql", error)) {
    if (exists(entry.path() / "bin/initdb")) newest = std::max(newest, entry.path() / "bin");
  }
  return newest;
}

}  // namespace

PostgresProcess& PostgresProcess::Shared() {
  static PostgresProcess shared;
  return shared;
}

std::vector<std::string> PostgresProcess::Command(const char* program,
                                                  const std::vector<std::string>& arguments) const {
  std::vector<std::string> words = {"--pdeathsig=QUIT"};
  // PostgreSQL refuses to run as root.
  if (geteuid() == 0) {
    words.insert(words.end(), {absl::StrCat("--reuid=", kNobody), absl::StrCat("--regid=", kNobody),
                               "--clear-groups"});
  }
  // That user may be unable to enter the current directory.
  words.insert(words.end(), {"/usr/bin/env", "--chdir=" + files_.path()});
  words.insert(words.end(), {ProgramDirectory() / program, "-D", files_ / "cluster"});
  words.insert(words.end(), arguments.begin(), arguments.end());
  return words;
}

PostgresProcess::PostgresProcess() : address_(LastingAddress()) {
  const std::string password = files_.Write("password", kPassword);
  for (const std::string& path : {files_.path(), password}) {
    if (geteuid() == 0 && chown(path.c_str(), kNobody, kNobody) != 0)
      throw std::runtime_error("cannot hand over " + path);
  }
  const Outcome made = RunBinary(
      kLauncher,
      Command("initdb", {"--username=admin", "--pwfile=" + password, "--auth=scram-sha-256",
                         "--encoding=UTF8", "--no-locale", "--no-sync"}));
  if (made.exit_code != 0) throw std::runtime_error("is postgresql installed? " + made.err);
  Start();
  RunSql(Url("admin", "postgres"),
         absl::StrCat("CREATE ROLE owner LOGIN PASSWORD '", kPassword, "'"));
}

std::string PostgresProcess::Url(const std::string& user, const std::string& database) const {
  return absl::StrCat("postgresql://", user, ":", kPassword, "@", address_, "/", database);
}

std::string PostgresProcess::NewDatabase() {
  const std::string name = absl::StrCat("db", ++databases_);
  RunSql(Url("admin", "postgres"), absl::StrCat("CREATE DATABASE ", name, " OWNER owner"));
  return Url("owner", name);
}

void PostgresProcess::Administer(const std::string& sql) const {
  RunSql(Url("admin", "postgres?target_session_attrs=any"), sql);
}

void PostgresProcess::Set(const std::string& setting, const std::string& value) const {
  Administer(absl::StrCat("ALTER SYSTEM SET ", setting, " = ", value));
  Administer("SELECT pg_reload_conf()");
}

void PostgresProcess::Start() {
  const std::string port = address_.substr(address_.find(':') + 1);
  pid_ = StartProgram(kLauncher, Command("postgres", {"-h", "127.0.0.1", "-p", port, "-k", ""}),
                      files_ / "log");
  while (!PostgresConnection::Open(Url("admin", "postgres")).ok()) {
    if (waitpid(*pid_, nullptr, WNOHANG) != 0) {
      pid_.reset();
      throw std::runtime_error("PostgreSQL did not start: " + files_.Read("log"));
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
}

void PostgresProcess::Stop(int signal) {
  if (!pid_) return;
  Signal(SIGCONT);
  kill(*pid_, signal);
  AwaitExit(*std::exchange(pid_, std::nullopt));
}

void PostgresProcess::Signal(int signal) const {
  kill(*pid_, signal);
  for (const auto& process : std::filesystem::directory_iterator("/proc")) {
    // A process's id, name, state and parent's id. PostgreSQL's names have no spaces.
    std::ifstream status(process.path() / "stat");
    std::string word;
    if (pid_t child = 0, parent = 0; status >> child >> word >> word >> parent && parent == *pid_)
      kill(child, signal);
  }
}

int64_t RunSql(const std::string& url, const std::string& sql) {
  const auto connection = PostgresConnection::Open(url);
  const auto result = connection.ok() ? (*connection)->Prepare(sql).Scalar() : connection.status();
  if (!result.ok()) throw std::runtime_error(result.status().ToString());
  return result->value_or(0);
}

}  // namespace stdgmrf
