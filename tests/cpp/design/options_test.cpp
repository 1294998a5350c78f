#include "options/spelling.hpp"
#include "options/table.hpp"
#include "support.hpp"

#include "bayeslqr/design.hpp"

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

}  // namespace
}  // namespace bayeslqr::test
