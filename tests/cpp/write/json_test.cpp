// The JSON formats, and whole files.
#include <filesystem>

#include "bayeslqr/io.hpp"
#include "logs.hpp"
#include "platform/native/files.hpp"
#include "samples.hpp"

namespace bayeslqr::test {
namespace {

namespace fs = std::filesystem;

TEST(Json, EveryFieldOfADesignRoundTrips) {
  Design design = full_design();
  const std::string text = to_json(design);
  const Design again = design_from_json(text);
  EXPECT_EQ(to_json(again), text);
  EXPECT_EQ(again.K, design.K);
  EXPECT_EQ(again.states, design.states);
  EXPECT_EQ(again.solver.costs, design.solver.costs);
  EXPECT_EQ(again.settings.options.seed, design.settings.options.seed);
  std::string rest = text.substr(text.find("\"x0\""));  // a static gain has no schedule of gains
  rest.erase(rest.find("\"drive\": null"), 13);         // and two inputs are no drive
  EXPECT_EQ(rest.find("null"), rest.rfind("null")) << "only the infinite cost is null";
  EXPECT_EQ(to_json(design_from_json(to_json(Design{}))), to_json(Design{}));
}

TEST(Json, ModelsAndIdentificationsRoundTrip) {
  const Design design = full_design();
  const ModelSet set{case_models("dense4x2"), {"a", "b", "a_rate"}, {"u", "v"}, 0.1, 1, {{0}, 5},
                     design.settings.sources};
  const std::string text =
      to_json(Identification{Status::ok, "why", design.model, set, design.warnings, design.settings});
  EXPECT_EQ(to_json(identification_from_json(text)), text);
  const ModelSet again = models_from_json(text);
  ModelSet doubted = set;
  doubted.warnings = design.warnings;
  EXPECT_EQ(to_json(again), to_json(doubted));
  EXPECT_EQ(again.models.back().A, set.models.back().A);
  EXPECT_EQ(identification_from_json(to_json(Identification{})).status, Status::no_gain);
}

// Reading a sample and writing it again may add keys, but loses and changes none.
TEST(Json, ReleasedFormatsAreStillRead) {
  const auto sample = [](const std::string& name) {
    return read_file(BAYESLQR_TESTS_DIR "/formats/" + name);
  };
  const auto expect_kept = [](const std::string& before, const std::string& after) {
    for (const auto& change :
         nlohmann::json::diff(nlohmann::json::parse(before), nlohmann::json::parse(after))) {
      EXPECT_EQ(change["op"], "add") << change;
    }
  };
  expect_kept(sample("design-1.json"), to_json(design_from_json(sample("design-1.json"))));
  expect_kept(sample("design-2.json"), to_json(design_from_json(sample("design-2.json"))));
  expect_kept(sample("design-3.json"), to_json(design_from_json(sample("design-3.json"))));
  expect_kept(sample("design-4.json"), to_json(design_from_json(sample("design-4.json"))));
  expect_kept(sample("design-5.json"), to_json(design_from_json(sample("design-5.json"))));
  expect_kept(sample("models-1.json"), to_json(identification_from_json(sample("models-1.json"))));
  EXPECT_EQ(prior_from_json(sample("prior-1.json")).std,
            (Matrix{{0.05, 0.05, 0.5, 0.1}, {0.05, 0.05, 0.1, 0.5}}));
}

TEST(Json, ReadsWhatPeopleWrite) {
  const ModelSet set =
      models_from_json("\uFEFF{\"later\": 1, \"models\": {\"A\": [[1, 2], [3, 4]], \"B\": [5, 6]}}");
  EXPECT_EQ(set.models.at(0).A, (Matrix{{1, 2}, {3, 4}}));
  EXPECT_EQ(set.models.at(0).B, (Matrix{{5}, {6}}));
  const Prior prior = prior_from_json(R"({"A": 0.9, "B": [[1, 2]], "std": {"A": 0.1, "B": 3}})");
  EXPECT_EQ(prior.mean, (Matrix{{0.9, 1, 2}}));
  EXPECT_EQ(prior.std, (Matrix{{0.1, 3, 3}}));
}

TEST(Json, BadDocumentsNameThePlace) {
  const auto refused = [](std::string_view text) {
    return refusal([&] { models_from_json(text, "m.json"); });
  };
  EXPECT_TRUE(says(refused(R"({"format": "bayeslqr-models/2"})"), {"m.json", "bayeslqr-models/2", "newer"}));
  EXPECT_TRUE(says(refused(R"({"format": "bayeslqr-design/1"})"), {"bayeslqr-models/1"}));
  EXPECT_TRUE(says(refused("{\n\"models\": [NaN]}"), {"line 2"}));
  EXPECT_TRUE(says(refused(R"({"models": []})"), {"no models"}));
  EXPECT_TRUE(says(refused(R"({"models": [{"A": 1}]})"), {"models[0].B", "missing"}));
  EXPECT_TRUE(says(refused(R"({"models": [{"A": [[1, 2], [3]], "B": 1}]})"), {"models[0].A[1]", "length"}));
  EXPECT_TRUE(says(refused(R"({"models": [{"A": [["x"]], "B": 1}]})"), {"models[0].A[0][0]", "number"}));
  EXPECT_TRUE(
      says(refused(R"({"models": [{"A": 1, "B": 1}, {"A": 1, "B": [1, 2]}]})"), {"models[1].B", "1 x 1"}));
  EXPECT_TRUE(says(refused(std::string(200'000, '[') + std::string(200'000, ']')), {"object"}));
  EXPECT_TRUE(says(refusal([] { prior_from_json(R"({"A": 1, "B": 1})"); }), {"std", "covariance"}));
}

TEST(Files, AreReplacedWholeThroughLinksAndKeepTheirPermissions) {
  const fs::path folder = fs::path(testing::TempDir()) / ("bayeslqr-files-" + std::to_string(getpid()));
  write_file_atomically(folder / "new" / "a", "one");
  fs::permissions(folder / "new" / "a", fs::perms::owner_read | fs::perms::owner_write);
  fs::create_symlink("new/a", folder / "link");
  write_file_atomically(folder / "link", "two");
  EXPECT_EQ(read_file(folder / "new" / "a"), "two");
  EXPECT_EQ(fs::status(folder / "new" / "a").permissions(), fs::perms::owner_read | fs::perms::owner_write);
  EXPECT_EQ(std::distance(fs::directory_iterator(folder / "new"), {}), 1);
  EXPECT_TRUE(says(refusal([&] { write_file_atomically(folder / "new", ""); }), {"not a folder"}));
  EXPECT_TRUE(says(refusal([&] { read_file(folder / "absent"); }), {"absent", "cannot read"}));

  write_file_atomically(folder / "log", "x,u\n1,2\n3,4\n");
  EXPECT_EQ(codes(read_logs({folder / "log", folder / "log"})), std::vector<std::string>{"duplicate-log"});
  fs::remove_all(folder);
}

TEST(Files, ChecksumIsXxh128) {
  EXPECT_EQ(source_of("a", "").checksum, "xxh128:99aa06d3014798d86001c324468d497f");
}

}  // namespace
}  // namespace bayeslqr::test
