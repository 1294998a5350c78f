// Versions 4 to 7, as MathWorks' "MAT-File Format" describes them.
#include "read/arrays/matlab.hpp"

#include <zlib.h>

#include <cstdint>

#include <fmt/format.h>
#include "read/damaged.hpp"
#include "read/text/encoding.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

using enum ElementKind;

constexpr std::size_t header_size = 128;  // from version 5 on

// What precedes a matrix in version 4. The file has no mark, so these must all make sense.
struct OldHeader {
  static constexpr std::size_t size = 20;
  static constexpr std::size_t longest_name = 256;

  static std::optional<OldHeader> at(std::string_view bytes) {
    if (bytes.size() < size) return std::nullopt;
    // The first number's decimal digits are the byte order, 0, the element type, and full, text or sparse.
    const bool little = bytes[2] == 0 && bytes[3] == 0;
    const std::endian order = little ? std::endian::little : std::endian::big;
    const auto number = [&](int i) -> std::size_t { return stored_as<std::uint32_t>(&bytes[4 * i], order); };
    const std::size_t digits = number(0) - (little ? 0 : 1000);
    constexpr std::array<ElementType, 6> types = {
        {{real, 8}, {real, 4}, {integer, 4}, {integer, 2}, {natural, 2}, {natural, 1}}};
    const std::string_view name = bytes.substr(size, number(4));
    if (digits / 10 >= types.size() || digits % 10 > 2 || number(3) > 1 || name.size() > longest_name ||
        !name.ends_with('\0') || !is_letter(name[0])) {
      return std::nullopt;
    }
    OldHeader header{{.name = to_utf8(name.substr(0, name.find('\0'))), .shape = {number(1), number(2)}}};
    ElementType type = types[digits / 10];
    type.order = order;
    header.array.layout = RecordLayout::packed(type);
    header.array.obstacle = digits % 10 == 1   ? "text"
                            : digits % 10 == 2 ? "sparse"
                            : number(3) == 1   ? "complex"
                                               : "";
    header.start = size + name.size();
    header.length =
        static_cast<double>(number(1) * number(2)) * static_cast<double>(type.size * (1 + number(3)));
    return header;
  }

  Array array;
  std::size_t start = 0;  // of the elements,
  double length = 0;      // and their bytes
};

void list_version_4(std::string_view bytes, const std::string& name, const ArrayVisitor& visit) {
  while (!bytes.empty()) {
    std::optional<OldHeader> header = OldHeader::at(bytes);
    if (!header || header->length > static_cast<double>(bytes.size() - header->start))
      refuse_damaged(name, "it ends within a variable");
    const std::string_view elements = bytes.substr(header->start, static_cast<std::size_t>(header->length));
    bytes.remove_prefix(header->start + elements.size());
    header->array.load = [elements](const RecordSink& sink) { sink(elements); };
    visit(std::move(header->array));
  }
}

ByteStream inflated(std::string_view compressed, const std::string& name) {
  const std::shared_ptr<z_stream> stream(new z_stream{}, [](z_stream* used) {
    inflateEnd(used);
    delete used;
  });
  stream->next_in = reinterpret_cast<Bytef*>(const_cast<char*>(compressed.data()));
  stream->avail_in = static_cast<uInt>(compressed.size());
  return ByteStream(
      [stream, name, piece = std::string(piece_size, '\0'), status = inflateInit(stream.get())]() mutable {
        stream->next_out = reinterpret_cast<Bytef*>(piece.data());
        stream->avail_out = piece_size;
        while (status == Z_OK && stream->avail_out > 0) status = inflate(stream.get(), Z_NO_FLUSH);
        if (status != Z_OK && status != Z_STREAM_END) refuse_damaged(name, "a variable fails its checksum");
        return std::string_view(piece.data(), piece_size - stream->avail_out);
      });
}

// Walks one variable of versions 5 to 7, and notes where its numbers are without keeping them.
class VariableWalker {
 public:
  VariableWalker(std::function<ByteStream()> open, std::endian order, const std::string& name,
                 const ArrayVisitor& visit)
      : open_(std::move(open)), stream_(open_()), order_(order), name_(name), visit_(visit) {}

  void walk() {
    matrix("", 0);
    stream_.finish();
  }

 private:
  static constexpr std::uint32_t matrix_type = 14;
  static constexpr std::uint32_t complex_flag = 0x800;
  static constexpr std::size_t longest_names = 1U << 23U;  // of a struct's fields: over 100,000 of them

  enum Class { cell = 1, structure, object, text, sparse, first_numeric, last_numeric = 15, handle, opaque };

  struct Tag {
    std::uint32_t type;
    std::size_t size;
    std::size_t end;  // in the stream, after any padding
  };

  [[noreturn]] void damaged() const { refuse_damaged(name_, "a variable's parts do not fit together"); }

  std::uint32_t word(std::string_view bytes, std::size_t i = 0) const {
    if (bytes.size() < 4 * (i + 1)) damaged();
    return stored_as<std::uint32_t>(&bytes[4 * i], order_);
  }

  // Up to four bytes share their tag's eight, and their count is then in the type's upper half.
  Tag tag() {
    const std::uint32_t type = word(stream_.take(4));
    if (const std::size_t size = type >> 16U) {
      if (size > 4) damaged();
      return {type & 0xFFFFU, size, stream_.position() + 4};
    }
    const std::size_t size = word(stream_.take(4));
    return {type, size, stream_.position() + (size + 7) / 8 * 8};
  }

  std::string element() {
    const Tag its = tag();
    if (its.size > longest_names) damaged();
    std::string bytes = stream_.take(its.size);
    if (!stream_.skip_to(its.end)) damaged();
    return bytes;
  }

  // Only a variable holds its own name, so its parts are given theirs.
  void matrix(const std::string& given_name, int depth) {
    const Tag whole = tag();
    if (whole.type != matrix_type) damaged();
    if (whole.size == 0) return visit_({.name = given_name, .obstacle = "empty"});
    const std::uint32_t flags = word(element());
    const std::uint32_t its_class = flags & 0xFFU;
    const std::string lengths = its_class == opaque ? "" : element();
    const std::string own_name = element();
    Array array{.name = depth == 0 ? to_utf8(own_name) : given_name};
    if (array.name.empty()) return;  // the objects' contents, in a form that is not published
    double elements = 1;
    for (std::size_t i = 0; i < lengths.size() / 4; ++i)
      elements *= static_cast<double>(array.shape.emplace_back(word(lengths, i)));

    if (its_class == cell || its_class == structure) {
      array.obstacle = obstacle_of_container(elements, depth);
      if (array.obstacle.empty()) parts(array.name, its_class, static_cast<std::size_t>(elements), depth + 1);
    } else if (its_class >= first_numeric && its_class <= last_numeric && (flags & complex_flag) == 0) {
      numbers(array, elements);
    } else {
      array.obstacle = obstacle(its_class);
    }
    if (!array.obstacle.empty()) visit_(std::move(array));
    // Some writers count a last part's padding, and leave it out.
    if (!stream_.skip_to(whole.end) && stream_.position() > whole.end && depth > 0) damaged();
  }

  void parts(const std::string& name, std::uint32_t its_class, std::size_t elements, int depth) {
    if (its_class == cell) {
      for (std::size_t i = 0; i < elements; ++i) matrix(name_of_cell(name, i), depth);
      return;
    }
    const std::size_t width = word(element());
    const std::string fields = element();
    for (std::size_t i = 0; i < elements; ++i) {
      for (std::size_t at = 0; width > 0 && at + width <= fields.size(); at += width) {
        const std::string_view padded = std::string_view(fields).substr(at, width);
        matrix(name_of_field(name, i, elements, padded.substr(0, padded.find('\0'))), depth);
      }
    }
  }

  // They may be stored in a narrower type than their class.
  void numbers(Array array, double elements) {
    constexpr std::array<ElementType, 14> types = {{{},
                                                    {integer, 1},
                                                    {natural, 1},
                                                    {integer, 2},
                                                    {natural, 2},
                                                    {integer, 4},
                                                    {natural, 4},
                                                    {real, 4},
                                                    {},
                                                    {real, 8},
                                                    {},
                                                    {},
                                                    {integer, 8},
                                                    {natural, 8}}};
    if (elements == 0) return visit_(std::move(array));
    const Tag data = tag();
    ElementType type = data.type < types.size() ? types[data.type] : ElementType{};
    type.order = order_;
    if (!type.readable() || elements * static_cast<double>(type.size) != static_cast<double>(data.size))
      damaged();
    array.layout = RecordLayout::packed(type);
    array.load = [open = open_, start = stream_.position(), count = data.size / type.size,
                  size = type.size](const RecordSink& sink) {
      ByteStream stream = open();
      stream.skip_to(start);
      stream_records(stream, count, size, sink);
    };
    if (!stream_.skip_to(stream_.position() + data.size)) damaged();
    visit_(std::move(array));
  }

  std::string obstacle(std::uint32_t its_class) {
    if (its_class == opaque) element();  // the type system, such as "MCOS"
    if (its_class == opaque || its_class == object) return obstacle_of_class(element());
    if (its_class == handle) return obstacle_of_class("function_handle");
    if (its_class == 0 || its_class > opaque) return "of an unknown class";
    return its_class == text ? "text" : its_class == sparse ? "sparse" : "complex";
  }

  std::function<ByteStream()> open_;
  ByteStream stream_;
  std::endian order_;
  const std::string& name_;
  const ArrayVisitor& visit_;
};

void list_version_5(std::string_view bytes, std::endian order, const std::string& name,
                    const ArrayVisitor& visit) {
  constexpr std::uint32_t compressed_type = 15;
  constexpr std::size_t tag_size = 8;
  for (bytes.remove_prefix(header_size); bytes.size() >= tag_size;) {
    const std::uint32_t type = stored_as<std::uint32_t>(&bytes[0], order);
    const std::size_t size = tag_size + stored_as<std::uint32_t>(&bytes[4], order);
    if (size > bytes.size()) refuse_damaged(name, "it ends within a variable");
    const auto open = [variable = bytes.substr(0, size), type, name] {
      return type == compressed_type ? inflated(variable.substr(tag_size), name) : ByteStream(variable);
    };
    if (size > tag_size) VariableWalker(open, order, name, visit).walk();
    bytes.remove_prefix(size);
  }
}

// The header ends with the version, and with two letters that show the byte order.
bool has_header(std::string_view bytes) {
  return bytes.size() >= header_size && (bytes[124] == 0 || bytes[125] == 0) &&
         is_one_of(bytes.substr(126, 2), "IM MI");
}

}  // namespace

bool is_mat(std::string_view bytes) { return has_header(bytes) || OldHeader::at(bytes); }

void list_mat(std::string_view bytes, const std::string& name, const std::string& path,
              const ArrayVisitor& visit) {
  if (!has_header(bytes)) return list_version_4(bytes, name, visit);
  const std::endian order = bytes[126] == 'I' ? std::endian::little : std::endian::big;
  constexpr std::uint16_t hdf5_version = 0x200;
  if (stored_as<std::uint16_t>(&bytes[124], order) == hdf5_version)
    return list_hdf5_mat(bytes, name, path, visit);
  list_version_5(bytes, order, name, visit);
}

std::string name_of_cell(const std::string& parent, std::size_t element) {
  return fmt::format("{}{{{}}}", parent, element + 1);
}

std::string name_of_field(const std::string& parent, std::size_t element, std::size_t elements,
                          std::string_view field) {
  return elements == 1 ? fmt::format("{}.{}", parent, to_utf8(field))
                       : fmt::format("{}({}).{}", parent, element + 1, to_utf8(field));
}

std::string obstacle_of_class(std::string_view matlab_class) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 10> known = {{
      {"char", "text"},
      {"function_handle", "a function handle"},
      {"table", "a MATLAB table: save table2struct(T, 'ToScalar', true), or use writetable"},
      {"timetable", "a MATLAB timetable: use writetimetable"},
      {"string", "a MATLAB string: save double(s) for numbers, or findgroups(s) for labels"},
      {"categorical", "a MATLAB categorical: save double(c)"},
      {"datetime", "a MATLAB datetime: save seconds(t - t(1))"},
      {"duration", "a MATLAB duration: save seconds(t)"},
      {"timeseries", "a MATLAB timeseries: save its Time and Data"},
      {"Simulink.SimulationData.Dataset", "a Simulink Dataset: log as Structure With Time, or as Array"},
  }};
  for (const auto& [its_name, obstacle] : known) {
    if (its_name == matlab_class) return std::string(obstacle);
  }
  return fmt::format("a MATLAB object of class {}: save its numbers as arrays",
                     excerpt(to_utf8(matlab_class)));
}

std::string obstacle_of_container(double elements, int depth) {
  constexpr double most_elements = 100'000;  // as many as a sheet has columns
  if (depth == deepest_nesting) return fmt::format("nested more than {} deep", deepest_nesting);
  if (!(elements <= most_elements)) return "too many elements: join them into arrays";
  return elements == 0 ? "empty" : "";
}

}  // namespace bayeslqr
