// What libzip and expat do for the command. Here web/src/packed.ts does it, and the readers above stay the
// same.
#include <cstdlib>
#include <nlohmann/json.hpp>

#include "read/archive.hpp"
#include "read/arrays/matlab.hpp"
#include "read/damaged.hpp"
#include "read/workbook/xml.hpp"
#include "support/text.hpp"

#ifdef __EMSCRIPTEN__
#include <emscripten/em_js.h>
// clang-format off
EM_JS(char*, list_zip, (const char* bytes, int size), { return stringToNewUTF8(Module["packed"].list(HEAPU8.subarray(bytes, bytes + size))); });
EM_JS(bool, unzip, (const char* bytes, int size, int index, char* into, int room), { return Module["packed"].unzip(HEAPU8.subarray(bytes, bytes + size), index, HEAPU8.subarray(into, into + room)); });
EM_JS(char*, xml_events, (const char* bytes, int size, bool is_first), { return stringToNewUTF8(Module["packed"].events(HEAPU8.slice(bytes, bytes + size), is_first)); });
// clang-format on
#else  // for the linter, which reads this file with the host's headers
char* list_zip(const char* bytes, int size);
bool unzip(const char* bytes, int size, int index, char* into, int room);
char* xml_events(const char* bytes, int size, bool is_first);
#endif

struct zip {  // NOLINT(readability-identifier-naming)
  std::string_view bytes;
};

namespace bayeslqr {
namespace {

nlohmann::json parsed(char* text) {
  const std::unique_ptr<char, decltype(&std::free)> owned(text, std::free);
  return nlohmann::json::parse(text);
}

}  // namespace

Archive::Archive(std::string_view bytes, std::string file_name)
    : name_(std::move(file_name)), zip_(std::make_shared<zip>(zip{bytes})) {
  const nlohmann::json members = parsed(list_zip(bytes.data(), static_cast<int>(bytes.size())));
  if (members.is_null()) refuse_damaged(name_, "its list of contents cannot be read");
  for (const nlohmann::json& member : members)
    members_.push_back({replace_all(member[0].get<std::string>(), "\\", "/"), member[1], members_.size()});
}

const Archive::Member* Archive::find(std::string_view member_name) const {
  const auto found = std::ranges::find(members_, lower_case(member_name),
                                       [](const Member& each) { return lower_case(each.name); });
  return found == members_.end() ? nullptr : &*found;
}

ByteStream Archive::open(const Member& member) const {
  constexpr std::size_t largest = 400'000'000;
  if (member.size > largest) throw std::bad_alloc();
  const auto bytes = std::make_shared<std::string>(member.size, '\0');
  if (!unzip(zip_->bytes.data(), static_cast<int>(zip_->bytes.size()), static_cast<int>(member.index),
             bytes->data(), static_cast<int>(member.size)))
    refuse_damaged(name_, excerpt(member.name) + " cannot be unpacked");
  return ByteStream([bytes, left = std::string_view(*bytes)]() mutable { return std::exchange(left, {}); });
}

// Each event is "open", a name and its attributes in pairs; "close", a name and its text; or "error" and a
// message.
void read_xml(ByteStream stream, const std::string& name, const XmlEvents& events) {
  for (bool is_first = true, is_last = false; !is_last && !(events.enough && events.enough());
       is_first = false) {
    const std::string_view piece = stream.next();
    is_last = piece.empty();
    for (const nlohmann::json& event :
         parsed(xml_events(piece.data(), static_cast<int>(piece.size()), is_first))) {
      std::vector<const char*> words;
      for (const nlohmann::json& word : event) words.push_back(word.get_ref<const std::string&>().c_str());
      words.push_back(nullptr);
      if (event[0] == "error") refuse_damaged(name, std::string("XML: ") + words[1]);
      if (event[0] == "open" && events.open) events.open(without_prefix(words[1]), XmlAttributes(&words[2]));
      if (event[0] == "close" && events.close) events.close(without_prefix(words[1]), words[2]);
    }
  }
}

bool is_mat(std::string_view bytes) { return bytes.starts_with("MATLAB "); }

void list_mat(std::string_view /*bytes*/, const std::string& name, const std::string& /*path*/,
              const ArrayVisitor& /*visit*/) {
  refuse("{}: it is a MATLAB file, which this page cannot read. Save the log as CSV or as a workbook.", name);
}

}  // namespace bayeslqr
