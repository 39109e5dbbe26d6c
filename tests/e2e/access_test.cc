// Tokens and TLS, on both ports of the real server.

#include <httplib.h>

#include "tests/support/processes.h"
#include "tests/support/requests.h"

namespace stdgmrf {
namespace {

class AccessTest : public testing::Test {
 protected:
  // A certificate for 127.0.0.1 that is its own authority.
  void MakeCertificate(const std::string& name) {
    const Outcome made =
        RunBinary("/usr/bin/openssl",
                  {"req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1",
                   "-nodes", "-subj", "/CN=" + name, "-addext", "subjectAltName=IP:127.0.0.1",
                   "-keyout", files_ / (name + ".key"), "-out", files_ / (name + ".pem")});
    ASSERT_EQ(made.exit_code, 0) << made.err;
  }

  TempDirectory files_;
};

TEST_F(AccessTest, EachRoleCanDoOnlyItsShareAndNoTokenIsLogged) {
  setenv("STDGMRF_TOKENS", "admin:secret-admin-0123456789", 1);
  const ServerProcess server(
      files_ / "data",
      {"--tokens-file",
       files_.Write(
           "tokens",
           "# fleet\r\nread:secret-read-0123456789\r\nwrite: secret-write-0123456789\r\n")});
  unsetenv("STDGMRF_TOKENS");
  const auto as = [&](const std::string& role) {
    return Client(server.grpc(), {.token = "secret-" + role + "-0123456789"});
  };
  const auto watch = [](const Client& client) {
    return client.WatchPosterior(FromText<v1::WatchPosteriorRequest>("model: 'models/m'"),
                                 [](const auto&) { return absl::AbortedError(""); });
  };
  EXPECT_TRUE(Fails(Client(server.grpc()).ListModels(), absl::StatusCode::kUnauthenticated,
                    "needs a token"));
  EXPECT_TRUE(absl::IsUnauthenticated(as("guess").ListModels().status()));
  EXPECT_TRUE(absl::IsUnauthenticated(watch(as("guess"))));
  EXPECT_TRUE(Fails(as("write").CreateModel("m", Triangle()), absl::StatusCode::kPermissionDenied,
                    "admin role"));
  Must(as("admin").CreateModel("m", Triangle()));
  EXPECT_TRUE(absl::IsPermissionDenied(as("read").WriteObservations(Batch({})).status()));
  EXPECT_TRUE(absl::IsPermissionDenied(as("read").StreamObservations()->Finish()));
  Must(as("write").WriteObservations(Batch(WaveRows(0, 10))));
  Must(Ask(as("read")));
  EXPECT_TRUE(absl::IsAborted(watch(as("read"))));
  const Client writer = as("write");
  for (const absl::Status& status :
       {writer.DeleteModel("m"), writer.TrainModel("m").status(), writer.CancelTraining("m"),
        writer.EvaluateModel("m").status(), writer.PinVersion("m", 1).status(),
        writer.UnpinVersion("m").status(), writer.UpdateModel({}).status(),
        writer.UpdateSensors({}).status(), writer.ExportModel("m", nullptr),
        writer.ImportModel([](auto&) { return false; }).status()}) {
    EXPECT_TRUE(absl::IsPermissionDenied(status)) << status;
  }
  EXPECT_EQ(server.Run({"list"}).exit_code, 5);
  EXPECT_EQ(server.Run({"list", "--token-file", files_.Write("mine", "secret-read-0123456789\n")})
                .exit_code,
            0);

  httplib::Client http("http://" + server.http());
  EXPECT_EQ(http.Get("/healthz")->status, 200);
  EXPECT_EQ(http.Get("/metrics")->status, 401);
  http.set_bearer_token_auth("secret-read-0123456789");
  EXPECT_EQ(http.Get("/metrics")->status, 200);
  EXPECT_THAT(server.Log(),
              testing::AllOf(testing::HasSubstr(
                                 R"("level":"info","event":"model_created","model":"models/m"})"),
                             testing::Not(testing::HasSubstr("secret"))));
}

TEST_F(AccessTest, RefusesToStartOpenOrWithBadTokens) {
  // The data directory cannot be made, so not even a broken guard would get as far as listening.
  const std::string nowhere = files_.Write("file", "") + "/data";
  const auto error_of = [&](std::vector<std::string> flags) {
    flags.insert(flags.end(), {"--data-dir", nowhere});
    return RunBinary("stdgmrf-server", flags).err;
  };
  EXPECT_THAT(error_of({"--listen", "0.0.0.0:0"}), testing::HasSubstr("--allow-unauthenticated"));
  EXPECT_THAT(error_of({"--http", "[::]:0"}), testing::HasSubstr("--allow-unauthenticated"));
  EXPECT_THAT(error_of({"--listen", "0.0.0.0:0", "--allow-unauthenticated"}),
              testing::HasSubstr("cannot use the data directory"));
  EXPECT_THAT(error_of({"--tokens-file", files_.Write("empty", "# none\n")}),
              testing::HasSubstr("holds no tokens"));
  EXPECT_THAT(
      error_of({"--tokens-file", files_.Write("bad", "\nroot:secret-0123456789abcdef\n")}),
      testing::AllOf(testing::HasSubstr("line 2"), testing::Not(testing::HasSubstr("secret"))));
}

TEST_F(AccessTest, TlsAndMutualTls) {
  for (const char* name : {"server", "client", "stranger"}) MakeCertificate(name);
  for (const bool mutual : {false, true}) {
    std::vector<std::string> flags = {"--tls-cert", files_ / "server.pem", "--tls-key",
                                      files_ / "server.key"};
    if (mutual) flags.insert(flags.end(), {"--tls-client-ca", files_ / "client.pem"});
    const ServerProcess server(files_ / "data", flags);
    EXPECT_EQ(server.Run({"list"}).exit_code, 4);
    EXPECT_EQ(server.Run({"list", "--tls-ca", files_ / "stranger.pem"}).exit_code, 4);
    for (const std::string holder : {"", "stranger", "client"}) {
      const std::string certificate = holder.empty() ? "" : files_ / (holder + ".pem");
      const std::string key = holder.empty() ? "" : files_ / (holder + ".key");
      const bool allowed = !mutual || holder == "client";
      EXPECT_EQ(server
                    .Run({"list", "--tls-ca", files_ / "server.pem", "--tls-cert", certificate,
                          "--tls-key", key})
                    .exit_code,
                allowed ? 0 : 4)
          << holder;
      std::signal(SIGPIPE, SIG_IGN);
      httplib::Client http("https://" + server.http(), certificate, key);
      http.set_ca_cert_path((files_ / "server.pem").c_str());
      EXPECT_EQ(static_cast<bool>(http.Get("/metrics")), allowed) << holder;
    }
  }
}

}  // namespace
}  // namespace stdgmrf
