// A fixture that runs its tests on each instruction set that this processor has. main.cpp undoes the choice.
#pragma once

#include <gtest/gtest.h>
#include <hwy/targets.h>

namespace bayeslqr::test {

class EveryInstructionSet : public testing::TestWithParam<std::int64_t> {
  void SetUp() override { hwy::SetSupportedTargetsForTest(GetParam()); }
};

}  // namespace bayeslqr::test
