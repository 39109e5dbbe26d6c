// Zip archives, workbooks and GeoJSON; and the formats that are only named.

#include "client/input/bytes/zip_file.h"
#include "client/input/table/geojson.h"
#include "proto/forms/geojson.h"
#include "tests/client/input_fixture.h"
#include "tests/support/zip_bytes.h"

namespace stdgmrf {
namespace {

using testing::ElementsAre;
using testing::EndsWith;

TEST_F(InputTest, AZipGivesItsTablesAndPassesOverTheRest) {
  const std::string table = "time,a\n2024-03-01,1\n";
  EXPECT_THAT(Must(Read(ZipBytes({{"x/t.txt", table}, {"__MACOSX/._t.txt", "?"}}))),
              ElementsAre("2024-03-01T00:00:00Z a 1"));
  const std::string several =
      ZipBytes({{"a.csv", table}, {"b.csv", table}, {"README", "Read me.\n"}});
  InputOptions options;
  options.on_note = [&](const std::string& note) { notes_ += note; };
  EXPECT_THAT(Must(ReadingsTablesIn(directory_.Write("s.zip", several), options)),
              ElementsAre(EndsWith("s.zip/a.csv"), EndsWith("s.zip/b.csv")));
  EXPECT_THAT(notes_, testing::HasSubstr("s.zip/README"));
  EXPECT_TRUE(IsInvalid(NetworkOf(several), "name one, as in"));
}

TEST_F(InputTest, AZipThatIsDamagedOrTooLargeIsRefused) {
  const std::string good = ZipBytes({{"t.csv", "time,a\n2024-03-01,1\n2024-03-02,2\n"}});
  // A member's unpacked size is at byte 22 of its header, and at byte 24 of its directory entry.
  const size_t entry = good.find("PK\x01\x02");
  const char* huge = "\xff\xff\xff\x7f";
  std::string damaged = good;
  // The data follows the name, and an extra field whose length is at byte 28.
  const size_t data = good.find("t.csv") + 5 + static_cast<unsigned char>(good[28]);
  damaged[data + 13] ^= 1;
  EXPECT_FALSE(Read(damaged).ok());
  EXPECT_FALSE(Read(good.substr(0, good.size() / 3)).ok());
  EXPECT_TRUE(IsInvalid(Read(std::string(good).replace(22, 4, huge).replace(entry + 24, 4, huge)),
                        "1 GiB"));
  std::map<std::string, std::string> many;
  while (many.size() <= kMostZipMembers) many.emplace(absl::StrCat(many.size()), "");
  EXPECT_TRUE(IsInvalid(Read(ZipBytes(many)), absl::StrCat(kMostZipMembers)));
}

TEST_F(InputTest, AWorkbooksCellsAreReadAsTheirFormatsMeanThem) {
  const std::string rows =
      R"(<row r="1"><c r="A1" t="inlineStr"><is><t>Title, "quoted"</t></is></c></row>)"
      R"(<row r="3"><c r="A3" t="s"><v>0</v></c><c r="B3" t="s"><v>1</v></c><c r="C3" s="2"><v>7</v></c></row>)"
      R"(<row r="4"><c r="A4" s="1"><v>45352.541666666664</v></c><c r="C4"><f>1/4</f><v>0.25</v></c></row>)"
      R"(<row r="5"><c r="A5" s="1"><v>45353</v></c><c r="B5"><v>-2E-3</v></c><c r="C5" t="e"><v>#N/A</v></c></row>)";
  EXPECT_THAT(Must(Read(WorkbookBytes({{"Data", rows}, {"Empty", ""}}))),
              ElementsAre("2024-03-01T13:00:00Z 007 0.25", "2024-03-02T00:00:00Z a -0.002"));
  EXPECT_EQ(rows_[1].line, 5);
  EXPECT_THAT(Must(ReadingsTablesIn(
                  directory_.Write("b.xlsx", WorkbookBytes({{"x", rows}, {"y", rows}})), {})),
              ElementsAre(EndsWith("b.xlsx/x"), EndsWith("b.xlsx/y")));
  EXPECT_FALSE(Read(WorkbookBytes({{"Data", rows + "<row"}})).ok());
}

TEST_F(InputTest, GeoJsonPointsAreNodes) {
  const auto collection = [](const std::string& geometry) {
    return R"({"type":"FeatureCollection","features":[{"type":"Feature","id":9,"properties":{"station":"007"},"geometry":)" +
           geometry + "}]}";
  };
  const v1::Sensor sensor =
      Must(NetworkOf(collection(R"({"type":"Point","coordinates":[8.5,47,410]})"))).sensors(0);
  EXPECT_EQ(sensor.id(), "007");
  EXPECT_EQ(sensor.lat_lng().latitude(), 47);
  EXPECT_EQ(sensor.features().at("elevation"), 410);
  EXPECT_TRUE(IsInvalid(
      NetworkOf(collection(R"({"type":"LineString","coordinates":[[0,0],[1,1]]})")), "feature 1"));
  EXPECT_TRUE(IsInvalid(NetworkOf(collection(R"({"type":"Point","coordinates":["8","47"]})")),
                        "two numbers"));
  EXPECT_TRUE(IsInvalid(NetworkOf(collection(std::string(kDeepestGeoJson, '['))), "nests over"));
  EXPECT_TRUE(IsInvalid(NetworkOf(collection("{")), "not valid JSON"));
}

TEST_F(InputTest, GeoJsonIsInDegreesWhereItsSystemIs) {
  const auto sensor_in = [&](const std::string& system, const std::string& point) {
    return Must(
               NetworkOf(absl::StrCat(
                   R"({"features":[{"properties":{"id":"a],"},"geometry":{"type":"Point","coordinates":[)",
                   point, R"(]}}],"type":"FeatureCollection","crs":{"properties":{"name":")",
                   system, R"("}}})")))
        .sensors(0);
  };
  for (const char* system :
       {"EPSG:4283", "urn:ogc:def:crs:EPSG::4674", "urn:ogc:def:crs:OGC:1.3:CRS83",
        "http://www.opengis.net/def/crs/EPSG/0/4326", "EPSG:7844"})
    EXPECT_EQ(sensor_in(system, "151,-33").lat_lng().latitude(), -33) << system;
  EXPECT_EQ(sensor_in("EPSG:4647", "32500000,5800000").point().y(), 5'800'000);
  EXPECT_EQ(sensor_in("EPSG:27700", "10,20").point().y(), 20);
}

TEST_F(InputTest, AWorkbooksEscapesAreUndone) {
  const auto text = [](const std::string& cell) {
    return "<c t='inlineStr'><is><t>" + cell + "</t></is></c>";
  };
  EXPECT_THAT(
      Must(Read(WorkbookBytes(
          {{"s", "<row>" + text("time") + text("a_x000D_") + text("b_x005F_x0041_") +
                     "</row><row>" + text("2024-03-01") + text("1") + text("2") + "</row>"}}))),
      ElementsAre(EndsWith(" a 1"), EndsWith(" b_x0041_ 2")));
}

TEST_F(InputTest, WhatWouldTakeFarMoreThanItsSizeIsReadOrRefused) {
  EXPECT_EQ(
      Must(Read("time,a\n2024-03-01,1" + std::string(2 * kMostCellsInRow, ',') + "\n")).size(), 1);
  std::string nested;
  for (int depth = 0; depth < 100; ++depth) nested = absl::StrCat("<a>", nested, "</a>");
  for (const std::string& rows : {nested, "<row a='" + std::string(2 << 20, 'x') + "'/>"})
    EXPECT_TRUE(IsInvalid(Read(WorkbookBytes({{"s", rows}})), "damaged workbook"));
  std::string features = R"({"type":"FeatureCollection","features":[)";
  while (features.size() < 4 * kMostGeoJsonFeatures) features += "{},";
  EXPECT_TRUE(IsInvalid(NetworkOf(features + "{}]}"), "over 1000000 features"));
}

TEST_F(InputTest, OtherFormatsAreNamedWithAWayToConvertThem) {
  EXPECT_TRUE(IsInvalid(Read("PAR1\x15\x04"), "is Parquet; in Python"));
  EXPECT_TRUE(IsInvalid(Read("\x89HDF\r\n"), "is NetCDF or HDF5; in Python"));
  EXPECT_TRUE(IsInvalid(Read(R"([{"time":"2024-03-01","a":1}])"), "is JSON"));
  EXPECT_TRUE(IsInvalid(Read("\xd0\xcf\x11\xe0"), "save it as .xlsx or CSV"));
}

}  // namespace
}  // namespace stdgmrf
