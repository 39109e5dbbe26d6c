#include "absl/strings/str_cat.h"
#include "client/mqtt/message_reader.h"
#include "tests/support/requests.h"

namespace stdgmrf {
namespace {

class MessageReaderTest : public testing::Test {
 protected:
  MessageReaderTest() {
    for (const char* text : {"one/{sensor}", "$share/group/each/{sensor}/+/{quantity}", "any/#"})
      reader_.topics.push_back(Must(TopicPattern::Parse(text)));
  }

  // The rows in short, and then any fault. A message arrives at second 77.
  std::string Read(const std::string& topic, const std::string& payload, bool retained = false) {
    v1::WriteObservationsRequest batch;
    const absl::Status status =
        reader_.Read(model_, {topic, payload, retained, absl::FromUnixSeconds(77)},
                     [&](const auto& readings) { batch.MergeFrom(readings); });
    std::string text;
    for (const v1::Observation& row : batch.observations()) {
      absl::StrAppend(&text, row.sensor(), "@", row.time().seconds(), " ", row.quantity(),
                      row.covariate(), row.relation() == v1::RELATION_BELOW ? "<" : "=",
                      row.value(), ";");
    }
    return absl::StrCat(text, status.message());
  }

  MessageReader reader_ = {.field = "value"};
  const v1::Model model_ = FromText<v1::Model>(
      "quantities { name: 'pm' } quantities { name: 'SDS.PM10' } status { covariates: 'wind' }");
};

TEST_F(MessageReaderTest, ReadsNumbersJsonAndLines) {
  EXPECT_EQ(reader_.topics[1].Filter(), "$share/group/each/+/+/+");
  EXPECT_EQ(Read("one/a", " 21.5\n"), "a@77 =21.5;");
  EXPECT_EQ(Read("each/a/x/no2", "<=0.5"), "a@77 no2<0.5;");
  EXPECT_EQ(Read("one/a", R"({"id": "b", "value": "3", "Time": "1970-01-01T01:00:09+01:00"})"),
            "a@9 =3;");
  EXPECT_EQ(
      Read(
          "any",
          R"({"id": 12, "ts": 1700000000500, "pm": 1, "wind": 2, "rssi": -70, "SDS": {"PM10": 4}})"),
      "12@1700000000 SDS.PM10=4;12@1700000000 pm=1;12@1700000000 wind=2;");
  EXPECT_EQ(Read("any/x", R"([{"sensor": "a", "value": 1}, {"sensor": "b", "value": 2}])"),
            "a@77 =1;b@77 =2;");
  EXPECT_EQ(Read("any/x/y", "air,sensor=a value=1 5000000000\nair,id=b pm=2i"),
            "a@5 =1;b@77 pm=2;");
  reader_.times.zone = absl::FixedTimeZone(3600);
  EXPECT_EQ(Read("one/a", R"({"value": 1, "time": "1970-01-01 01:00:03"})", true), "a@3 =1;");
}

TEST_F(MessageReaderTest, NamesWhatIsBadAndKeepsTheRest) {
  const std::vector<std::array<std::string, 3>> cases = {
      {"one/a", "21,5", "not a number"},
      {"one/a", "", "not a number"},
      {"one/a", "\xff", "UTF-8"},
      {"one/a", std::string(2 << 20, '1'), "1 MiB"},
      {"one/a", std::string(100'000, '['), "nested"},
      {"one/a", R"({"value": null})", "no field"},
      {"one/a", R"({"value": 1, "time": "soon"})", "soon"},
      {"one/a/b", "1", "no --topic"},
      {"any", "1", "no tag sensor"}};
  for (const auto& [topic, payload, words] : cases) {
    EXPECT_THAT(Read(topic, payload),
                testing::AllOf(testing::HasSubstr(words), testing::Not(testing::HasSubstr("@"))));
  }
  EXPECT_EQ(Read("one/a", R"([3, {"value": 2}])"), "a@77 =2;it lists more than objects");
  EXPECT_THAT(Read("one/a", "1", /*retained=*/true), testing::StartsWith("it is retained"));
  for (const char* text : {"", "a/#/b", "a+", "{node}", "s{sensor}", "{sensor}/{sensor}"})
    EXPECT_TRUE(IsInvalid(TopicPattern::Parse(text), "--topic"));
}

TEST_F(MessageReaderTest, RefusesWhatWouldGrowFarBeyondItsSize) {
  const std::string text(300, 'k');
  EXPECT_EQ(Read("one/a", absl::StrCat(R"({"value": 1, ")", text, R"(": {"a": 1}})")),
            "a member's name is over 256 bytes");
  EXPECT_EQ(Read("one/" + text, "1"), "a level of its topic is over 256 bytes");
  EXPECT_EQ(Read("any", absl::StrCat("m,id=", text, " value=1\nm,id=a value=2")),
            "a@77 =2;its sensor or quantity is over 256 bytes");
}

}  // namespace
}  // namespace stdgmrf
