// From the encodings that files are saved in to UTF-8.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace bayeslqr {

/// The text without its byte-order mark. UTF-16 and UTF-32 are converted, into `storage`. Other bytes
/// are left as they are, since digits and separators are the same in UTF-8 and every code page.
std::string_view narrow_text(std::string_view bytes, std::string& storage);

bool is_utf8(std::string_view text);

/// Valid UTF-8: the text itself, or else its reading as Windows-1252.
std::string to_utf8(std::string_view text);

/// Names in UTF-8. A file does not say which Windows code page it is in, so that is the first in which most
/// of the `expected` names appear, starting with Windows-1252.
std::vector<std::string> decode_names(std::vector<std::string> names,
                                      const std::vector<std::string>& expected);

}  // namespace bayeslqr
