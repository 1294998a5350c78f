#include "read/text/encoding.hpp"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <memory>

#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

using namespace std::string_view_literals;

// Each unit that cannot be converted becomes U+FFFD.
std::string convert(std::string_view bytes, const char* encoding, std::size_t unit) {
  require_memory(2.0 * static_cast<double>(bytes.size()), "Converting the text", "Save the file as UTF-8.");
  iconv_t opened = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(opened) == -1) {
    refuse("This system cannot convert {} text. Save the file as UTF-8.", encoding);
  }
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);
  std::string text;
  text.reserve(bytes.size() / unit);
  char* in = const_cast<char*>(bytes.data());
  std::array<char, 1U << 14U> block;
  for (std::size_t left = bytes.size(); left >= unit;) {
    char* out = block.data();
    std::size_t room = block.size();
    const bool stuck =
        iconv(opened, &in, &left, &out, &room) == static_cast<std::size_t>(-1) && errno != E2BIG;
    text.append(block.data(), out);
    if (stuck && left >= unit) {
      text += "\uFFFD";
      in += unit;
      left -= unit;
    }
  }
  return text;
}

constexpr std::size_t start_up_bytes = 4096;

bool is_control(char c) {
  return static_cast<unsigned char>(c) < ' ' &&
         "\t\r\n\f\x1B\x1A\x1E\x1F"sv.find(c) == std::string_view::npos;
}

/// Colour codes, or a board's start-up at another baud rate, before text that is clean.
bool has_terminal_noise(std::string_view text) {
  constexpr std::size_t sample_size = 1U << 16U;
  const std::string_view later = text.substr(std::min(start_up_bytes, text.size() / 2), sample_size);
  if (50 * std::ranges::count_if(later, is_control) > std::ssize(later) ||
      later.find_first_of("\r\n") == std::string_view::npos)
    return false;
  return text.substr(0, sample_size).find("\x1B[") != std::string_view::npos ||
         std::ranges::any_of(text.substr(0, std::min(start_up_bytes, text.size() / 2)), is_control);
}

/// A line of the start-up that has a control character is left blank, so that the others keep their numbers.
std::string without_terminal_noise(std::string_view text) {
  std::string clean;
  clean.reserve(text.size());
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text.substr(i, 2) == "\x1B[") {
      i = std::min(text.find_first_not_of("0123456789;?", i + 2), text.size());
    } else if (i < start_up_bytes && is_control(text[i])) {
      clean.resize(clean.find_last_of("\r\n") + 1);
      i = std::min(text.find_first_of("\r\n", i), text.size()) - 1;
    } else {
      clean += text[i];
    }
  }
  return clean;
}

// Without a mark, UTF-16 shows in the zero half of every ASCII character.
const char* unmarked_utf16(std::string_view bytes) {
  const std::size_t pairs = std::min<std::size_t>(bytes.size() / 2, 512);
  std::size_t little = 0;
  std::size_t big = 0;
  for (std::size_t i = 0; i < pairs; ++i) {
    if (bytes[2 * i] != 0 && bytes[2 * i + 1] == 0) ++little;
    if (bytes[2 * i] == 0 && bytes[2 * i + 1] != 0) ++big;
  }
  return 2 * little > pairs ? "UTF-16LE" : 2 * big > pairs ? "UTF-16BE" : nullptr;
}

}  // namespace

std::string_view narrow_text(std::string_view bytes, std::string& storage) {
  struct Mark {
    std::string_view bytes;
    const char* encoding;
  };
  constexpr std::array<Mark, 4> marks = {{{"\xFF\xFE\0\0"sv, "UTF-32LE"},
                                          {"\0\0\xFE\xFF"sv, "UTF-32BE"},
                                          {"\xFF\xFE", "UTF-16LE"},
                                          {"\xFE\xFF", "UTF-16BE"}}};
  const auto mark = std::ranges::find_if(marks, [&](const Mark& m) { return bytes.starts_with(m.bytes); });
  if (mark != marks.end()) {
    bytes = storage = convert(bytes, mark->encoding, mark->bytes.size());
  } else if (const char* encoding = unmarked_utf16(bytes)) {
    bytes = storage = convert(bytes, encoding, 2);
  }
  while (bytes.starts_with("\uFEFF")) bytes.remove_prefix(3);
  if (has_terminal_noise(bytes)) bytes = storage = without_terminal_noise(bytes);
  return bytes;
}

bool is_utf8(std::string_view text) {
  for (std::size_t i = 0; i < text.size();) {
    const auto lead = static_cast<unsigned char>(text[i++]);
    if (lead < 0x80) continue;
    const std::size_t more = lead >= 0xF0 ? 3 : lead >= 0xE0 ? 2 : 1;
    if (lead < 0xC2 || lead > 0xF4 || more > text.size() - i) return false;
    unsigned code = lead & (0x3FU >> more);
    for (const char c : text.substr(i, more)) {
      if (!is_continuation(c)) return false;
      code = continued(code, c);
    }
    const bool overlong = (more == 2 && code < 0x800) || (more == 3 && code < 0x10000);
    if (overlong || code > 0x10FFFF || (code >= 0xD800 && code <= 0xDFFF)) return false;
    i += more;
  }
  return true;
}

std::string to_utf8(std::string_view text) {
  return is_utf8(text) ? std::string(text) : convert(text, "CP1252", 1);
}

std::vector<std::string> decode_names(std::vector<std::string> names,
                                      const std::vector<std::string>& expected) {
  const std::string header = fmt::format("{}", fmt::join(names, "\n"));
  const char* code_page = nullptr;
  if (!is_utf8(header)) {
    code_page = "CP1252";
    std::ptrdiff_t most_found = 0;
    for (const char* page :
         {"CP1252", "CP1250", "CP1251", "CP1253", "CP1254", "CP1257", "CP932", "CP936", "CP949", "CP950"}) {
      const std::string reading = lower_case(convert(header, page, 1));
      const auto found = std::ranges::count_if(expected, [&](const std::string& name) {
        return reading.find(lower_case(name)) != std::string::npos;
      });
      if (found > most_found) code_page = page;
      most_found = std::max(most_found, found);
      if (found == std::ssize(expected)) break;
    }
  }
  for (std::string& name : names)
    name = std::string(trim(code_page == nullptr ? name : convert(name, code_page, 1)));
  return names;
}

}  // namespace bayeslqr
