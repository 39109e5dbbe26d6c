// Real servers that share a new database on a real PostgreSQL.

#pragma once

#include <array>
#include <functional>
#include <memory>
#include <thread>

#include "absl/strings/str_join.h"
#include "tests/support/postgres_process.h"
#include "tests/support/processes.h"
#include "tests/support/requests.h"

namespace stdgmrf {

class ReplicaFixture : public testing::Test {
 protected:
  static constexpr int kReplicas = 3;

  // Starts or restarts one, always at the same address.
  ServerProcess& Start(int replica, std::vector<std::string> flags = {}) {
    flags.insert(flags.end(), {"--store", url_, "--listen", addresses_.at(replica), "--threads=1"});
    servers_.at(replica).reset();
    servers_.at(replica) = std::make_unique<ServerProcess>(files_ / "unused", flags);
    return *servers_.at(replica);
  }

  // A sanitizer that has found something changes the exit code.
  void TearDown() override {
    // Side by side, since each waits a moment for its clients.
    std::vector<std::jthread> stoppers;
    for (const auto& server : servers_) {
      if (!server) continue;
      stoppers.emplace_back([&server] {
        EXPECT_LE(server->Stop(SIGTERM), 0) << server->Log();
        EXPECT_THAT(server->Log(), testing::Not(testing::HasSubstr(PostgresProcess::kPassword)));
      });
    }
    EXPECT_FALSE(std::filesystem::exists(files_ / "unused"));
  }

  std::string AllAddresses() const { return absl::StrJoin(addresses_, ","); }

  // The test's own time limit ends this if it never holds.
  static void Await(const std::function<bool()>& condition) {
    while (!condition()) std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }

  static void ExpectTheSame(const Answer& first, const Answer& second) {
    ASSERT_EQ(first.estimates.size(), second.estimates.size());
    EXPECT_EQ(first.parts[0].data_revision(), second.parts[0].data_revision());
    EXPECT_EQ(first.parts[0].parameter_version(), second.parts[0].parameter_version());
    for (size_t i = 0; i < first.estimates.size(); ++i) {
      const v1::Estimate& estimate = first.estimates[i];
      ASSERT_EQ(second.estimates[i].observed(), estimate.observed());
      ASSERT_NEAR(second.estimates[i].mean(), estimate.mean(), 0.02 * estimate.sd());
      ASSERT_NEAR(second.estimates[i].sd(), estimate.sd(), 0.02 * estimate.sd());
    }
  }

  PostgresProcess& postgres_ = PostgresProcess::Shared();
  const std::string url_ = postgres_.NewDatabase();
  TempDirectory files_;
  const std::array<std::string, kReplicas> addresses_ = {LastingAddress(), LastingAddress(),
                                                         LastingAddress()};
  std::array<std::unique_ptr<ServerProcess>, kReplicas> servers_;
};

}  // namespace stdgmrf
