#include "support/text.hpp"

#include <array>
#include <charconv>

#include "support/error.hpp"

namespace bayeslqr {
namespace {

// The length of the white space at one end of the text, one character at a time.
std::size_t space_at(std::string_view text, bool front) {
  if (text.empty()) return 0;
  const auto c = static_cast<unsigned char>(front ? text.front() : text.back());
  if (c < 0x80) return c == ' ' || (c >= '\t' && c <= '\r') ? 1 : 0;
  constexpr std::array<std::string_view, 5> wide = {"\u00A0", "\u202F", "\u200B", "\u3000", "\uFEFF"};
  for (const std::string_view space : wide) {
    if (front ? text.starts_with(space) : text.ends_with(space)) return space.size();
  }
  return 0;
}

unsigned fold(unsigned code) {
  if ((code >= 0xC0 && code <= 0xDE && code != 0xD7) || (code >= 0x391 && code <= 0x3A9) ||
      (code >= 0x410 && code <= 0x42F)) {
    return code + 0x20;
  }
  return code == 0xB5 ? 0x3BC : code;  // the micro sign is μ
}

}  // namespace

std::string_view trim(std::string_view text) {
  while (const std::size_t size = space_at(text, true)) text.remove_prefix(size);
  while (const std::size_t size = space_at(text, false)) text.remove_suffix(size);
  return text;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (std::size_t i = 0; i < lower.size(); ++i) {
    const auto c = static_cast<unsigned char>(lower[i]);
    if (c >= 'A' && c <= 'Z') lower[i] = static_cast<char>(c + 0x20);
    if ((c & 0xE0U) == 0xC0 && is_continuation(lower[i + 1])) {
      const unsigned code = fold(continued(c & 0x1FU, lower[i + 1]));
      lower[i] = static_cast<char>(0xC0U | code >> 6U);
      lower[++i] = static_cast<char>(0x80U | (code & 0x3FU));
    }
  }
  return lower;
}

std::string letters_of(std::string_view text) {
  std::string letters = lower_case(text);
  std::erase_if(letters, [](char c) { return !is_letter(c); });
  return letters;
}

std::string upper_case(std::string text) {
  for (char& c : text) c = c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c;
  return text;
}

bool is_one_of(std::string_view word, std::string_view words) {
  while (true) {
    const std::size_t space = words.find(' ');
    if (words.substr(0, space) == word) return true;
    if (space == std::string_view::npos) return false;
    words.remove_prefix(space + 1);
  }
}

std::string replace_all(std::string_view text, std::string_view from, std::string_view to) {
  std::string replaced;
  for (std::size_t at = text.find(from); at != std::string_view::npos; at = text.find(from)) {
    replaced.append(text.substr(0, at)).append(to);
    text.remove_prefix(at + from.size());
  }
  return replaced.append(text);
}

std::string character_in_hex(std::string_view digits) {
  unsigned code = 0;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), code, 16);
  const bool surrogate = code >= 0xD800 && code <= 0xDFFF;
  if (error != std::errc() || end != digits.data() + digits.size() || code > 0x10FFFF || surrogate) return "";
  const unsigned more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  constexpr std::array<unsigned, 4> leads = {0, 0xC0, 0xE0, 0xF0};
  std::string character(1, static_cast<char>(leads[more] | code >> (6 * more)));
  for (unsigned i = more; i-- > 0;) character += static_cast<char>(0x80U | (code >> (6 * i) & 0x3FU));
  return character;
}

std::string excerpt(std::string_view text) {
  constexpr std::size_t longest = 80;
  std::size_t size = std::min(text.size(), longest);
  while (size > 0 && size < text.size() && is_continuation(text[size])) --size;
  std::string shown(text.substr(0, size));
  for (char& c : shown) {
    if (static_cast<unsigned char>(c) < 0x20 || c == 0x7F) c = '?';
  }
  return size < text.size() ? shown + "..." : shown;
}

std::string count_of(long long count, std::string_view noun) {
  return std::to_string(count).append(" ").append(noun).append(count == 1 ? "" : "s");
}

std::vector<std::string> names_or_default(const std::vector<std::string>& names, Index count,
                                          const std::string& prefix, const std::string& what) {
  if (std::ssize(names) == count) return names;
  if (!names.empty()) refuse("There are {} names for {} {}. Name each, or none.", names.size(), count, what);
  std::vector<std::string> numbered(count);
  for (Index i = 0; i < count; ++i) numbered[i] = prefix + std::to_string(i + 1);
  return numbered;
}

}  // namespace bayeslqr
