// Runs a suite under BAYESLQR_MAX_INSTRUCTION_SET.
#include <gtest/gtest.h>
#include <hwy/targets.h>

#include "platform/native/instruction_set.hpp"

namespace {

/// Before each test, since some choose their own instruction sets.
class Cap : public testing::EmptyTestEventListener {
  void OnTestStart(const testing::TestInfo& /*test*/) override {
    hwy::SetSupportedTargetsForTest(0);
    bayeslqr::cap_instruction_set();
  }
};

}  // namespace

int main(int argc, char** argv) {
  testing::InitGoogleTest(&argc, argv);
  testing::UnitTest::GetInstance()->listeners().Append(new Cap);  // which GoogleTest then owns
  return RUN_ALL_TESTS();
}
