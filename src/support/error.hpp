#pragma once

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <utility>

#include "bayeslqr/types.hpp"
#include "options/spelling.hpp"

namespace bayeslqr {

/// Throws InputError. The message names the place, then the cure.
template <typename... Args>
[[noreturn]] void refuse(fmt::format_string<Args...> message, Args&&... args) {
  throw InputError(spelled(fmt::format(message, std::forward<Args>(args)...)));
}

}  // namespace bayeslqr
