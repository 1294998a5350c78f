// Seeded mutations of good files. A reader must give sound data or an InputError, and nothing else.
// scripts/fuzz.sh runs these for longer, under the sanitisers.
#include <fmt/format.h>
#include <zip.h>
#include <zlib.h>

#include <filesystem>

#include "bayeslqr/export.hpp"
#include "bayeslqr/io.hpp"
#include "logs.hpp"
#include "platform/native/files.hpp"
#include "samples.hpp"

namespace bayeslqr::test {
namespace {

using namespace std::string_literals;

std::string mutated(std::string bytes, Random& random) {
  static const std::vector<std::string> tokens = {
      ",",          ";",    "\t",       " ",     "\"",     "'",      "\n",
      "\r",         "\r\n", "#",        "-",     ".",      ":",      "e",
      "(",          ")",    "[",        "]",     "{",      "}",      "0",
      "nan",        "inf",  "null",     "1e308", "-1e308", "1e-320", "99999999999999999999",
      "4294967296", "\0"s,  "\xFF\xFE", "\xC3",  "\uFEFF"};
  static const std::vector<std::string> values = {"-1",   "7",  "1e308",  "-1e308", "1e19",
                                                  "null", "[]", "[1, 2]", "{}",     "\"a\""};
  const bool keeps_syntax = random() % 3 == 0;
  for (std::uint64_t edits = 1 + random() % 4; edits > 0 && !bytes.empty(); --edits) {
    const std::size_t at = random() % bytes.size();
    const std::string& token = tokens[random() % tokens.size()];
    if (keeps_syntax) {
      const std::size_t digit = bytes.find_first_of("0123456789", at);
      if (digit != std::string::npos) bytes.replace(digit, 1, values[random() % values.size()]);
      continue;
    }
    switch (random() % 8) {
      case 0:
        bytes[at] = static_cast<char>(random());
        break;
      case 1:
        bytes.erase(at, 1 + random() % 20);
        break;
      case 2:
        bytes.insert(at, bytes.substr(random() % bytes.size(), random() % 60));
        break;
      case 3:
        bytes.resize(at);
        break;
      case 4:
        bytes = replace_all(bytes, bytes.substr(at, 1), token.substr(0, 2));
        break;
      case 5:
        bytes.insert(at, token);
        break;
      default:
        bytes.replace(at, token.size(), token);
    }
  }
  return bytes;
}

void fuzz(const std::vector<std::string>& seeds, const std::function<void(std::string_view, Random&)>& read) {
  const char* asked = std::getenv("BAYESLQR_FUZZ_RUNS");
  const long runs = asked == nullptr ? 2000 : std::strtol(asked, nullptr, 10);
  long accepted = 0;
  for (long run = 0; run < runs && !testing::Test::HasFailure(); ++run) {
    Random random(run, Purpose::test);
    const std::string text = mutated(seeds[run % seeds.size()], random);
    const std::vector<char> bytes(text.begin(), text.end());  // so that a read past the end is caught
    SCOPED_TRACE(fmt::format("run {}", run));
    EXPECT_NO_THROW(accepted +=
                    refusal([&] { read({bytes.data(), bytes.size()}, random); }) == "(not refused)");
  }
  EXPECT_GT(accepted, runs / 100) << "too few mutations get past the first checks";
}

void expect_sound(const Data& data) {
  EXPECT_TRUE(!data.dt || (*data.dt > 0 && std::isfinite(*data.dt)));
  for (const Rollout& rollout : data.rollouts) {
    EXPECT_EQ(rollout.x.cols(), std::ssize(data.states));
    EXPECT_GE(rollout.u.rows(), std::max<Index>(1, rollout.x.rows() - 1));
    EXPECT_TRUE(rollout.x.allFinite() && rollout.u.allFinite());
  }
}

// Twelve rows, each formatted from its number and a value.
std::string text_log(std::string text, std::string_view row) {
  for (int k = 10; k < 22; ++k) text += fmt::format(fmt::runtime(row), k, 0.37 * k);
  return text;
}

TEST(Fuzz, Text) {
  const std::vector<LogOptions> options = {{},
                                           {.rate = {"x1"}, .rate_cutoff = 5},
                                           {.from = 2, .to = 15, .rate = {"x1"}},
                                           {.state = {"2"}, .input = {"3"}, .rollout = "4", .dt = 0.1}};
  fuzz({text_log("t,x1,u,run\n", "{0},{1},-{1:e},1\n"),
        text_log("Title\n\n# note\nTime (ms);X1;U;note\r\n", "{0};1.0{0},5;\"{0},25\";\"a\nb\"\r\n"),
        text_log("time\tx1\tu\tmode\n\tm\tV\t-\n", "01/03/2024 10:00:{0}.5 PM\t{1}\t{0}\tup\n"),
        text_log("% t (s)  x1  u  k\n", "  {0}  {1}  {1} 7\r"),
        text_log("time,x1,u,k\n", "2024-03-01T10:00:{0}+01:00,{1},{1},0,\n")},
       [&](std::string_view bytes, Random& random) {
         expect_sound(read_text(bytes, options[random() % options.size()]));
       });
}

TEST(Fuzz, SerialTextAndLongTables) {
  const std::vector<LogOptions> options = {{}, {.dt = 0.1}, {.unwrap = {"x"}}, {.join = true}};
  fuzz({text_log("ready\n", "x:{1},u:{0}\r\n"), text_log("", "x = {1} C\nerror {0}\nu = on\n"),
        text_log("", ">x:{0}0:{1};{0}5:1§m|g\n>u:{0}0:{0}\n"),
        text_log("10:00:00.0 -> x,u\n", "10:00:{0}.5 -> {1},{0}\n[10:00:{0}.6] {0},{1}\n"),
        text_log("entity_id,state,last_changed\nu,off,2024-03-01T09:00:00 CET\n",
                 "x,{1},2024-03-01T10:00:{0}Z\nu,{0},20240301_1000{0}Z\n") +
            "x,unavailable,2024-03-01T11:00:00Z\n",
        text_log("millis;x;u\n", "-1 days +23:59:{0};{0}00;TRUE\n") + "Total;1;2\n"},
       [&](std::string_view bytes, Random& random) {
         expect_sound(read_text(bytes, options[random() % options.size()]));
       });
}

TEST(Fuzz, FirmwareLogs) {
  const auto with = [](const LogOptions& options) {
    return [options](std::string_view bytes, Random&) { expect_sound(read_text(bytes, options)); };
  };
  fuzz({text_log("Starting Klippy...\n[extruder]\nmax_temp = 250\n",
                 "Stats 47{0}.1: gcodein=0 mcu: freq=1 e: target=200 temp={1} pwm=0.{0}\n")},
       with({.state = {"e.temp"}, .input = {"e.pwm"}}));
  fuzz({text_log("pwm: 10.0 1.000\npwm: 15.0 0.000\n", "{0}.0 {1}\n"),
        text_log("\xE0\x01\0r\n"s,
                 "[12:00:{0}]\x1B[0;36m[D][sensor:094]: 'temp': Sending state {1} °C with "
                 "1\x1B[0m\n[12:00:{0}][S][sensor]: 'pwm' >> {0} %\n"),
        text_log("time,temp,pwm\n", "-{0} s,{1} °C,{0}%\n")},
       with({.state = {"temp"}, .input = {"pwm"}}));
  fuzz({text_log("", "2024-03-04 12:00:{0},012 - Recv: ok T:{1} /200.00 B:24.05/0.00 @:{0} B@:0 W:?\n")},
       with({.state = {"T"}, .input = {"@"}}));
  fuzz({text_log("entity_id,state,last_changed,current_temperature,hvac_action\n",
                 "climate.a,heat,2024-03-01T10:00:{0}Z,{1},idle\nu,{0},2024-03-01T10:00:{0}Z\n")},
       with({.state = {"climate.a.current_temperature"}, .input = {"u"}}));
}

TEST(Fuzz, WpilibLogs) {
  const auto record = [](char id, int time, const std::string& payload) {
    return std::string{'\x20', id, static_cast<char>(payload.size()), '\0', '\0', static_cast<char>(time)} +
           payload;
  };
  const auto text = [](const std::string& word) { return static_cast<char>(word.size()) + "\0\0\0"s + word; };
  const auto start = [&](char id, const std::string& name, const std::string& type) {
    return record(0, 0, "\0"s + id + "\0\0\0"s + text(name) + text(type) + text(""));
  };
  std::string log = "WPILOG\0\1"s + text("") + start(1, "x-a-b", "double") + start(2, "/u", "boolean") +
                    start(3, "sysid-test-state-b", "string") + start(4, "v", "float[]");
  for (int k = 1; k < 12; ++k) {
    const double x = 0.37 * k * k;
    log += record(1, k, {reinterpret_cast<const char*>(&x), sizeof x}) +
           record(2, k, {static_cast<char>(k % 2)}) +
           record(3, k, k < 6 ? "dynamic-forward" : "dynamic-reverse") + record(4, k, "12345678");
  }
  ASSERT_EQ(lengths(read_text(log)), (std::vector<Index>{5, 6}));
  fuzz({log + record(0, 12, "\1\1\0\0\0"s)},
       [](std::string_view bytes, Random&) { expect_sound(read_text(bytes)); });
  fuzz({text_log(
            R"({"sysid": true, "unitsPerRotation": 2, "fast-backward": [[1, 2, 3, 4]], "slow-forward": [)",
            "[{0}, 1, {1}, 2], ") +
        "[22, 1, 2, 3]]}"},
       [](std::string_view bytes, Random&) {
         expect_sound(read_text(bytes, {.state = {"position"}, .input = {"voltage"}}));
       });
}

std::string npy(std::string_view type, std::string_view shape, Index count) {
  const std::string header =
      fmt::format("{{'descr': {}, 'fortran_order': False, 'shape': {}, }}\n", type, shape);
  const Vector values = Vector::LinSpaced(count, 1, 2);
  return "\x93NUMPY\1\0"s + static_cast<char>(header.size()) + '\0' + header +
         std::string(reinterpret_cast<const char*>(values.data()), sizeof(double) * count);
}

using Parts = std::vector<std::pair<std::string, std::string>>;

std::string zipped(const Parts& parts, zip_int32_t method) {
  const std::string path = testing::TempDir() + fmt::format("bayeslqr-fuzz-{}.zip", getpid());
  zip_t* archive = zip_open(path.c_str(), ZIP_CREATE | ZIP_TRUNCATE, nullptr);
  for (const auto& [name, bytes] : parts) {
    const zip_int64_t index =
        zip_file_add(archive, name.c_str(), zip_source_buffer(archive, bytes.data(), bytes.size(), 0), 0);
    zip_file_set_mtime(archive, index, 1'000'000'000, 0);
    zip_set_file_compression(archive, index, method, 0);
  }
  zip_close(archive);
  std::string bytes = read_file(path);
  std::filesystem::remove(path);
  return bytes;
}

void read_first_columns(std::string_view bytes, Random& /*random*/) {
  expect_sound(read_text(bytes, {.state = {"1"}, .input = {"2"}}));
}

TEST(Fuzz, NumpyArrays) {
  const std::string plain = npy("'<f8'", "(4, 3)", 12);
  fuzz({plain, zipped({{"a.npy", plain}}, ZIP_CM_DEFLATE), npy("'>i2'", "(3, 1, 8)", 6),
        npy("[('x', '<f4'), ('u', '<f4'), ('t', '<M8[ms]')]", "(5,)", 10),
        npy(R"([("x'", '<f2', (2,)), ('', '|V2'), (('T', '\xe9'), [('u', '|i1', (2,))]), ('t', '<m8[9us]')])",
            "(5,)", 10)},
       read_first_columns);
}

std::string words(const std::vector<std::uint32_t>& values) {
  return {reinterpret_cast<const char*>(values.data()), 4 * values.size()};
}

std::string mat_element(std::uint32_t type, const std::string& content) {
  return words({type, static_cast<std::uint32_t>(content.size())}) + content +
         std::string(-content.size() % 8, '\0');
}

std::string mat_matrix(std::uint32_t its_class, const std::vector<std::uint32_t>& shape,
                       const std::string& name, const std::string& content) {
  return mat_element(14, mat_element(6, words({its_class, 0})) +
                             (shape.empty() ? "" : mat_element(5, words(shape))) + mat_element(1, name) +
                             content);
}

TEST(Fuzz, MatlabArrays) {
  const std::string numbers = mat_matrix(6, {6, 2}, "", mat_element(2, "314159265358"));
  const std::string table = mat_matrix(17, {}, "", mat_element(1, "MCOS") + mat_element(1, "table"));
  const std::string cell = mat_matrix(1, {1, 3}, "", numbers + mat_element(14, "") + table);
  const std::string variable =
      mat_matrix(2, {1, 1}, "s", words({0x40005, 2}) + mat_element(1, "x\0c\0"s) + numbers + cell);
  const std::string header = std::string(124, ' ') + "\0\1IM"s;
  fuzz({header + variable, words({50, 6, 2, 0, 2}) + "x\0"s + "314159265358"}, read_first_columns);

  // A checksum would stop nearly every mutation, so they are made before compressing.
  fuzz({variable}, [&](std::string_view bytes, Random& random) {
    uLongf size = compressBound(bytes.size());
    std::string packed(size, '\0');
    compress(reinterpret_cast<Bytef*>(packed.data()), &size, reinterpret_cast<const Bytef*>(bytes.data()),
             bytes.size());
    read_first_columns(header + words({15, static_cast<std::uint32_t>(size)}) + packed.substr(0, size),
                       random);
  });
}

// For the same reason, each mutation is of one part of the archive.
TEST(Fuzz, Workbooks) {
  const std::string rows = text_log(
      R"(<row><c t="s"><v>0</v></c><c t="s"><v>1</v></c><c t="inlineStr"><is><t>u</t></is></c></row>)",
      R"(<row r="{0}"><c r="A{0}" s="1"><v>45352.{0}</v></c><c><v>{1}</v></c><c><f>1</f><v>{0}</v></c></row>)");
  const Parts good = {
      {"_rels/.rels", R"(<a><Relationship Type="a/officeDocument" Target="xl/book.xml"/></a>)"},
      {"xl/book.xml",
       R"(<a><workbookPr date1904="0"/><sheet name="A" r:id="1"/><sheet name="B" r:id="2"/></a>)"},
      {"xl/_rels/book.xml.rels",
       R"(<a><Relationship Id="1" Type="worksheet" Target="1"/><Relationship Id="2" Type="worksheet" Target="2"/>
          <Relationship Type="sharedStrings" Target="/xl/3"/><Relationship Type="styles" Target="../xl/4"/></a>)"},
      {"xl/1", R"(<a><row r="2"><c r="AB2" t="e"><v>#N/A</v></c><c s="2"><v>0.5</v></c></row></a>)"},
      {"xl/2", "<a>" + rows + "</a>"},
      {"xl/3", "<a><si><t>t</t></si><si><r><t>_x0078_</t></r><rPh><t>a</t></rPh></si></a>"},
      {"xl/4", R"(<a><numFmts><numFmt numFmtId="164" formatCode="[$-409]\ &quot;a&quot;[h]:mm"/></numFmts>
                  <cellXfs><xf/><xf numFmtId="164"/><xf numFmtId="21"/></cellXfs></a>)"}};
  const std::string whole = zipped(good, ZIP_CM_DEFLATE);
  ASSERT_EQ(read_text(whole).dt, 864);
  fuzz({whole}, [](std::string_view bytes, Random&) { expect_sound(read_text(bytes)); });

  std::vector<std::string> seeds;
  seeds.reserve(good.size());
  for (const auto& [name, bytes] : good) seeds.push_back(bytes);
  fuzz(seeds, [&, run = 0](std::string_view bytes, Random&) mutable {
    Parts parts = good;
    parts[run++ % parts.size()].second = bytes;
    expect_sound(read_text(zipped(parts, ZIP_CM_STORE)));
  });
}

TEST(Fuzz, LabviewMeasurements) {
  const std::string start = "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nX_Columns\t";
  const std::string end = "***End_of_Header***\n";
  const std::string segment =
      "\t\nChannels\t2\nDate\t2024/03/01\t2024/03/01\nTime\t10:00:00,5\t10:00:00,5\n"
      "Y_Unit_Label\tm\\2C\tV\nX0\t0\t0\nDelta_X\t9,77E-4\t9,77E-4\n" +
      end + text_log("X_Value\tx\tu\tComment\n", "\t{0},5\t{1}\r\n");
  fuzz({start + "No\n" + end + segment + "***Start_Special***\n1\n***End_Special***\n" + segment,
        start + "Multi\n" + end + "Channels\t2\nX_Unit_Label\tms\t\tms\n" + end +
            text_log("X_Value\tx\tX_Value\tu\tComment\n", "{0}\t{1}\t{0}\t{1}\tok\n")},
       [](std::string_view bytes, Random&) { expect_sound(read_text(bytes)); });
}

TEST(Fuzz, DesignsAndTheirExport) {
  fuzz({to_json(full_design()), R"({"K": [[1, 2, 3]], "dt": 1, "rates": {"of": [0]}, "integrals": [1]})"},
       [](std::string_view bytes, Random&) {
         const Design design = design_from_json(bytes);
         EXPECT_EQ(design_from_json(to_json(design)).K, design.K);
         export_controller(design, Language::c);
       });
}

TEST(Fuzz, ModelsAndPriors) {
  fuzz({R"({"dt": 0.1, "models": [{"A": [[1, 0], [0, 1]], "B": [1, 2], "noise_cov": [[1, 0], [0, 1]]}]})"},
       [](std::string_view bytes, Random&) {
         for (const Model& model : models_from_json(bytes).models) EXPECT_EQ(model.A.cols(), model.B.rows());
       });
  fuzz({R"({"A": [[1, 0], [0, 1]], "B": [[1], [2]], "std": {"A": 0.1, "B": [1, 2]}})"},
       [](std::string_view bytes, Random&) { EXPECT_TRUE(prior_from_json(bytes).mean.allFinite()); });
}

}  // namespace
}  // namespace bayeslqr::test
