// Exporting and importing a model.

#include <random>

#include "tests/server/service_fixture.h"

namespace stdgmrf {
namespace {

class TransferTest : public ServiceTest {
 protected:
  std::string Export() {
    std::string bytes;
    Must(client_.ExportModel(
        "m", [&](const v1::ModelPart& part) { return bytes += part.data(), absl::OkStatus(); }));
    return bytes;
  }

  // In parts that cut across the records.
  absl::StatusOr<v1::Model> Import(const std::string& id, std::string bytes) {
    return client_.ImportModel([&](v1::ModelPart& part) {
      part.set_model_id(id);
      part.set_data(bytes.substr(0, 777));
      bytes.erase(0, 777);
      return !part.data().empty();
    });
  }
};

TEST_F(TransferTest, ACopyHasTheSameReadingsVersionsAndAnswers) {
  CreateWithWave(30);
  v1::Observation wind = Reading("a", 0, 3);
  wind.set_covariate("wind");
  Write({wind, Reading("b", 1800, 10, 0.5)});
  Must(client_.TrainModel("m"));
  Must(client_.TrainModel("m"));
  Must(client_.PinVersion("m", 1));
  const v1::ModelStatus copy = Must(Import("copy", Export())).status();
  EXPECT_EQ(copy.reading_count(), 91);
  EXPECT_EQ(copy.data_revision(), 2);
  EXPECT_EQ(copy.covariates(0), "wind");
  EXPECT_TRUE(copy.pinned());
  EXPECT_EQ(Must(Ask(client_, "model: 'models/copy'")).parts[0].SerializeAsString(),
            Must(Query()).parts[0].SerializeAsString());
  EXPECT_EQ(Must(client_.TrainModel("copy")).version(), 3);
  EXPECT_TRUE(Fails(Import("m", Export()), absl::StatusCode::kAlreadyExists, "\"m\""));
}

TEST_F(TransferTest, ADamagedExportLeavesNothingAndHarmsNothing) {
  CreateWithWave(8);
  Must(client_.TrainModel("m"));
  const std::string whole = Export();
  for (size_t length = 0; length < whole.size(); length += 211) {
    EXPECT_TRUE(IsInvalid(Import("cut", whole.substr(0, length)), "damaged"));
  }
  EXPECT_EQ(Must(client_.ListModels()).size(), 1);
  const google::protobuf::LogSilencer quiet;
  std::mt19937 random(1);
  int refused = 0;
  for (int round = 0; round < 200; ++round) {
    std::string bytes = whole;
    bytes[random() % bytes.size()] = static_cast<char>(random());
    const bool imported = Import("bent", bytes).ok();
    refused += imported ? 0 : 1;
    ASSERT_EQ(client_.GetModel("bent").ok(), imported);
    if (!imported) continue;
    Ask(client_, "model: 'models/bent'").IgnoreError();
    Must(client_.DeleteModel("bent"));
  }
  EXPECT_GT(refused, 10);
}

}  // namespace
}  // namespace stdgmrf
