// Delimited text as people save it.
#include <fmt/format.h>

#include "logs.hpp"
#include "read/text/values.hpp"
#include "write/csv.hpp"

namespace bayeslqr::test {
namespace {

using namespace std::string_literals;
using Names = std::vector<std::string>;

const std::string clean = "t,x1,x2,u\n0,1.5,-2,0.25\n0.1,2.5,3e-2,-1\n0.2,-3.5,4,2\n0.3,4.5,5,3.75\n";

void expect_clean(const std::string& text, const LogOptions& options = {}) {
  SCOPED_TRACE(text);
  Data data;
  ASSERT_EQ(refusal([&] { data = read_text(text, options); }), "(not refused)");
  ASSERT_EQ(lengths(data), std::vector<Index>{4});
  EXPECT_EQ(data.rollouts[0].x, (Matrix{{1.5, -2}, {2.5, 0.03}, {-3.5, 4}, {4.5, 5}}));
  EXPECT_EQ(data.rollouts[0].u, (Matrix{{0.25}, {-1}, {2}, {3.75}}));
  EXPECT_EQ(data.dt, 0.1);
  EXPECT_EQ(codes(data), Names{});
}

std::string with(std::string_view from, std::string_view to, const std::string& text = clean) {
  return replace_all(text, from, to);
}

std::string headed(const std::string& header, const std::string& text = clean) {
  return header + text.substr(text.find('\n'));
}

std::string stamped(const std::string& header, const Names& times) {
  return fmt::format("{};x1;x2;u\n{};1.5;-2;0.25\n{};2.5;0.03;-1\n{};-3.5;4;2\n{};4.5;5;3.75\n", header,
                     times[0], times[1], times[2], times[3]);
}

TEST(Text, SeparatorsAndDecimalMarks) {
  for (const char* separator : {",", ";", "\t", " ", "   ", " \t", "|", ", ", " , ", ",\t", "; "}) {
    expect_clean(with(",", separator));
  }
  for (const char* separator : {";", "\t", " ", "|"}) expect_clean(with(".", ",", with(",", separator)));
  const std::string quoted = '"' + with("\n", "\"\n\"", with(",", "\",\""));
  expect_clean(quoted.substr(0, quoted.size() - 1));
  expect_clean(with(".", ",", quoted.substr(0, quoted.size() - 1)));
  expect_clean(with("-2", "\u22122", with("2.5", "+2.5", with("3e-2", "3.0D-02"))));
}

TEST(Text, LineEndsAndPadding) {
  for (const char* end : {"\r\n", "\r", "\r\r\n", "\n\n", ",\n", ",,,\r\n", " \n", "\n  "})
    expect_clean(with("\n", end));
  for (const std::string& tail : {"\n\n"s, "\x1A"s, "\0\0\0"s, ",,,\n,,,\n"s, "# end\n"s})
    expect_clean(clean + tail);
  expect_clean(clean.substr(0, clean.size() - 1));
  expect_clean(with("\n0.2", "\n\n# a note\n,,,\n0.2"));
  expect_clean(with(",-1\n", ",-1 # a note, of sorts\n"));
}

TEST(Text, Encodings) {
  expect_clean("\uFEFF" + clean);
  std::string little;
  std::string big;
  for (const char c : clean) {
    little += {c, '\0'};
    big += {'\0', c};
  }
  for (const std::string& text : {little, big, "\xFF\xFE" + little, "\xFE\xFF" + big}) expect_clean(text);
  expect_clean(headed("t,Temp\xE9rature (\xB0"
                      "C),x2,u"),
               {.state = {"TEMPÉRATURE", "x2"}});
}

TEST(Text, TheNamesAskedForShowTheCodePage) {
  expect_clean(headed("t,\xF3\xE3\xEE\xEB,x2,u"), {.state = {"Угол", "x2"}});
  expect_clean(headed("t,\xDAhel,\xE8,u"), {.state = {"Úhel", "č"}});
}

TEST(Text, DecimalCommasThatStartLate) {
  std::string text = "x;u\n";
  for (int k = 0; k < 200; ++k) text += k < 100 ? "0;0\n" : "5,125;0,5\n";
  EXPECT_EQ(read_text(text).rollouts.at(0).x(199, 0), 5.125);
}

TEST(Text, TitlesCommentsAndHeaders) {
  expect_clean(headed("t\t\tx1\tx2\tu", with(",", "\t")));
  expect_clean(headed("t,0,1,2"), {.state = {"2", "3"}, .input = {"4"}});
  for (const char* above :
       {"Rig 3\n", "Rig 3,,,\n\n", "# a, b, c, d\n", "sep=,\n", "Rate,500\nGains,1,2,3\n",
        "Rig, run, day, who\n", "% 1 2 3\n// 4 5\n", "Logged 2024-03-01 12:00:00\n", "3\" pipe\n"}) {
    expect_clean(above + clean);
  }
  for (const char* header :
       {"T,X1,X2,U", "# t,x1,x2,u", "%t, x1, x2, u", "Time (s),x1 [m],x2(m/s),u [V]", "time,x_1,x_2,u1",
        "t,x1,x2,u\ns,m,m/s,V", "t,x1,x2,u\n[s],,,[V]", "t,x1,x2,u\n-,--,--,-", "t,x1,x2,u\n# note"}) {
    expect_clean(headed(header));
  }
  for (const char* header : {"# t,x1,x2,u", "# t, x1, x2, u", "t (s) x1 (m) x2 (m) u (V)",
                             "time in s  x 1  x 2  u", "\"t (s)\" \"x 1\" x2 u"}) {
    expect_clean(headed(header, with(",", " ")));
  }
  const LogOptions numbered{.state = {"2", "3"}, .input = {"4"}, .time = "1"};
  expect_clean(headed("").substr(1), numbered);
  expect_clean(headed("My log"), numbered);
  expect_clean(headed("0,1,2,3"), numbered);
}

TEST(Text, NamesInBrackets) {
  const LogOptions options{.state = {"[a]", "[b]"}, .input = {"[u]"}, .time = "[t]"};
  for (const char* above : {"", "Rig,run,day,who\n"})
    expect_clean(above + headed("[t],[a],[b],[u]"), options);
  expect_clean(headed("t [a] x2 u", with(",", " ")), {.state = {"[a]", "x2"}});
}

TEST(Text, LabelsTooLongForADouble) {
  std::string text = "x,u,run\n";
  for (int k = 0; k < 9; ++k) text += fmt::format("{},{},{}\n", k, k * k, (1ULL << 60U) + k / 3);
  EXPECT_EQ(lengths(read_text(text, {.rollout = "run"})), (std::vector<Index>{3, 3, 3}));
}

TEST(Text, UnusedTextColumns) {
  expect_clean(
      "mode,t,x1,note,x2,u\nup,0,1.5,\"a, \"\"b\"\"\",-2,0.25\nup,0.1,2.5,\"two\nlines\",0.03,-1\n"
      "on hold,0.2,-3.5,5\" off,4,2\n,0.3,4.5,,5,3.75\n");
  expect_clean(with(",-1\n", ",-1,slow, then fast\n", headed("t,x1,x2,u,note")));
  expect_clean(
      "\"t\",\"x1\",\"x2\",\"u\"\n\"1\",0,1.5,-2,0.25\n\"2\",0.1,2.5,0.03,-1\n\"3\",0.2,-3.5,4,2\n\"4\",0.3,"
      "4.5,5,3.75\n");
}

TEST(Text, UnitsOfTimeAndDates) {
  for (const char* header : {"t (ms)", "Time [ms]", "time_ms", "t/ms", "TimeMS"}) {
    expect_clean(stamped(header, {"0", "100", "200", "300"}));
  }
  for (const Names& times : std::vector<Names>{
           {"2024-02-29T23:59:59.8Z", "2024-02-29T23:59:59.9Z", "2024-03-01T00:00:00Z",
            "2024-03-01T00:00:00.1Z"},
           {"2024-03-31 01:59:59.8+01:00", "2024-03-31 01:59:59.9+01:00", "2024-03-31 03:00:00+02:00",
            "2024-03-31 03:00:00.1+02:00"},
           {"01/03/2024 23:59:59.8", "01/03/2024 23:59:59.9", "02/03/2024 00:00:00", "02/03/2024 00:00:00.1"},
           {"3/1/2024 11:59:59.8 PM", "3/1/2024 11:59:59.9 PM", "3/2/2024 12:00:00 AM",
            "3/2/2024 12:00:00.1 AM"},
           {"01.03.2024 10:00:00,0", "01.03.2024 10:00:00,1", "01.03.2024 10:00:00,2",
            "01.03.2024 10:00:00,3"},
           {"01-Mar-2024 10:00:00.0", "01-Mar-2024 10:00:00.1", "01-Mar-2024 10:00:00.2",
            "01-Mar-2024 10:00:00.3"},
           {"0 days 00:00:00", "0 days 00:00:00.1", "0 days 00:00:00.2", "0 days 00:00:00.3"},
           {"10:59:59.8", "10:59:59.9", "11:00:00.0", "11:00:00.1"},
           {"23:59:59.8", "23:59:59.9", "00:00:00.0", "00:00:00.1"},
           {"00:59.8", "00:59.9", "01:00.0", "01:00.1"},
           {"1709287200.0", "1709287200.1", "1709287200.2", "1709287200.3"},
           {"1709287200000", "1709287200100", "1709287200200", "1709287200300"}}) {
    expect_clean(stamped("time", times));
  }
  expect_clean(with("\n0", "\n2024-03-01 10:00:00", with(",", " ")));
}

TEST(Text, LastLineCutAnywhere) {
  std::string text = "t,u,x\n";
  for (int k = 0; k < 8; ++k) text += fmt::format("{},{:.4e},{:.4e}\n", k, 0.5 * k, -0.0123 * (k + 1));
  const std::string line = "8,4.0000e+00,-1.1070e-01";
  for (std::size_t size = 1; size < line.size(); ++size) {
    const Data data = read_text(text + line.substr(0, size));
    EXPECT_EQ(lengths(data), std::vector<Index>{8}) << line.substr(0, size);
    EXPECT_EQ(data.warnings.size(), 1) << line.substr(0, size);
  }
  EXPECT_EQ(lengths(read_text(text + line)), std::vector<Index>{9});
}

TEST(Text, BadInputNamesThePlace) {
  const auto refused = [](const std::string& text, const LogOptions& options = {}) {
    return refusal([&] { read_text(text, options); });
  };
  EXPECT_TRUE(says(refused(with("2.5", "oops")), {"log.csv", "line 3", "'x1'", "'oops'", "empty the cell"}));
  EXPECT_TRUE(says(refused("Title\n\n" + with("1.5", "oops")), {"line 4", "'x1'"}));
  EXPECT_TRUE(says(refused(with("3.75\n", "oops")), {"line 5", "'u'"}));
  EXPECT_TRUE(says(refused(with("\n0.1", "\n#DIV/0!")), {"line 3", "'t'"}));
  EXPECT_TRUE(says(refused(with("\n0.2,-3.5", "\n\n#\n0.2,inf")), {"line 6", "'x1'", "infinite"}));
  EXPECT_TRUE(says(refused(with("2.5", "1e999")), {"line 3", "infinite"}));
  EXPECT_TRUE(says(refused(with("2.5,", "")), {"line 3", "3 cells"}));
  EXPECT_TRUE(says(refused(with("2.5", "2,5")), {"line 3", "more cells"}));
  EXPECT_TRUE(says(refused(with("2.5", "\"2,500\"")), {"line 3", "thousands"}));
  EXPECT_TRUE(says(refused("x;u\n999;1\n1.001;2\n1.002;3\n"), {"line 3", "thousands"}));
  EXPECT_TRUE(
      says(read_text(with("\n0.1", "\nsensor fault\n0.1")).warnings.at(0).message, {"line 3", "unused"}));
  EXPECT_TRUE(says(refused("x,u\n(1),(2)\n3,(4)\n(5),(6)\n7,8\n9,1\n2,3\n"), {"line 2", "'x'"}));
  EXPECT_TRUE(
      says(refused(stamped("time", {"45352.50000", "45352.50001", "45352.50002", "45352.50003"})), {"days"}));
  EXPECT_TRUE(says(refused(with(".", ",")), {"decimal commas"}));
  EXPECT_TRUE(says(refused(clean, {.state = {"theta"}}), {"LogOptions::state", "'theta'", "t, x1, x2, u"}));
  EXPECT_TRUE(says(refused(clean, {.state = {"x1"}, .input = {"x1"}}), {"twice"}));
  EXPECT_TRUE(says(refused(headed("t,x1,x1,u")), {"column 2", "column 3"}));
  EXPECT_TRUE(says(refused("t,x1,u\n0,1,2\n"), {"too few rows"}));
  EXPECT_TRUE(says(refused("t,x1,u\n"), {"no rows"}));
  EXPECT_TRUE(says(refused(""), {"empty"}));
  EXPECT_TRUE(says(refused(std::string(2'000'000, '1')), {"million characters"}));
  EXPECT_TRUE(says(refused("\x7F"
                           "ELF\2\1\1\0\0\0 and so on, for a while"s),
                   {"not text"}));
}

TEST(Text, NumbersOfEveryLengthRoundCorrectly) {
  Random random(1, Purpose::test);
  for (int digits = 0; digits < 20; ++digits) {
    for (int power = -30; power <= 30; ++power) {
      std::string text = "x,u\n";
      Matrix expected(10, 2);
      for (Index k = 0; k < 10; ++k) {
        const std::string x = fmt::format("{:.{}e}", random.uniform(-1, 1) * std::pow(10.0, power), digits);
        const std::string u = fmt::format("{:.{}f}", random.normal() * std::pow(10.0, power / 6), digits);
        text += fmt::format("{},{}\n", x, u);
        expected.row(k) << std::stod(x), std::stod(u);
      }
      const Rollout rollout = read_text(text).rollouts.at(0);
      ASSERT_TRUE(rollout.x == expected.col(0) && rollout.u == expected.col(1)) << text;
    }
  }
}

TEST(Text, ThousandsSeparators) {
  for (const char* cell : {"1,234.5", "1.234,5", "1 234,5", "1'234.5", "1\u202F234,5"}) {
    EXPECT_EQ(parse_number(cell, '.'), 1234.5) << cell;
    EXPECT_EQ(parse_number(cell, ','), 1234.5) << cell;
  }
  EXPECT_EQ(parse_number("1,234", ','), 1.234);
  for (const char* cell : {"1.234", "1,2,3", "1.2.3", "12 34", "1,", "0x10", "1.5 V", "--1", "+-1"}) {
    EXPECT_EQ(parse_number(cell, ','), std::nullopt) << cell;
  }
}

// Several blocks, with a line end inside quotes wherever one block may meet the next.
TEST(Text, LargeFilesKeepTheirRowsAndLineNumbers) {
  constexpr int rows = 30'000;
  for (const std::string note : {"plain", "\"\n1,2,\n\""}) {
    std::string text = "x,u,note\n";
    for (int k = 0; k < rows; ++k) text += fmt::format("{:80},{},{}\r\n", k, -k, note);
    const Data data = read_text(text);
    ASSERT_EQ(lengths(data), std::vector<Index>{rows});
    EXPECT_EQ(data.rollouts[0].x.col(0), Vector::LinSpaced(rows, 0, rows - 1));
    const std::string line = fmt::format("line {},", 2 + rows * (note == "plain" ? 1 : 3));
    EXPECT_TRUE(says(refusal([&] { read_text(text + "x,0,\n"); }), {line}));
    EXPECT_TRUE(says(refusal([&] { read_text(text + "inf,0,\n"); }), {line}));
  }
}

TEST(Text, WhatWeWriteReadsBackExactly) {
  const Names names = {"#n",  "=1+1",    "</script>",  "a*/b", "θ (rad)", "-x",
                       "'@y", "a,\"b\"", "two\nlines", "'q'",  "u"};
  Random random(1, Purpose::test, 0);
  const Table table{"", names, 1e3 * random.normal(6, std::ssize(names))};
  const std::string text = to_csv(table);
  EXPECT_TRUE(says(text, {",'=1+1,"}));
  const Data data = read_text(text, {.state = {"1", "2", "3", "4", "5", "6", "7", "8", "9", "10"}});
  EXPECT_EQ(data.states, Names(names.begin(), names.end() - 1));
  EXPECT_EQ(data.rollouts[0].x, table.values.leftCols(10));
}

}  // namespace
}  // namespace bayeslqr::test
