#include "server/admission/resource_limits.h"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <string>
#include <vector>

#include "absl/strings/str_split.h"

namespace stdgmrf {
namespace {

namespace fs = std::filesystem;

// The directories of the process's groups and their parents, in version 2 and in version 1.
std::vector<fs::path> GroupsOf(const char* controller) {
  const char* given = std::getenv("STDGMRF_CGROUP_ROOT");
  const fs::path root = given != nullptr ? given : "/sys/fs/cgroup";
  std::vector<fs::path> groups = {root, root / controller};
  std::ifstream lines("/proc/self/cgroup");
  for (std::string line; std::getline(lines, line);) {
    // NUMBER:CONTROLLERS:PATH, where version 2 lists no controllers.
    const std::vector<std::string> parts = absl::StrSplit(line, absl::MaxSplits(':', 2));
    if (parts.size() != 3) continue;
    const std::vector<std::string> controllers = absl::StrSplit(parts[1], ',');
    if (!parts[1].empty() && std::ranges::count(controllers, controller) == 0) continue;
    fs::path group = parts[1].empty() ? root : root / controller;
    for (const fs::path& name : fs::path(parts[2]).relative_path()) groups.push_back(group /= name);
  }
  return groups;
}

}  // namespace

int64_t DefaultMemoryBudget() {
  int64_t bytes = int64_t{sysconf(_SC_PHYS_PAGES)} * sysconf(_SC_PAGESIZE);
  for (const fs::path& group : GroupsOf("memory")) {
    for (const char* file : {"memory.max", "memory.high", "memory.limit_in_bytes"}) {
      if (int64_t limit = 0; std::ifstream(group / file) >> limit) bytes = std::min(bytes, limit);
    }
  }
  return bytes / 4 * 3;
}

int DefaultThreads() {
  cpu_set_t cores;
  int64_t threads = sched_getaffinity(0, sizeof(cores), &cores) == 0
                        ? CPU_COUNT(&cores)
                        : sysconf(_SC_NPROCESSORS_ONLN);
  for (const fs::path& group : GroupsOf("cpu")) {
    int64_t quota = 0;
    int64_t period = 0;
    if (!(std::ifstream(group / "cpu.max") >> quota >> period)) {
      std::ifstream(group / "cpu.cfs_quota_us") >> quota;
      std::ifstream(group / "cpu.cfs_period_us") >> period;
    }
    if (quota > 0 && period > 0) threads = std::min(threads, (quota + period - 1) / period);
  }
  return static_cast<int>(threads);
}

}  // namespace stdgmrf
