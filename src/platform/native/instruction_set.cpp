#include "platform/native/instruction_set.hpp"

#include <hwy/targets.h>

#include <cstdlib>
#include <map>
#include <ranges>

#include "support/error.hpp"
#include "support/text.hpp"

namespace bayeslqr {

void cap_instruction_set() {
  const char* const name = std::getenv("BAYESLQR_MAX_INSTRUCTION_SET");
  if (name == nullptr || *name == '\0') return;
  const std::map<std::string, std::int64_t> targets = {
#if HWY_ARCH_X86
      {"avx512", HWY_AVX3},
      {"avx2", HWY_AVX2},
      {"sse4", HWY_SSE4},
#elif HWY_ARCH_ARM
      {"neon", HWY_NEON},
#endif
      {"scalar", HWY_EMU128}};
  const auto found = targets.find(lower_case(name));
  if (found == targets.end()) {
    refuse("BAYESLQR_MAX_INSTRUCTION_SET: there is no instruction set '{}' here. Use one of {}, or unset it.",
           excerpt(name), fmt::join(std::views::keys(targets), ", "));
  }
  // Lesser targets have higher bits. DisableTargets would not last: Highway 1.0 goes back to the best target
  // whenever anything in the process asks which are supported.
  // NOLINTNEXTLINE(bugprone-signed-bitwise)
  hwy::SetSupportedTargetsForTest(hwy::SupportedTargets() & -found->second);
}

}  // namespace bayeslqr
