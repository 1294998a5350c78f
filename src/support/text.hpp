// Small operations on UTF-8 text that do not depend on the locale.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace bayeslqr {

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }

/// Whether a byte of UTF-8 continues a character.
inline bool is_continuation(char c) { return (static_cast<unsigned char>(c) & 0xC0U) == 0x80; }

/// A character's code so far, with the six bits of a byte that continues it.
inline unsigned continued(unsigned code, char c) {
  return code << 6U | (static_cast<unsigned char>(c) & 0x3FU);
}

/// Without white space at either end. No-break and zero-width spaces count, as does a byte-order mark.
std::string_view trim(std::string_view text);

/// Folds Latin-1, Greek and Cyrillic capitals.
std::string lower_case(std::string_view text);

/// The ASCII letters alone, in lower case: "Entity ID" and "entity_id" give the same.
std::string letters_of(std::string_view text);

/// Of ASCII letters alone.
std::string upper_case(std::string text);

/// Whether `word` is one of the space-separated `words`.
bool is_one_of(std::string_view word, std::string_view words);

std::string replace_all(std::string_view text, std::string_view from, std::string_view to);

/// The UTF-8 of a code point such as "03B8". Empty where the digits are not those of a character.
std::string character_in_hex(std::string_view digits);

/// Shortened and without control characters, for a message.
std::string excerpt(std::string_view text);

/// "1 gap", "2 gaps".
std::string count_of(long long count, std::string_view noun);

/// The names given, or PREFIX1, PREFIX2, … where there are none. Throws InputError for a wrong count.
std::vector<std::string> names_or_default(const std::vector<std::string>& names, std::ptrdiff_t count,
                                          const std::string& prefix, const std::string& what);

}  // namespace bayeslqr
