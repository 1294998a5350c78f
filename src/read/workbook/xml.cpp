#include "read/workbook/xml.hpp"

#include <expat.h>

#include <exception>
#include <memory>

#include "read/damaged.hpp"

namespace bayeslqr {
namespace {

// A workbook's XML is far within these. Past them, expat's memory and time would outgrow the file.
constexpr int deepest_element = 256;
constexpr std::size_t longest_stretch = 1U << 23U;  // between two tags

class Reader {
 public:
  Reader(const std::string& name, const XmlEvents& events)
      : name_(name), events_(events), parser_(XML_ParserCreate(nullptr), XML_ParserFree) {
    if (!parser_) throw std::bad_alloc();
    XML_SetUserData(parser_.get(), this);
    XML_SetElementHandler(parser_.get(), relay<&Reader::open>, relay<&Reader::close>);
    XML_SetCharacterDataHandler(parser_.get(), relay<&Reader::add_text>);
    XML_SetStartDoctypeDeclHandler(parser_.get(), relay<&Reader::declare_type>);
  }

  void read(ByteStream& stream) {
    for (bool last = false; !last && !(events_.enough && events_.enough());) {
      const std::string_view piece = stream.next();
      last = piece.empty();
      stretch_ += piece.size();
      if (stretch_ > longest_stretch) refuse_damaged(name_, "its XML has megabytes between two tags");
      const XML_Status status =
          XML_Parse(parser_.get(), piece.data(), static_cast<int>(piece.size()), static_cast<int>(last));
      if (thrown_) std::rethrow_exception(thrown_);
      if (status != XML_STATUS_OK)
        refuse_damaged(name_, std::string("XML: ") + XML_ErrorString(XML_GetErrorCode(parser_.get())));
    }
  }

 private:
  // No exception may pass through expat's C.
  template <auto handler, typename... Arguments>
  static void relay(void* data, Arguments... arguments) {
    auto& reader = *static_cast<Reader*>(data);
    if (reader.thrown_) return;
    try {
      (reader.*handler)(arguments...);
    } catch (...) {
      reader.thrown_ = std::current_exception();
      XML_StopParser(reader.parser_.get(), XML_FALSE);
    }
  }

  void open(const char* element, const char** attributes) {
    if (++depth_ > deepest_element) refuse_damaged(name_, "its XML is nested too deeply");
    if (events_.open) events_.open(without_prefix(element), XmlAttributes(attributes));
    pass_tag();
  }

  void close(const char* element) {
    --depth_;
    if (events_.close) events_.close(without_prefix(element), text_);
    pass_tag();
  }

  void pass_tag() {
    text_.clear();
    stretch_ = 0;
  }

  void add_text(const char* text, int size) { text_.append(text, size); }

  // The format forbids this, and with it entities that could expand without bound.
  void declare_type(const char* /*name*/, const char* /*system*/, const char* /*id*/, int /*internal*/) {
    refuse_damaged(name_, "its XML declares a document type");
  }

  const std::string& name_;
  const XmlEvents& events_;
  std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser_;
  std::string text_;
  int depth_ = 0;
  std::size_t stretch_ = 0;
  std::exception_ptr thrown_;
};

}  // namespace

void read_xml(ByteStream stream, const std::string& name, const XmlEvents& events) {
  Reader(name, events).read(stream);
}

}  // namespace bayeslqr
