// XML as a row of events, through expat. No part is held whole.
#pragma once

#include "read/byte_stream.hpp"

namespace bayeslqr {

/// Prefixes differ between writers, so the names below have none.
inline std::string_view without_prefix(std::string_view name) { return name.substr(name.find(':') + 1); }

class XmlAttributes {
 public:
  explicit XmlAttributes(const char** pairs) : pairs_(pairs) {}

  /// Empty where there is none.
  std::string_view operator[](std::string_view name) const {
    for (const char* const* pair = pairs_; *pair != nullptr; pair += 2) {
      if (without_prefix(pair[0]) == name) return pair[1];
    }
    return "";
  }

 private:
  const char** pairs_;
};

struct XmlEvents {
  std::function<void(std::string_view element, const XmlAttributes&)> open;
  /// `text` is what follows the last tag, so all of it in an element that holds no others.
  std::function<void(std::string_view element, std::string_view text)> close;
  std::function<bool()> enough;  ///< Whether the rest may go unread.
};

/// Any event may be left empty, or throw. `name` is the file's. Throws InputError.
void read_xml(ByteStream stream, const std::string& name, const XmlEvents& events);

}  // namespace bayeslqr
