// Creating, listing, training and deleting models.

#include "tests/server/service_fixture.h"

namespace stdgmrf {
namespace {

TEST_F(ServiceTest, CreatesGetsAndDeletes) {
  const v1::Model created = Must(client_.CreateModel("m", Triangle()));
  EXPECT_EQ(created.name(), "models/m");
  EXPECT_EQ(created.status().edge_count(), 3);
  EXPECT_EQ(created.options().temporal(), v1::TEMPORAL_LAYER_DIFFUSION);
  EXPECT_FALSE(created.has_network());
  EXPECT_EQ(Must(client_.GetModel("m", v1::MODEL_VIEW_FULL)).network().sensors(2).id(), "c");
  EXPECT_TRUE(
      Fails(client_.CreateModel("m", Triangle()), absl::StatusCode::kAlreadyExists, "\"m\""));
  Write({Reading("a", 0, 1)});
  EXPECT_THAT(metrics_.Scrape(),
              testing::HasSubstr("stdgmrf_observations_accepted_total{model=\"m\"} 1"));

  Must(client_.DeleteModel("m"));
  EXPECT_THAT(metrics_.Scrape(), testing::Not(testing::HasSubstr("model=\"m\"")));
  for (const absl::Status& status :
       {client_.GetModel("m").status(), client_.DeleteModel("m"), client_.TrainModel("m").status(),
        client_.WriteObservations(Batch({})).status(), Query().status()}) {
    EXPECT_TRUE(Fails(status, absl::StatusCode::kNotFound, "no model \"m\""));
  }
  EXPECT_EQ(Must(client_.CreateModel("m", Triangle())).status().reading_count(), 0);
}

TEST_F(ServiceTest, ListsAcrossPages) {
  for (int i = 0; i < 103; ++i)
    Must(client_.CreateModel("m" + std::to_string(1000 + i), Triangle()));
  const std::vector<v1::Model> models = Must(client_.ListModels());
  ASSERT_EQ(models.size(), 103);
  EXPECT_EQ(models[100].name(), "models/m1100");
  EXPECT_TRUE(
      IsInvalid(registry_->List(FromText<v1::ListModelsRequest>("page_token: 'x'")), "page_token"));
}

TEST_F(ServiceTest, RefusesBadModelsAndNamesTheCause) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"network { sensors { id: 'a' point {} } }", "\"a\" is a duplicate"},
      {"network { sensors { id: 'd\\n' point {} } }", "control characters"},
      {"network { sensors { id: 'd' } }", "kind of position"},
      {"network { sensors { id: 'd' point { x: nan } } }", "must be finite"},
      {"network { edges { source: 'a' target: 'z' } }", "\"z\" is not among"},
      {"network { edges { source: 'a' target: 'b' weight: -1 } }", "weight is -1"},
      {"network { edges { source: 'a' target: 'b' } edges { source: 'a' target: 'b' } }", "twice"},
      {"network { sensors { id: 'd' terms { node: 'd' weight: 1 } } }", "sum of nodes"},
      {"network { longest_edge: 0 }", "longest_edge is 0"},
      {"network { nearest_neighbours: -1 }", "nearest_neighbours is -1"},
      {"options { order: 0 }", "order is 0"},
      {"options { noise: -1 }", "noise is -1"},
      {"options { per_step: true }", "needs plain"},
      {"options { temporal: 77 }", "does not know"},
      {"step { seconds: -5 }", "step is -5"},
      {"window_steps: 2000000000", "window_steps is 2000000000"}};
  for (const auto& [extra, cause] : cases)
    EXPECT_TRUE(IsInvalid(client_.CreateModel("m", Triangle(extra)), cause));
  const std::vector<std::pair<std::string, std::string>> networks = {
      {"", "graph is empty"},
      {"network { sensors { id: 'a' } sensors { id: 'b' } } options { fixed_graph: true }",
       "cannot come from the readings"},
      {"network { sensors { id: 'a' lat_lng { latitude: 47 longitude: 8084396 } } }",
       "projected metres"},
      {"network { sensors { id: 'a' } sensors { id: 'b' } edges { source: 'a' target: 'b' } }"
       "options { temporal: TEMPORAL_LAYER_ADVECTION }",
       "direction"}};
  for (const auto& [text, cause] : networks) {
    EXPECT_TRUE(IsInvalid(
        client_.CreateModel("m", FromText<v1::Model>("step { seconds: 1 }" + text)), cause));
  }
  EXPECT_TRUE(IsInvalid(client_.CreateModel("../m", Triangle()), "letters, digits"));
  EXPECT_TRUE(Must(client_.ListModels()).empty());
}

TEST_F(ServiceTest, DeletingAModelStopsItsTraining) {
  CreateWithWave(50, "options { iterations: 1000000 }");
  const auto delete_it = [&](const v1::TrainModelResponse&) {
    client_.DeleteModel("m").IgnoreError();
    return absl::OkStatus();
  };
  EXPECT_TRUE(Fails(client_.TrainModel("m", delete_it), absl::StatusCode::kNotFound, "deleted"));
}

TEST_F(ServiceTest, TheStencilFollowsTheTemporalGraph) {
  CreateWithWave(20, "options { order: 1 } network { temporal_edges { source: 'a' target: 'c' } }");
  EXPECT_TRUE(Fails(client_.GetStencil("m", "a"), absl::StatusCode::kFailedPrecondition, "train"));
  Must(client_.TrainModel("m"));
  const v1::Stencil stencil = Must(client_.GetStencil("m", "a"));
  ASSERT_EQ(stencil.weights_size(), 2);
  EXPECT_EQ(stencil.weights(1).sensor(), "c");
  EXPECT_EQ(Must(client_.GetStencil("m", "b")).weights_size(), 1);
}

}  // namespace
}  // namespace stdgmrf
