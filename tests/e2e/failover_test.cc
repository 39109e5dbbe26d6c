// What replicas and their clients do when a server or the database goes away.

#include <arpa/inet.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server_builder.h>
#include <grpcpp/server_posix.h>
#include <httplib.h>
#include <unistd.h>

#include <future>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "stdgmrf/v1/service.grpc.pb.h"
#include "tests/e2e/replica_fixture.h"

namespace stdgmrf {
namespace {

class FailoverTest : public ReplicaFixture {
 protected:
  // Starts a server that only serves, and one that only trains. The second is part-way through a
  // training when this returns.
  std::future<absl::StatusOr<v1::ParameterVersion>> BeginLongTraining(const std::string& lease) {
    Start(0, {"--role=serve"});
    Start(1, {"--role=train", "--lease", lease});
    Must(client_.CreateModel("m", Triangle("retrain_interval {} options { iterations: 3000 }")));
    Must(client_.WriteObservations(Batch(WaveRows(0, 200))));
    auto result = std::async(std::launch::async, [&] { return client_.TrainModel("m"); });
    Await([&] { return absl::StrContains(servers_[1]->Log(), "training_claimed"); });
    return result;
  }

  int Probe(const char* path) {
    return httplib::Client("http://" + servers_[0]->http()).Get(path)->status;
  }

  const Client client_{addresses_[0]};
};

TEST_F(FailoverTest, AHungReplicaLosesItsTrainingAndCannotPublishIt) {
  auto result = BeginLongTraining("1");
  kill(servers_[1]->pid(), SIGSTOP);
  EXPECT_TRUE(Must(client_.GetModel("m")).status().training());
  Start(2, {"--role=train"});
  EXPECT_EQ(Must(result.get()).version(), 1);
  kill(servers_[1]->pid(), SIGCONT);
  Await([&] { return absl::StrContains(servers_[1]->Log(), "taken the training over"); });
  EXPECT_EQ(Must(client_.ListVersions("m")).versions_size(), 1);
  EXPECT_EQ(Must(client_.GetModel("m")).status().training_error(), "");
  EXPECT_THAT(servers_[0]->Log(), testing::Not(testing::HasSubstr("training_claimed")));
  EXPECT_TRUE(
      Fails(Client(addresses_[2]).GetModel("m"), absl::StatusCode::kUnavailable, "only trains"));
  EXPECT_EQ(servers_[2]->Metric("stdgmrf_jobs_total{priority=\"query\"}"), 0);
}

TEST_F(FailoverTest, AReplicaThatStopsHandsItsTrainingBackAndACancellationReachesTheNext) {
  auto result = BeginLongTraining("3600");
  EXPECT_EQ(servers_[1]->Stop(SIGTERM), 0);
  EXPECT_EQ(servers_[0]->Metric("stdgmrf_trainings_waiting"), 1);
  Must(client_.CancelTraining("m"));
  Start(2, {"--role=train"});
  EXPECT_TRUE(absl::IsCancelled(result.get().status()));
  EXPECT_EQ(servers_[0]->Metric("stdgmrf_last_training_failed{model=\"m\"}"), 0);
}

TEST_F(FailoverTest, ATrainingThatKillsOneReplicaAfterAnotherIsGivenUp) {
  auto result = BeginLongTraining("1");
  servers_[1]->Stop(SIGKILL);
  RunSql(url_, "UPDATE trainings SET lapses = 4");
  Start(1, {"--role=train"});
  EXPECT_TRUE(Fails(result.get(), absl::StatusCode::kInternal, "5 servers died"));
  EXPECT_EQ(servers_[0]->Metric("stdgmrf_last_training_failed{model=\"m\"}"), 1);
}

TEST_F(FailoverTest, WhileTheDatabaseIsDownOrHungCallsAreUnavailableAndThenTheyWorkAgain) {
  Start(0);
  Must(client_.CreateModel("m", Triangle("retrain_interval {}")));
  Must(client_.WriteObservations(Batch(WaveRows(0, 30))));
  Must(Ask(client_));
  for (const bool hangs : {false, true}) {
    hangs ? postgres_.Signal(SIGSTOP) : postgres_.Stop();
    EXPECT_TRUE(Fails(Ask(client_), absl::StatusCode::kUnavailable, "the database"));
    Await([&] { return Probe("/readyz") == 503; });
    EXPECT_THAT(
        httplib::Client("http://" + servers_[0]->http()).Get("/readyz")->body,
        testing::ContainsRegex(hangs ? "does not answer|timeout expired" : "connection to server"));
    EXPECT_EQ(Probe("/healthz"), 200);
    EXPECT_EQ(servers_[0]->Metric("stdgmrf_store_up"), 0);
    if (!hangs) {
      httplib::Client telegraf("http://" + servers_[0]->http());
      EXPECT_EQ(telegraf.Post("/write?db=m", "m,id=a value=1 0", "text/plain")->status, 503);
    }
    hangs ? postgres_.Signal(SIGCONT) : postgres_.Start();
    Await([&] { return Probe("/readyz") == 200; });
    Must(client_.WriteObservations(Batch(WaveRows(hangs ? 31 : 30, 1))));
    EXPECT_EQ(Must(Ask(client_)).estimates.size(), hangs ? 96 : 93);
  }
}

TEST_F(FailoverTest, AReplicaThatStartsBeforeItsDatabaseWaitsForIt) {
  postgres_.Stop(SIGINT);
  const pid_t server = StartProgram(
      "stdgmrf-server", {"--store", url_, "--listen", addresses_[0], "--http=off"}, files_ / "log");
  Await([&] { return absl::StrContains(files_.Read("log"), "waiting_for_store"); });
  postgres_.Start();
  EXPECT_TRUE(Client(addresses_[0], {.retry_for = std::chrono::minutes(5)}).ListModels().ok());
  kill(server, SIGTERM);
  EXPECT_EQ(AwaitExit(server), 0);
}

TEST_F(FailoverTest, AClientKeepsAModelOnOneReplicaAndMovesOnWhenThatDies) {
  for (int replica = 0; replica < kReplicas; ++replica) Start(replica, {"--role=serve"});
  const Client client(AllAddresses());
  Must(client.CreateModel("m", Triangle("retrain_interval {}")));
  const auto stream = client.StreamObservations();
  for (int hour = 0; hour < kReplicas; ++hour) {
    Must(stream->Send(Batch(WaveRows(hour, 1))));
    Must(stream->AwaitAcknowledgement());
    // Another client, and another process.
    const Outcome listed = RunBinary("stdgmrf", {"--server", AllAddresses(), "describe", "m"});
    EXPECT_EQ(listed.exit_code, 0) << listed.err;
    const auto holds = [](const auto& server) {
      return server && server->Metric("stdgmrf_models_loaded") > 0;
    };
    ASSERT_EQ(std::ranges::count_if(servers_, holds), 1);
    std::ranges::find_if(servers_, holds)->reset();
  }
  Must(stream->Finish());
  const Outcome none = RunBinary("stdgmrf", {"--server", AllAddresses(), "--retry-for=1s", "list"});
  EXPECT_THAT(none.err, testing::HasSubstr("no answer from " + AllAddresses()));
  Start(1);
  EXPECT_EQ(Must(client.GetModel("m")).status().reading_count(), 3 * kReplicas);
}

// Loses the reply to every roll-back.
class ForgetfulService final : public v1::InferenceService::Service {
 public:
  grpc::Status PinVersion(grpc::ServerContext* context, const v1::PinVersionRequest*,
                          v1::Model*) override {
    const grpc::string_ref id = context->client_metadata().find("stdgmrf-model")->second;
    calls.emplace_back(id.data(), id.size());
    return {grpc::StatusCode::UNAVAILABLE, ""};
  }

  std::vector<std::string> calls;
};

TEST(ClientRetries, NameTheModelInAHeaderAndNeverRollBackTwice) {
  ForgetfulService service;
  int port = 0;
  grpc::ServerBuilder builder;
  builder.AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port);
  const auto server = builder.RegisterService(&service).BuildAndStart();
  const Client client(absl::StrCat("127.0.0.1:", port), {.retry_for = std::chrono::seconds(1)});
  EXPECT_TRUE(absl::IsUnavailable(client.PinVersion("air", 0).status()));
  EXPECT_THAT(service.calls, testing::ElementsAre("air"));
}

TEST(ClientRetries, AClientThatRepeatsNoCallStillOutlivesOneFailedConnection) {
  ForgetfulService service;
  const auto server = grpc::ServerBuilder().RegisterService(&service).BuildAndStart();
  const int listener = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  sockaddr_in address = {AF_INET, 0, {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof(address);
  ASSERT_EQ(bind(listener, reinterpret_cast<sockaddr*>(&address), size), 0);
  ASSERT_EQ(listen(listener, 2), 0);
  ASSERT_EQ(getsockname(listener, reinterpret_cast<sockaddr*>(&address), &size), 0);
  auto accepting = std::async(std::launch::async, [&] {
    close(accept(listener, nullptr, nullptr));
    if (const int second = accept4(listener, nullptr, nullptr, SOCK_NONBLOCK); second >= 0)
      grpc::AddInsecureChannelFromFd(server.get(), second);
  });
  const Client client(absl::StrCat("127.0.0.1:", ntohs(address.sin_port)));
  EXPECT_TRUE(absl::IsUnavailable(client.PinVersion("air", 1).status()));
  shutdown(listener, SHUT_RDWR);
  accepting.get();
  close(listener);
  EXPECT_THAT(service.calls, testing::ElementsAre("air"));
}

}  // namespace
}  // namespace stdgmrf
