// InferSteps, through the stub that another language would use.

#include <grpcpp/grpcpp.h>

#include <cstring>

#include "stdgmrf/v1/service.grpc.pb.h"
#include "tests/server/service_fixture.h"

namespace stdgmrf {
namespace {

class InferStepsTest : public ServiceTest {
 protected:
  static std::string BytesOf(const std::vector<int64_t>& seconds) {
    std::string bytes;
    for (const int64_t second : seconds) {
      const int64_t micros = second * kMicrosPerSecond;
      bytes.append(reinterpret_cast<const char*>(&micros), sizeof(micros));
    }
    return bytes;
  }

  static v1::InferStepsRequest OfOneSensor(const std::vector<int64_t>& seconds) {
    v1::InferStepsRequest request;
    request.set_time(BytesOf(seconds));
    request.mutable_sensor()->resize(seconds.size() * sizeof(uint32_t));
    return request;
  }

  // The error's message, or else empty.
  std::string Infer(const v1::InferStepsRequest& request) {
    grpc::ClientContext context;
    return v1::InferenceService::NewStub(
               grpc::CreateChannel(server_->address(), grpc::InsecureChannelCredentials()))
        ->InferSteps(&context, request, &response_)
        .error_message();
  }

  v1::InferStepsResponse response_;
};

TEST_F(InferStepsTest, FindsAnOddStepAndMovesTheStampsThatCameEarly) {
  constexpr int64_t kStep = int64_t{12} * 60;
  std::vector<int64_t> stamps(60);
  std::vector<int64_t> meant(stamps.size());
  for (int64_t k = 0; k < std::ssize(stamps); ++k) {
    stamps[k] = k * kStep + (k % 3 == 2 ? -2 : k % 3);
    meant[k] = std::max(stamps[k], k * kStep);
  }
  ASSERT_EQ(Infer(OfOneSensor(stamps)), "");
  EXPECT_EQ(response_.model().step().seconds(), kStep);
  ASSERT_EQ(response_.time().size(), stamps.size() * sizeof(int64_t));
  for (int64_t k = 0; k < std::ssize(stamps); ++k) {
    int64_t micros = 0;
    std::memcpy(&micros, &response_.time()[k * sizeof(micros)], sizeof(micros));
    EXPECT_EQ(micros / kMicrosPerSecond / kStep, k);
  }
  ASSERT_EQ(Infer(OfOneSensor(meant)), "");
  EXPECT_EQ(response_.time(), "");
}

TEST_F(InferStepsTest, NamesWhatIsWrongWithARequest) {
  using testing::HasSubstr;
  EXPECT_THAT(Infer({}), HasSubstr("give the step"));
  EXPECT_THAT(Infer(OfOneSensor({60, 60})), HasSubstr("give the step"));
  EXPECT_THAT(Infer(OfOneSensor({0, 9'000'000'000'000})), HasSubstr("time"));
  v1::InferStepsRequest request = OfOneSensor({0, 60});
  request.mutable_model()->set_time_zone("Mars/Olympus");
  EXPECT_THAT(Infer(request), HasSubstr("Mars/Olympus"));
  request.mutable_sensor()->pop_back();
  EXPECT_THAT(Infer(request), HasSubstr("8 bytes"));
}

}  // namespace
}  // namespace stdgmrf
