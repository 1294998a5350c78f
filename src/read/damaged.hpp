#pragma once

#include <string>
#include <string_view>

namespace bayeslqr {

/// Throws the InputError for a file that breaks the rules of its own format.
[[noreturn]] void refuse_damaged(const std::string& name, std::string_view cause);

}  // namespace bayeslqr
