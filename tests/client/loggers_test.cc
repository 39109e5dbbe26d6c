// What spreadsheets and loggers really write, and whose readings it is.

#include "absl/strings/str_replace.h"
#include "tests/client/input_fixture.h"

namespace stdgmrf {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class LoggersTest : public InputTest {
 protected:
  // As "hour sensor value", parted by commas. Hours count from the start of March 2024.
  std::string Brief(const std::string& content, const InputOptions& options = {}) {
    if (const absl::Status status = Read(content, options).status(); !status.ok())
      return status.ToString();
    return absl::StrJoin(rows_, ", ", [](std::string* out, const FileReading& row) {
      absl::StrAppend(out, absl::ToDoubleHours(row.time - absl::FromUnixSeconds(1'709'251'200)),
                      " ", row.sensor, " ", row.value);
    });
  }
};

TEST_F(LoggersTest, CellsThatAreNoPlainNumbers) {
  for (const char* gap : {"#DIV/0!", "#WERT!", "Err:502", "---", "–", "***", "?"})
    EXPECT_EQ(Brief(absl::StrCat("time,a,b\n2024-03-01,", gap, ",2\n")), "0 b 2") << gap;
  for (const char* marked : {"13 E", "13*", "13s", "13 †", "+13#"}) {
    EXPECT_EQ(Brief(absl::StrCat("time,a\n2024-03-01,", marked, "\n")), "0 a 13") << marked;
    EXPECT_THAT(notes_, HasSubstr("without its mark"));
  }
  EXPECT_EQ(Brief("time,a\n2024-03-01,T\n2024-03-02,trace\n"), "0 a 0, 24 a 0");
  EXPECT_THAT(notes_, HasSubstr("is a trace"));
  EXPECT_EQ(Brief("time,a\n2024-03-01,T\n", {.missing = {"T"}}), "");
  EXPECT_EQ(Brief("time,a\n2024-03-01,-999 M\n", {.missing = {"-999"}, .marks = {"M"}}), "");
  EXPECT_TRUE(IsInvalid(Read("time,a\n2024-03-01,5k\n"), "is not a number"));
  EXPECT_TRUE(IsInvalid(NetworkOf("id,lat,lon\na,33.9 S,18.4\n"), "must be a number"));
}

TEST_F(LoggersTest, TimesInFurtherForms) {
  for (const char* stamp :
       {"45352.08333", "45352.0833", "45352.08", "\"45352,083333333\"", "2024-03-01 2.00",
        "1.3.2024 02.00.00", "2024-03-01 02h00", "2024-03-01 2:00 a.m.", "2024-03-01 2:00a"})
    EXPECT_EQ(Brief(absl::StrCat("time,a\n", stamp, ",1\n"), {.times = {DateOrder::kDayFirst}}),
              "2 a 1")
        << stamp;
  EXPECT_EQ(Brief("time,a\n45352,1\n45352.1,2\n45352.0104,3\n"), "0 a 1, 2.4 a 2, 0.25 a 3");
  EXPECT_EQ(Brief("date,time,a\n45352,0.04167,1\n45352,0.75,2\n"), "1 a 1, 18 a 2");
  EXPECT_EQ(Brief("Date;Hour UTC;a\n2024/03/01;2000 UTC;1,5\n"), "20 a 1.5");
  EXPECT_EQ(Brief("Date;Time;a\n13/03/2024;10.10.00;1\n"), "298.167 a 1");
  EXPECT_TRUE(IsInvalid(Read("time,a\n20240301,1\n20240,2\n"), "cannot read the time"));
}

TEST_F(LoggersTest, AStatedFormatReadsAnyTime) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"Fri Mar 01 14:30:00 2024", "%a %b %d %H:%M:%S %Y"},
      {"2024年3月1日 14時30分", "%Y年%m月%d日 %H時%M分"},
      {"20240301:1430", "%Y%m%d:%H%M"},
      {"24061 1430", "%y%j %H%M"},
      {"01/Mar/2024:15:30:00 +0100", "%d/%b/%Y:%H:%M:%S %z"},
      {"2024-03-01 16:30 CEST", "%Y-%m-%d %H:%M %Z"},
      {"3/1/24 2:30:00.000 PM", "%m/%d/%y %I:%M:%S.%f %p"},
      {"1709303400", "%s"},
      {"1709303400000000000", "nanoseconds since 1970-01-01"},
      {"60370.60417", "days since 1858-11-17"},
      {"2024.165585", "years"},
      {"30", "minutes since 2024-03-01 14:00"}};
  for (const auto& [stamp, format] : cases) {
    EXPECT_EQ(Brief(absl::StrCat("time;a\n", stamp, ";1\n"), {.time_format = format}), "14.5 a 1")
        << stamp;
  }
  EXPECT_EQ(Brief("n;Zeit1;a\n1;01_03_24;1\n", {.time_format = "%d_%m_%y"}), "0 a 1");
  EXPECT_EQ(Brief("date;time;a\n29_02_24;24u00;1\n", {.time_format = "%d_%m_%y %Hu%M"}), "0 a 1");
  EXPECT_EQ(Brief("date;time;a\n01_03_24;14:30;1\n", {.time_format = "%d_%m_%y"}), "14.5 a 1");
  EXPECT_TRUE(IsInvalid(Read("time;a\n30_02_24;1\n", {.time_format = "%d_%m_%y"}), "cannot read"));
}

TEST_F(LoggersTest, AHeaderInAnyLanguageStandsAboveTheRows) {
  const std::string rows = "2024-03-01 01:00;1,5\n2024-03-01 02:00;2\n2024-03-01 03:00;3\n";
  std::string long_title;
  for (int line = 0; line < 300; ++line) absl::StrAppend(&long_title, "Setting ", line, " is on\n");
  for (const std::string& header : std::vector<std::string>{
           "Zeitpunkt;a\n", "Anlage;Nord\nErstellt;2024-05-05\n\nZeitpunkt;a\n", "时间;a\n",
           long_title + "time;a\n", "Date;today\nUser;me\ntime;a;b\n"}) {
    for (const bool piped : {false, true}) {
      piped_ = piped;
      EXPECT_EQ(Brief(header + rows), "1 a 1.5, 2 a 2, 3 a 3") << header;
    }
  }
  piped_ = false;
  EXPECT_EQ(Brief("TIME : 10:00\nGain 1 on\nGain 2 on\nMoment;a\n" + rows),
            "1 a 1.5, 2 a 2, 3 a 3");
  EXPECT_TRUE(IsInvalid(Read("file;timestamp;2024-05-01\ndata;last;2024-03-01\n" + rows),
                        "--columns time,value"));
  EXPECT_EQ(Brief("Datum,Tid,a\n2024-03-01,01:00,1\n2024-03-01,02:00,2\n"), "1 a 1, 2 a 2");
  EXPECT_EQ(Brief("date,sunrise,a\n2024-03-01,07:02,1\n2024-03-02,07:00,2\n"), "0 a 1, 24 a 2");
  EXPECT_EQ(Brief("Dia,Hora local,a,b\nd,h,m,m\n2024-03-01,01:00,1,2\n"), "1 a 1, 1 b 2");
  EXPECT_EQ(Brief("站点,时间,值\n甲,2024-03-01,1\n", {.node_columns = {"站点"}}), "0 甲 1");
}

TEST_F(LoggersTest, NamesTakeThePlaceOfAnyHeader) {
  for (const char* header : {"", "Export of 2024-05-05\n\n", "x,x,x,x\nm,m,m,m\n", "date,time\n"}) {
    for (const bool piped : {false, true}) {
      piped_ = piped;
      EXPECT_EQ(Brief(absl::StrCat(header, "7,2024-03-01,A,1\n8,2024-03-02,B,2\n"),
                      {.columns = {"-", "time", "node", "value"}}),
                "0 A 1, 24 B 2")
          << header;
    }
  }
  piped_ = false;
  EXPECT_EQ(Brief("  yyyy mm  tmax\n  2024  3  9.5*\n  2024  4  12  Provisional\n",
                  {.columns = {"year", "month", "a", "..."}}),
            "0 a 9.5, 744 a 12");
  EXPECT_TRUE(IsInvalid(Read("2024-13-01,1\n2024-03-02,2\n", {.columns = {"time", "a"}}),
                        ":1: cannot read"));
  const v1::Network nodes = Must(ReadNetwork({directory_.Write("n.csv", "Kennung;B;L\na;47,5;8\n")},
                                             {.columns = {"id", "lat", "lon"}}));
  ASSERT_EQ(nodes.sensors_size(), 1);
  EXPECT_EQ(nodes.sensors(0).lat_lng().latitude(), 47.5);
}

TEST_F(LoggersTest, HeadersOfSeveralRowsAreJoinedWhereOneIsNotEnough) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {",Inv,Inv\n,Sun,Grid\ntime,[Wh],[Wh]\n", "0 Sun [Wh] 1, 0 Grid [Wh] 2"},
      {"time,Inv,Inv\n,Sun,Grid\n,Wh,Wh\n", "0 Inv Sun 1, 0 Inv Grid 2"},
      {"time,Well,\n,low,high\n", "0 Well low 1, 0 Well high 2"},
      {",pm,pm\n,north,south\ntime,,\n", "0 pm north 1, 0 pm south 2"},
      {"Site,Roof,Roof\ntime,a,b\n,m,m\n", "0 a 1, 0 b 2"}};
  for (const auto& [header, expected] : cases)
    EXPECT_EQ(Brief(header + "2024-03-01,1,2\n"), expected);
  EXPECT_EQ(Brief(",A,,B,\ntime,T,RH,T,RH\n2024-03-01,1,2,3,4\n", {.ignored_columns = {"*RH"}}),
            "0 A T 1, 0 B T 3");
  // The empty cell under B is no part of A's last one.
  EXPECT_EQ(Brief("time,A,A,B,B\n,,low,,low\n2024-03-01,1,2,3,4\n"),
            "0 A 1, 0 A low 2, 0 B 3, 0 B low 4");
}

TEST_F(LoggersTest, MergedCellsAreFilledDownOnlyWhereAFlagSaysSo) {
  const std::string content =
      "site,date,time,value\nA,2024-03-01,00:00,1\n,,01:00,\n,,02:00,3\nB,,00:00,4\n"
      ",2024-03-02,00:00,5\n,,,checked\n";
  for (const bool piped : {false, true}) {
    piped_ = piped;
    EXPECT_EQ(Brief(content, {.filled_down = {"site", "date"}}), "0 A 1, 2 A 3, 0 B 4, 24 B 5");
    EXPECT_THAT(Brief(content, {.filled_down = {"site"}}), HasSubstr("--fill-down \"date\""));
  }
  EXPECT_THAT(Brief(content, {.filled_down = {"day"}}), HasSubstr("there is no column \"day\""));
}

TEST_F(LoggersTest, JoinedExportsShortRowsAndFooters) {
  const std::string first = "Export of 1 March\nSite: roof\ntime,a,b\n,m,m\n2024-03-01,1,2\n";
  for (const char* rest :
       {"Export of 1 March\nSite: roof\ntime,a,b\n,m,m\n2024-03-02,3\n",
        "\uFEFFExport of 2 March\n\ntime,b,a\n,m,m\n2024-03-02,,3\n", "time,a\n2024-03-02,3\n",
        "2024-03-02,3\n\nTotal,4,2\nE: estimated\n\x1a"}) {
    for (const bool piped : {false, true}) {
      piped_ = piped;
      EXPECT_EQ(Brief(first + rest), "0 a 1, 0 b 2, 24 a 3") << rest;
    }
  }
  piped_ = false;
  Must(Read(first + "Site: cellar\ntime,a,b\n2024-03-02,3,4\n"));
  EXPECT_THAT(notes_, HasSubstr("its title says \"Site: cellar\""));
  EXPECT_TRUE(IsInvalid(Read(first + "yesterday,3,4\n"), ":6: cannot read the time"));
  EXPECT_TRUE(IsInvalid(Read(first + "reboot\n2024-03-02,3,4\n"), ":6: cannot read the time"));
}

TEST_F(LoggersTest, ColumnsMayBeHoursDaysOrMonths) {
  EXPECT_EQ(Brief("date,00:00,01:00,Total\n2024-03-01,1,2,3\n2024-03-02,,4,4\n"),
            "0 value 1, 1 value 2, 25 value 4");
  EXPECT_EQ(Brief("site,date,00:00-00:30,00:30-01:00\nA,2024-03-01,1,2\n"), "0 A 1, 0.5 A 2");
  EXPECT_EQ(
      Brief("Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Annual\n2024,,,3,4,,,,,,,,,7\n"),
      "0 value 3, 744 value 4");
  const InputOptions days = {.headings = HeadingsMean::kDay};
  EXPECT_EQ(Brief("year,month,D29,D30\n2024,2,1,\n", days), "-24 value 1");
  EXPECT_TRUE(IsInvalid(Read("year,month,D29,D30\n2024,2,1,2\n", days), "has no day \"D30\""));
}

TEST_F(LoggersTest, AYearbookHasDaysDownAndMonthsAcross) {
  const std::string header = "Year,Day,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec\n";
  EXPECT_EQ(TimesOf(header + "2024,2,1,2\n2024,31,3,,4\n"),
            "2024-01-02T00:00 2024-02-02T00:00 2024-01-31T00:00 2024-03-31T00:00");
  for (const char* row : {"2024,30,1,2\n", "2024,32,,2\n"})
    EXPECT_TRUE(IsInvalid(Read(header + row), "no such day in \"Feb\"")) << row;
}

TEST_F(LoggersTest, AWaterYearRunsOnThroughDecember) {
  const std::string months = "Oct,Nov,Dec,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep\n";
  EXPECT_EQ(TimesOf("Year," + months + "2020,1,,,2\n"), "2020-10-01T00:00 2021-01-01T00:00");
  EXPECT_THAT(notes_, HasSubstr("if it ends in its year, add --stamps-end 1y"));
  EXPECT_EQ(TimesOf("Year,Day," + months + "2020,31,1,,,2\n", {.stamp_lag = {.months = 12}}),
            "2019-10-31T00:00 2020-01-31T00:00");
  // A pivot table may sort them by name.
  EXPECT_EQ(TimesOf("Year,Sep,Oct,Nov,May,Mar,Jun,Jul,Jan,Feb,Dec,Aug,Apr\n2020,1,,,2\n"),
            "2020-09-01T00:00 2020-05-01T00:00");
}

TEST_F(LoggersTest, HeadingsMayBeWholeTimes) {
  const InputOptions times = {.headings = HeadingsMean::kTime};
  // The last heading shows that the month comes first.
  EXPECT_EQ(Brief("site,3/1/2024,3/2/2024,3/13/2024,Total\nA,,,,\nB,1,,3,4\n", times),
            "0 B 1, 288 B 3");
  EXPECT_EQ(Brief("Source,none\n\nsite,2024,2025\nA,1,2\n", times), "-1440 A 1, 7344 A 2");
  EXPECT_TRUE(IsInvalid(Read("site,2024,2024\nA,1,2\n", times), "heads two columns"));
}

TEST_F(LoggersTest, IdsThatLookTheSameAreOneSensor) {
  const std::string content =
      "time,node,value\n2024-03-01,Mill\u00A0Lane,1\n2024-03-02,Mill  Lane\u200B,2\n";
  EXPECT_EQ(Brief(content), "0 Mill Lane 1, 24 Mill Lane 2");
  EXPECT_EQ(Brief(content, {.find_sensor = Network({"Mill\u202FLane"})}),
            "0 Mill\u202FLane 1, 24 Mill\u202FLane 2");
  const v1::Network network = Must(NetworkOf("id\na\u00A0b\nc\n", "source,target\na b,c\n"));
  EXPECT_EQ(network.edges(0).source(), network.sensors(0).id());
}

TEST_F(LoggersTest, FlagsAndRowNumbersAreNoSensors) {
  const auto sensors_of = [&](const std::string& header, const InputOptions& options = {}) {
    std::string content = header + "\n";
    for (int day = 1; day < 10; ++day)
      absl::StrAppend(&content, day, ",2024-03-0", day, ",", 10 + day, ",", day / 7, ",", day,
                      ".5,ok\n");
    Must(Read(content, options));
    return absl::StrJoin(summary_.sensors, " ");
  };
  for (const char* flag : {"A_flag", "QC A", "A (quality)", "A_q", "Status"})
    EXPECT_EQ(sensors_of(absl::StrCat("#,time,A,", flag, ",QC,B_cd")), "A QC") << flag;
  EXPECT_THAT(notes_, HasSubstr("\"Status\", \"B_cd\" are not taken for a sensor"));
  EXPECT_EQ(sensors_of("n,time,A,Flag,C,x", {.find_sensor = Network({"A", "Flag"})}), "A Flag C");
  EXPECT_EQ(Brief("time,site,pm,flag\n2024-03-01,A,5,0\n2024-03-02,A,6,0\n"), "0 A 5, 24 A 6");
}

// Column `heading` has three texts, for four days each.
std::string InTurns(const std::string& columns, const std::array<const char*, 3>& texts,
                    double rise) {
  std::string content = columns + "\n";
  for (int day = 0; day < 12; ++day) {
    const int turn = day / 4;
    absl::StrAppend(
        &content,
        absl::StrReplaceAll(columns, {{"date", absl::StrCat("2024-03-", 10 + day)},
                                      {"level", absl::StrCat(rise * turn + 0.1 * (day % 3))},
                                      {"which", texts[turn]},
                                      {"status", texts[turn]}}),
        "\n");
  }
  return content;
}

TEST_F(LoggersTest, StationsThatTakeTurnsAreNeverMerged) {
  const std::array texts = {"BH1", "BH2", "BH3"};
  const std::array codes = {"4101", "4102", "4103"};
  const InputOptions chosen = {.value_columns = {"level"}};
  for (const InputOptions& options : {InputOptions(), chosen}) {
    for (const std::string& content :
         {InTurns("which,date,level", texts, 0), InTurns("which,date,level", codes, 0),
          InTurns("date,which,level", codes, 30), InTurns("date,level,which", texts, 30)})
      EXPECT_TRUE(IsInvalid(Read(content, options), "--node-column \"which\"")) << content;
  }
  EXPECT_EQ(Must(Read(InTurns("date,level,which", texts, 0), chosen)).size(), 12);
  EXPECT_EQ(Must(Read(InTurns("date,status,level", texts, 30), chosen)).size(), 12);
}

TEST_F(LoggersTest, AMeasuredDepthIsNoIdButTwoFixedOnesAre) {
  std::string drifting = "site,time,temp,depth\n";
  std::string fixed = drifting;
  for (int hour = 0; hour < 24; ++hour) {
    const std::string start = absl::StrCat("Q,2024-03-01 ", hour, ":00,", 18 + 0.1 * hour, ",1.");
    absl::StrAppend(&drifting, start, hour * hour % 11 % 4, "\n");
    absl::StrAppend(&fixed, start, hour % 2, "\n");
  }
  Must(Read(drifting, {.value_columns = {"temp"}}));
  EXPECT_THAT(summary_.sensors, ElementsAre("Q"));
  Must(Read(fixed, {.value_columns = {"temp"}}));
  EXPECT_THAT(summary_.sensors, ElementsAre("Q-1.0", "Q-1.1"));
}

}  // namespace
}  // namespace stdgmrf
