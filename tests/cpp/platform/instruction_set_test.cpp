#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <cstdlib>
#include <map>
#include <string>

namespace bayeslqr::test {
namespace {

// tests/python/test_variants.py tests the command and the module.
TEST(InstructionSet, TheSuitesRunUnderTheCap) {
  const char* const cap = std::getenv("BAYESLQR_MAX_INSTRUCTION_SET");
  if (cap == nullptr || *cap == '\0') GTEST_SKIP() << "BAYESLQR_MAX_INSTRUCTION_SET is not set";
  const std::map<std::string, std::int64_t> bits{{"avx512", HWY_AVX3},
                                                 {"avx2", HWY_AVX2},
                                                 {"sse4", HWY_SSE4},
                                                 {"neon", HWY_NEON},
                                                 {"scalar", HWY_EMU128}};
  // Better targets have lower bits.
  EXPECT_EQ(hwy::SupportedTargets() % bits.at(cap), 0);
}

}  // namespace
}  // namespace bayeslqr::test
