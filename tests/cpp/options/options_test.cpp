#include <regex>
#include <set>

#include "options/spelling.hpp"
#include "options/table.hpp"
#include "support.hpp"

#include "bayeslqr/design.hpp"
#include "support/warnings.hpp"

namespace bayeslqr::test {
namespace {

TEST(Spelling, FollowsTheFrontEnd) {
  const std::string message = "Use --lags 3, --from or --q (--method h2-hinf) on run--dt.csv, and --other.";
  EXPECT_EQ(spelled_for(FrontEnd::command, message), message);
  EXPECT_EQ(spelled_for(FrontEnd::python, message),
            "Use lags=3, from_= or Q= (method=\"h2-hinf\") on run--dt.csv, and --other.");
  EXPECT_EQ(spelled_for(FrontEnd::cpp, message),
            "Use Options::lags = 3, LogOptions::from or Options::Q (Options::method = Method::h2_hinf) on "
            "run--dt.csv, and --other.");
}

TEST(Options, ThoseWithoutEffectAreNamedAndChangeNothing) {
  const ModelSet set{{{Matrix{{1.1}}, Matrix{{1.0}}}}};
  const Design plain = design(set);
  const Design idle = design(set, {.lags = 2, .pool = 7, .radii_scale = 2});
  EXPECT_TRUE(plain.warnings.empty());
  ASSERT_EQ(idle.warnings.size(), 3);
  EXPECT_EQ(idle.warnings[0].message, "Options::lags has no effect on given models. Leave it out.");
  EXPECT_EQ(idle.status, Status::ok);
  EXPECT_EQ(idle.K, plain.K);
}

TEST(Cures, NameTheirFlagAndCanBeReplaced) {
  for (const WarningKind& kind : warning_kinds()) {
    EXPECT_NE(kind.cure.text.find(kind.cure.flag), std::string::npos) << kind.code;
    Warning found = warning(kind.code, {"It is 1. And 2."});
    set_cure(found, more_data);
    set_cure(found, {"Wait. Then look."});
    EXPECT_EQ(found.message, "It is 1. And 2. Wait. Then look.");
  }
}

// A flag may stay in a cure only where the cure asks for another value of it, or for its removal.
TEST(Cures, NeverAskForAnOptionThatWasGiven) {
  const std::set<std::pair<std::string_view, std::string>> changes{
      {"method-ignores-condition", "method"},
      {"wrapped-angle", "unwrap"},
      {"constant-state", "state"},
      {"unlisted-feedback", "state"},
      {"input-timing", "shift"},
      {"outliers", "from"},
      {"outliers", "to"},
      {"fit-changes", "from"},
      {"fit-changes", "to"},
      {"input-beyond-log", "R"},
      {"input-beyond-log", "max_input"},
      {"weight-not-limit", "input_max"},
      {"unread-state", "controller"},
      {"range-beyond-log", "range"},
      {"no-sample-time", "time"},
      {"smooth-input", "smooth_input"},         // never raised where that is given,
      {"uncertain-input-at-rest", "integral"},  // and nor are these three
      {"time-unit", "dt"},
      {"no-sample-time", "dt"},
      {"steady-offset", "integral"}};  // its check has another cure for a design with integrals
  std::vector<std::string> keys;
  for (const auto& option : design_options()) keys.emplace_back(option.key);
  for (const auto& option : log_options()) keys.emplace_back(option.key);
  int adapted = 0;
  for (const WarningKind& kind : warning_kinds()) {
    std::vector<std::string> named;
    for (const std::string& key : keys) {
      if (std::regex_search(kind.cure.text, std::regex(flag_of(key) + "(?![a-z-])")) &&
          !changes.contains({kind.code, key}))
        named.push_back(key);
    }
    for (unsigned subset = 1; subset < 1U << named.size(); ++subset) {
      Settings settings;
      for (std::size_t i = 0; i < named.size(); ++i) {
        if ((subset >> i & 1U) != 0) settings.options.stated.push_back(named[i]);
      }
      std::vector<Warning> found{warning(kind.code, {"Something was found."})};
      adapt_cures(found, settings);
      for (const std::string& key : settings.options.stated)
        EXPECT_EQ(found[0].message.find(spelled(flag_of(key))), std::string::npos) << found[0].message;
      ++adapted;
    }
  }
  EXPECT_GE(adapted, 5);
}

}  // namespace
}  // namespace bayeslqr::test
