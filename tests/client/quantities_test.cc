// Files of several quantities, and readings that are limits.

#include "tests/client/input_fixture.h"

namespace stdgmrf {
namespace {

using testing::ElementsAre;

class QuantityFilesTest : public InputTest {
 protected:
  // Each reading as "sensor quantity value", with any inequality before the value.
  absl::StatusOr<std::vector<std::string>> Named(const std::string& content,
                                                 const InputOptions& options = {}) {
    if (const absl::Status status = Read(content, options).status(); !status.ok()) return status;
    constexpr std::array kSigns = {"", "<", ">"};
    std::vector<std::string> lines;
    for (const FileReading& row : rows_)
      lines.push_back(
          absl::StrCat(row.sensor, " ", row.quantity, " ", kSigns[row.relation], row.value));
    return lines;
  }
};

TEST_F(QuantityFilesTest, SeveralValueColumnsAreQuantities) {
  const std::string content = "time,station,PM10 (µg/m³),no2\n2024-01-01,a,1,2\n2024-01-02,a,,4\n";
  EXPECT_THAT(Must(Named(content, {.value_columns = {"no2", "pm10"}})),
              ElementsAre("a no2 2", "a pm10 1", "a no2 4"));
  EXPECT_THAT(Must(Named(content, {.value_columns = {"no2"}})), ElementsAre("a  2", "a  4"));
  EXPECT_THAT(Must(Named(content, {.known_quantities = {"o3", "NO2"}})),
              ElementsAre("a NO2 2", "a NO2 4"));
  EXPECT_TRUE(IsInvalid(Named(content), "once for each quantity"));
  EXPECT_TRUE(IsInvalid(Named(content, {.value_columns = {"no2", "NO2"}}), "one column twice"));
  EXPECT_THAT(
      Must(Named("time,t,rh\n2024-01-01,1,2\n", {.value_columns = {"t", "rh"}, .sensor_id = "s"})),
      ElementsAre("s t 1", "s rh 2"));
}

TEST_F(QuantityFilesTest, AColumnMayNameTheQuantity) {
  const std::string rows =
      "2024-01-01,a,pm25,ug,1\n2024-01-01,a,o3,ppb,2\n2024-01-02,a,PM25,ug,3\n";
  const std::string content = "time,station,pollutant,unit,value\n" + rows;
  for (const bool piped : {false, true}) {
    piped_ = piped;
    EXPECT_THAT(Must(Named(content)), ElementsAre("a pm25 1", "a o3 2", "a pm25 3"));
  }
  piped_ = false;
  EXPECT_THAT(Must(Named("time,station,kind,unit,value\n" + rows, {.quantity_column = "kind"})),
              ElementsAre("a pm25 1", "a o3 2", "a pm25 3"));
  EXPECT_TRUE(IsInvalid(Named(content + "2024-01-02,a,o3,ug,4\n"), R"(has both "ppb" and "ug")"));
  EXPECT_TRUE(rows_.empty()) << "nothing may be stored before that is known";
  EXPECT_TRUE(IsInvalid(Named(content + "2024-01-02,a,,,4\n"), "does not name its quantity"));
  EXPECT_TRUE(IsInvalid(Named(content, {.series_name = "wind"}), R"(has both "pm25" and "o3")"));
  std::string many = "time,station,parameter,value\n";
  for (int i = 0; i < 17; ++i) absl::StrAppend(&many, "2024-01-01,a,q", i, ",1\n");
  EXPECT_TRUE(IsInvalid(Named(many), "over 16 quantities"));
}

TEST_F(QuantityFilesTest, LimitsAreReadAsInequalities) {
  EXPECT_THAT(Must(Named("time;a;b;c;d\n2024-01-01;<0,5;> 1000;≤-2;>=1e3\n")),
              ElementsAre("a  <0.5", "b  >1000", "c  <-2", "d  >1000"));
  EXPECT_TRUE(IsInvalid(Named("time,a\n2024-01-01,<LOD\n"), "is a limit without a number"));
  EXPECT_TRUE(IsInvalid(Named("time,node,value,sd\n2024-01-01,a,1,<2\n"), "is not a number"));
  EXPECT_THAT(Must(Named("time,a,b\n2024-01-01,<0.5,1\n", {.missing = {"<0.5"}})),
              ElementsAre("b  1"));
}

}  // namespace
}  // namespace stdgmrf
