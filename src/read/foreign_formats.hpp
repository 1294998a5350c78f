// Formats that logs come in, and that are not read.
#pragma once

#include <optional>

#include "read/archive.hpp"

namespace bayeslqr {

struct ForeignFormat {
  std::string_view what;  ///< Follows "it is".
  std::string_view cure;
};

std::optional<ForeignFormat> foreign_format_of(std::string_view bytes);
std::optional<ForeignFormat> foreign_format_of(const Archive& archive);

/// Throws InputError, with the cure, if there is a format.
void refuse_if_foreign(const std::optional<ForeignFormat>& format, const std::string& name);

}  // namespace bayeslqr
