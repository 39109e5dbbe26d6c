#include "tests/support/processes.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <httplib.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <random>

#include "absl/strings/str_split.h"

namespace stdgmrf {
namespace {

// Takes over `actions`.
pid_t Spawn(const std::string& binary, std::vector<std::string> arguments,
            posix_spawn_file_actions_t& actions) {
  arguments.insert(arguments.begin(), BinaryPath(binary));
  std::vector<char*> pointers(arguments.size() + 1);
  for (size_t i = 0; i < arguments.size(); ++i) pointers[i] = arguments[i].data();
  pid_t pid = 0;
  const int error = posix_spawn(&pid, pointers[0], &actions, nullptr, pointers.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) throw std::runtime_error("cannot run " + arguments[0]);
  return pid;
}

}  // namespace

std::string BinaryPath(const std::string& binary) {
  const char* folder = std::getenv("STDGMRF_BIN");
  return binary.starts_with("/") ? binary
                                 : (folder != nullptr ? folder : STDGMRF_BIN_DIR) + ("/" + binary);
}

int AwaitExit(pid_t pid) {
  int status = 0;
  waitpid(pid, &status, 0);
  return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

pid_t StartProgram(const std::string& binary, std::vector<std::string> arguments,
                   const std::string& log_path) {
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, log_path.c_str(),
                                   O_WRONLY | O_CREAT | O_APPEND, 0600);
  posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
  return Spawn(binary, std::move(arguments), actions);
}

std::string LastingAddress() {
  for (std::random_device random;;) {
    const uint16_t port = 10'000 + random() % 20'000;
    const sockaddr_in address = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
    const int probe = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    const bool free =
        bind(probe, reinterpret_cast<const sockaddr*>(&address), sizeof(address)) == 0;
    close(probe);
    if (free) return "127.0.0.1:" + std::to_string(port);
  }
}

Outcome RunBinary(const std::string& binary, std::vector<std::string> arguments,
                  const std::string& input) {
  const TempDirectory files;
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, files.Write("in", input).c_str(),
                                   O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, files.Write("out", "").c_str(),
                                   O_WRONLY, 0);
  posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, files.Write("err", "").c_str(),
                                   O_WRONLY, 0);
  const int exit_code = AwaitExit(Spawn(binary, std::move(arguments), actions));
  return {exit_code, files.Read("out"), files.Read("err")};
}

ServerProcess::ServerProcess(const std::string& data_directory,
                             const std::vector<std::string>& flags) {
  std::array<int, 2> output = {};
  if (pipe2(output.data(), O_CLOEXEC) != 0) throw std::runtime_error("cannot make a pipe");
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, output[1], STDOUT_FILENO);
  posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, files_.Write("log", "").c_str(),
                                   O_WRONLY, 0);
  std::vector<std::string> arguments = {"--http", "127.0.0.1:0", "--data-dir", data_directory};
  if (std::ranges::count(flags, "--listen") == 0) arguments.emplace_back("--listen=127.0.0.1:0");
  arguments.insert(arguments.end(), flags.begin(), flags.end());
  const char* other = std::getenv("STDGMRF_TEST_SERVER");
  pid_ = Spawn(other != nullptr ? other : "stdgmrf-server", std::move(arguments), actions);
  close(output[1]);
  std::string line;
  for (char c = 0; read(output[0], &c, 1) == 1 && c != '\n';) line.push_back(c);
  close(output[0]);
  const std::vector<std::string> words = absl::StrSplit(line, absl::ByAnyChar(" ="));
  if (words.size() != 5) {
    Stop(SIGKILL);
    throw std::runtime_error("the server did not start: " + Log());
  }
  grpc_ = words[2];
  http_ = words[4];
}

ServerProcess::~ServerProcess() { Stop(SIGKILL); }

int ServerProcess::Stop(int signal) {
  if (!pid_) return -1;
  kill(*pid_, signal);
  return AwaitExit(*std::exchange(pid_, std::nullopt));
}

double ServerProcess::Metric(const std::string& series) const {
  const std::string text = httplib::Client("http://" + http_).Get("/metrics")->body;
  const size_t found = text.find("\n" + series + " ");
  if (found == std::string::npos) throw std::runtime_error("there is no " + series);
  return std::stod(text.substr(found + series.size() + 2, 40));
}

Outcome ServerProcess::Run(std::vector<std::string> arguments, const std::string& input) const {
  arguments.insert(arguments.begin(), {"--server", grpc_});
  return RunBinary("stdgmrf", std::move(arguments), input);
}

std::vector<std::vector<std::string>> CsvRows(const std::string& text) {
  std::vector<std::vector<std::string>> rows;
  for (const auto line : absl::StrSplit(text, '\n', absl::SkipEmpty()))
    rows.emplace_back() = absl::StrSplit(line, ',');
  if (!rows.empty()) rows.erase(rows.begin());
  return rows;
}

}  // namespace stdgmrf
