// How places, cores and memory are shared among models.

#include "server/admission/admission.h"

#include <future>
#include <thread>

#include "absl/strings/str_join.h"
#include "server/http/reply_body.h"
#include "tests/support/matchers.h"

namespace stdgmrf {
namespace {

constexpr Owner kGreedy = 1;
constexpr Owner kModest = 2;

TEST(FairShare, OneOwnerGetsItsLimitAndTheNextStillGetsSome) {
  for (const int most : {1, 2, 4, 7, 8, 64, 256, 10'000}) {
    FairShare share = FairShare::AllowingOne(most);
    while (share.Admits(kGreedy, 1)) share.Add(kGreedy, 1);
    EXPECT_EQ(share.total(), most);
    EXPECT_TRUE(share.Admits(kModest, 1));
    for (Owner owner = kModest; share.Admits(owner, 1); ++owner) share.Add(owner, 1);
    EXPECT_LE(share.total(), most + most / 7 + 1);
  }
}

// The cores that each owner gets on an endless machine, if its threads always have work.
std::vector<double> CoresUsed(int cores, const std::vector<int>& threads, bool spares = false) {
  constexpr std::chrono::milliseconds kTurn(5);
  constexpr std::chrono::seconds kRun(20);
  CoreShare share(cores);
  const CoreShare::Time start = CoreShare::Time() + std::chrono::hours(1);
  std::multimap<CoreShare::Time, Owner> turn_ends;
  for (Owner owner = 0; owner < threads.size(); ++owner) {
    for (int thread = 0; thread < threads[owner]; ++thread) turn_ends.emplace(start, owner);
  }
  std::vector<double> used(threads.size());
  while (turn_ends.begin()->first < start + kRun) {
    const auto [now, owner] = *turn_ends.begin();
    turn_ends.erase(turn_ends.begin());
    if (spares) share.SpareCoreFor(threads.size(), now);
    used[owner] += CoreShare::Seconds(kTurn) / kRun;
    turn_ends.emplace(std::max(now, share.Charge(owner, kTurn, now)) + kTurn, owner);
  }
  return used;
}

TEST(CoreShare, GoesByOwnersAndNotByThreadsAndLeavesNoCoreIdle) {
  const auto about = [](double cores) { return testing::DoubleNear(cores, 0.06 * cores); };
  EXPECT_THAT(CoresUsed(8, {100}), testing::ElementsAre(about(8)));
  EXPECT_THAT(CoresUsed(8, {100, 10}), testing::ElementsAre(about(4), about(4)));
  EXPECT_THAT(CoresUsed(8, {100, 1}), testing::ElementsAre(about(7), about(1)));
  EXPECT_THAT(CoresUsed(1, {100, 1}), testing::ElementsAre(about(1), about(1)));
  EXPECT_THAT(CoresUsed(8, {100, 1}, /*spares=*/true), testing::ElementsAre(about(6), about(1)));
}

class JobGateTest : public testing::Test {
 protected:
  using Waiting = std::future<absl::StatusOr<JobGate::Pass>>;

  // Returns once it has started, or is in the queue.
  Waiting Enter(Owner owner, int64_t bytes) {
    const auto count = [this] { return Statistics().running + Statistics().waiting; };
    const int before = count();
    Waiting job = std::async(std::launch::async,
                             [=, this] { return gate_.Enter({.bytes = bytes, .owner = owner}); });
    while (count() == before) std::this_thread::yield();
    return job;
  }
  JobStatistics Statistics() const { return gate_.statistics(Priority::kQuery); }

  JobGate gate_{{.memory_bytes = 1000, .running = 2, .waiting = 2}};
};

TEST_F(JobGateTest, AModelThatFillsItsPlacesAndTheQueueKeepsNoOtherOut) {
  std::array running = {Must(Enter(kGreedy, 1).get()), Must(Enter(kGreedy, 1).get())};
  std::array waiting = {Enter(kGreedy, 1), Enter(kGreedy, 1)};
  EXPECT_TRUE(absl::IsResourceExhausted(gate_.Enter({.owner = kGreedy}).status()));
  JobGate::Pass modest = Must(gate_.Enter({.owner = kModest}));

  // The last to come is the next to start, since its model has nothing running.
  Waiting third = Enter(3, 1);
  running[0].reset();
  modest = Must(third.get());
  running[1].reset();
  for (Waiting& job : waiting) Must(job.get());
}

TEST_F(JobGateTest, ASmallJobPassesOneThatWaitsForMemoryOnlyIfItCannotDelayIt) {
  JobGate::Pass running = Must(Enter(kGreedy, 300).get());
  Waiting large = Enter(3, 800);
  Must(gate_.Enter({.bytes = 200, .owner = kModest}));
  Waiting middling = Enter(kModest, 201);
  EXPECT_EQ(gate_.reserved_bytes(), 300);
  running.reset();
  EXPECT_EQ(gate_.reserved_bytes(), 800);
  Must(large.get());
  Must(middling.get());
}

TEST_F(JobGateTest, TheReadingsThatAJobLoadsCountButNeverRefuseIt) {
  JobGate::Pass pass = Must(gate_.Enter({.bytes = 100, .loading_bytes = 50}));
  EXPECT_EQ(gate_.reserved_bytes(), 150);
  pass.reset();
  pass = Must(gate_.Enter({.bytes = 100, .loading_bytes = 5000}));
  EXPECT_EQ(gate_.reserved_bytes(), 1000);
}

TEST(Admission, OneModelsRepliesLeaveRoomForAnothersAndForSmallOnesAndWrites) {
  constexpr int64_t kMebibyte = 1 << 20;
  Admission admission({.memory_bytes = 64 * kMebibyte}, {}, 2);
  const auto open = [&](Owner owner) { return Must(admission.Open(CallKind::kCompute, owner)); };
  auto first = open(kGreedy);
  Must(first->Reserve(200 * kMebibyte));
  const auto second = open(kGreedy);
  Must(second->Reserve(20 * kMebibyte));
  EXPECT_TRUE(absl::IsResourceExhausted(second->Reserve(20 * kMebibyte)));
  EXPECT_EQ(admission.reply_bytes(), 200 * kMebibyte) << "the refused one gave up what it had";
  Must(open(kModest)->Reserve(40 * kMebibyte));

  // One that is alone may have more, which then counts against the budget.
  Must(first->Reserve(130 * kMebibyte));
  EXPECT_EQ(admission.ExcessBytes(), (330 - 256 - 64) * kMebibyte);
  Must(open(kGreedy)->Reserve(MessageMemory::kSmallBytes));
  Must(MessageMemory::Holding(admission.requests(), kGreedy).Grow(32 * kMebibyte));
  first.reset();
  EXPECT_EQ(admission.reply_bytes(), 0);
}

TEST(ReplyBody, CountsItsChunksAndGivesThemUpWhenItHasNoMoreRoom) {
  MessageMemory memory(1 << 20);
  MessageMemory::Holding other(memory, kModest);
  Must(other.Grow(500 << 10));
  for (const bool gzip : {false, true}) {
    ReplyBody body(std::make_shared<MessageMemory::Holding>(memory, kGreedy), gzip);
    for (int row = 0; row < 1000; ++row) body.Append(std::string(1000, 'x'));
    HttpResponse response;
    // Gzipped, it is small enough.
    EXPECT_EQ(absl::IsResourceExhausted(body.MoveTo(response)), !gzip);
    const std::string sent = absl::StrJoin(response.chunks, "");
    EXPECT_EQ(memory.bytes() - other.bytes(), sent.size());
    EXPECT_EQ(Inflate(sent, 1 << 20).value_or("").size(), gzip ? 1'000'000 : 0);
  }
}

TEST(Admission, CutsOffOnlyTheReaderWithWhomACallHasLostPatience) {
  Admission admission({}, {}, 2);
  for (const int patience : {0, 3600}) {
    bool cut = false;
    const auto call =
        Must(admission.Open(CallKind::kCompute, kGreedy, {.hang_up = [&] { cut = true; }}));
    call->set_patience(std::chrono::seconds(patience));
    const absl::Status sent = call->Send(1, [&] {
      admission.CutOffStalledReaders();
      return !cut;
    });
    EXPECT_EQ(sent.ok(), patience > 0);
  }
}

}  // namespace
}  // namespace stdgmrf
