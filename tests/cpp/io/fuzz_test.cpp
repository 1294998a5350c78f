// Seeded mutations of good files. A reader must give sound data or an InputError, and nothing else.
// scripts/fuzz.sh runs these for longer, under the sanitisers.
#include <fmt/format.h>
#include <zip.h>

#include <filesystem>

#include "bayeslqr/export.hpp"
#include "bayeslqr/io.hpp"
#include "io/logs.hpp"
#include "io/samples.hpp"
#include "support/files.hpp"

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

std::string npy(std::string_view type, std::string_view shape, Index count) {
  const std::string header =
      fmt::format("{{'descr': {}, 'fortran_order': False, 'shape': {}, }}\n", type, shape);
  const Vector values = Vector::LinSpaced(count, 1, 2);
  return "\x93NUMPY\1\0"s + static_cast<char>(header.size()) + '\0' + header +
         std::string(reinterpret_cast<const char*>(values.data()), sizeof(double) * count);
}

std::string npz(const std::string& member) {
  const std::string path = testing::TempDir() + fmt::format("bayeslqr-fuzz-{}.npz", getpid());
  zip_t* archive = zip_open(path.c_str(), ZIP_CREATE | ZIP_TRUNCATE, nullptr);
  const zip_int64_t index =
      zip_file_add(archive, "a.npy", zip_source_buffer(archive, member.data(), member.size(), 0), 0);
  zip_file_set_mtime(archive, index, 1'000'000'000, 0);
  zip_close(archive);
  std::string bytes = read_file(path);
  std::filesystem::remove(path);
  return bytes;
}

TEST(Fuzz, NumpyArrays) {
  const std::string plain = npy("'<f8'", "(4, 3)", 12);
  fuzz({plain, npz(plain), npy("'>i2'", "(3, 1, 8)", 6),
        npy("[('x', '<f4'), ('u', '<f4'), ('t', '<M8[ms]')]", "(5,)", 10)},
       [](std::string_view bytes, Random&) {
         expect_sound(read_text(bytes, {.state = {"1"}, .input = {"2"}}));
       });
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
