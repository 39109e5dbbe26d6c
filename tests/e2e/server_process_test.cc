// The real server and the real client, as separate processes.

#include <grpcpp/create_channel.h>
#include <grpcpp/generic/generic_stub.h>
#include <httplib.h>

#include <csignal>
#include <future>

#include "client/library/client.h"
#include "tests/support/matchers.h"
#include "tests/support/processes.h"

namespace stdgmrf {
namespace {

using testing::HasSubstr;

class ServerProcessTest : public testing::Test {
 protected:
  void SetUp() override {
    ASSERT_EQ(RunBinary("stdgmrf", {"simulate", files_.path(), "--size", "5", "--mask-width", "2",
                                    "--turning-wind"})
                  .exit_code,
              0);
  }

  // Returns standard output.
  std::string Succeed(const std::vector<std::string>& arguments, const std::string& input = "") {
    const Outcome outcome = server_->Run(arguments, input);
    EXPECT_EQ(outcome.exit_code, 0) << outcome.err;
    return outcome.out;
  }

  void Create(const std::string& retrain_every = "0") {
    Succeed({"create", "sim", "--nodes", files_ / "nodes.csv", "--edges", files_ / "edges.csv",
             "--step", "1h", "--iterations", "40", "--retrain-every", retrain_every});
  }

  // One request and one reply in raw bytes, for services whose stubs the distribution does not
  // ship.
  std::string CallRaw(const std::string& method, const std::string& request) {
    grpc::ChannelArguments arguments;
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
    grpc::GenericStub stub(
        grpc::CreateCustomChannel(server_->grpc(), grpc::InsecureChannelCredentials(), arguments));
    const grpc::Slice slice(request);
    const grpc::ByteBuffer in(&slice, 1);
    grpc::ByteBuffer out;
    grpc::ClientContext context;
    std::promise<grpc::Status> done;
    stub.UnaryCall(&context, method, {}, &in, &out,
                   [&](const grpc::Status& status) { done.set_value(status); });
    EXPECT_TRUE(done.get_future().get().ok()) << method;
    grpc::Slice reply;
    EXPECT_TRUE(out.DumpToSingleSlice(&reply).ok());
    return {reply.begin(), reply.end()};
  }

  TempDirectory files_;
  TempDirectory data_;
  std::unique_ptr<ServerProcess> server_ = std::make_unique<ServerProcess>(data_.path());
};

TEST_F(ServerProcessTest, GivesTheSameAnswerAfterKill9) {
  Create();
  Succeed({"ingest", "sim", "-", "--covariate", "u=" + files_ / "wind_u.csv"},
          files_.Read("readings.csv"));
  Succeed({"train", "sim"});
  const std::string answer = Succeed({"query", "sim"});
  const std::string description = Succeed({"describe", "sim"});
  EXPECT_THAT(answer, testing::StartsWith(
                          "time,node,mean,sd,median,lower,upper,observed,fault,"
                          "screened,relation,reason,correction\n2024-01-01T00:00:00Z,c00_00,"));
  EXPECT_EQ(CsvRows(answer).size(), 500);
  EXPECT_THAT(description,
              testing::AllOf(HasSubstr("Velocity"), HasSubstr("Noise"), HasSubstr("Device")));

  EXPECT_EQ(server_->Stop(SIGKILL), 128 + SIGKILL);
  EXPECT_THAT(server_->Run({"list"}).err, HasSubstr("is the server running?"));
  server_ = std::make_unique<ServerProcess>(data_.path());
  EXPECT_EQ(Succeed({"query", "sim"}), answer);
  EXPECT_EQ(Succeed({"list"}),
            "name,nodes,step,readings,last_reading,version,state\n"
            "sim,25,1h,460,2024-01-01T19:00:00Z,1,history\n");
  EXPECT_THAT(Succeed({"describe", "sim", "--format", "json"}), HasSubstr("\"persistence\""));
  EXPECT_EQ(CsvRows(Succeed({"stencil", "sim", "--node", "c01_01"})).size(), 10);
  Succeed({"delete", "sim"});
  EXPECT_EQ(Succeed({"list", "--format", "json"}), "[]\n");
}

TEST_F(ServerProcessTest, IngestKeepsGoodRowsAndNamesTheLinesOfBadOnes) {
  Create();
  const std::string file =
      files_.Write("mixed.csv",
                   "time,node,value\n2024-01-01,c00_00,1\n2024-01-01,nobody,1\n"
                   "yesterday,c00_01,1\n2024-01-01,c00_02,inf\n2024-01-01,c00_03,2\n");
  const Outcome outcome = server_->Run({"ingest", "sim", file});
  EXPECT_EQ(outcome.exit_code, 3);
  EXPECT_THAT(outcome.err, testing::AllOf(HasSubstr("mixed.csv:3: sensor \"nobody\""),
                                          HasSubstr("mixed.csv:4: cannot read"),
                                          HasSubstr("mixed.csv:5: value is inf"),
                                          HasSubstr("Stored 2 values; refused 3")));
  EXPECT_EQ(server_->Run({"query", "other"}).exit_code, 1);
  EXPECT_EQ(server_->Run({"query"}).exit_code, 2);
}

TEST_F(ServerProcessTest, TrainsByItselfOnSchedule) {
  Create("1ms");
  Succeed({"ingest", "sim", files_ / "readings.csv"});
  // The test's own time limit ends this if no training ever starts.
  const Client client(server_->grpc());
  v1::ModelStatus status;
  while (!status.has_serving()) status = Must(client.GetModel("sim")).status();
  EXPECT_EQ(status.serving().data_revision(), 1);
}

TEST_F(ServerProcessTest, ServesHealthReflectionAndMetrics) {
  Create();
  httplib::Client http("http://" + server_->http());
  EXPECT_EQ(http.Get("/healthz")->status, 200);
  EXPECT_EQ(http.Get("/readyz")->status, 200);
  EXPECT_THAT(
      http.Get("/metrics")->body,
      testing::AllOf(HasSubstr("stdgmrf_requests_total{code=\"OK\",method=\"CreateModel\"} 1"),
                     HasSubstr("stdgmrf_device_info{device=\""), HasSubstr("stdgmrf_models 1")));
  const std::string service = "stdgmrf.v1.InferenceService";
  // Field 1 names the service, and in the reply is SERVING.
  EXPECT_EQ(CallRaw("/grpc.health.v1.Health/Check", "\x0a\x1b" + service), "\x08\x01");
  // Field 4 asks for the file that defines a symbol.
  EXPECT_THAT(CallRaw("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
                      "\x22\x1b" + service),
              HasSubstr("QueryPosterior"));
  EXPECT_THAT(CallRaw("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
                      "\x22\x15grpc.health.v1.Health"),
              HasSubstr("HealthCheckResponse"));
}

TEST_F(ServerProcessTest, ASecondServerCannotShareAPortOrADirectory) {
  const auto second = [](const std::string& listen, const std::string& http,
                         const std::string& data) {
    const Outcome outcome =
        RunBinary("stdgmrf-server", {"--listen", listen, "--http", http, "--data-dir", data});
    EXPECT_EQ(outcome.exit_code, 1);
    return outcome.err;
  };
  EXPECT_THAT(second(server_->grpc(), "127.0.0.1:0", files_ / "data"), HasSubstr("with --listen"));
  EXPECT_THAT(second("127.0.0.1:0", server_->http(), files_ / "data"), HasSubstr("with --http"));
  EXPECT_THAT(second("127.0.0.1:0", "off", data_.path()), HasSubstr("another server is using it"));
}

TEST_F(ServerProcessTest, StopsCleanlyOnSigtermWithAStreamOpen) {
  Create();
  const Client client(server_->grpc());
  const auto stream = client.StreamObservations();
  v1::WriteObservationsRequest batch;
  batch.set_model("models/sim");
  Must(stream->Send(batch));
  Must(stream->AwaitAcknowledgement());
  EXPECT_EQ(server_->Stop(SIGTERM), 0);
}

TEST_F(ServerProcessTest, DemandingCudaWithoutAGpuIsAClearError) {
  Create();
  if (Succeed({"describe", "sim"}).find("cuda (") != std::string::npos)
    GTEST_SKIP() << "there is a GPU";
  const Outcome outcome =
      RunBinary("stdgmrf-server", {"--device", "cuda", "--data-dir", files_ / "data", "--listen",
                                   "127.0.0.1:0", "--http", "off"});
  EXPECT_EQ(outcome.exit_code, 1);
  EXPECT_THAT(outcome.err, HasSubstr("no usable GPU"));
}

}  // namespace
}  // namespace stdgmrf
