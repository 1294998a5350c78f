// NumPy's .npy format, and .npz, which is a zip archive of such files.
#include <charconv>
#include <cstdint>

#include "read/arrays/array.hpp"
#include "read/arrays/python_literal.hpp"
#include "read/damaged.hpp"
#include "read/text/encoding.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

using Kind = PythonLiteral::Kind;
using Shape = std::vector<std::size_t>;

constexpr std::size_t longest_header = 1U << 22U;  // some 100,000 fields

// Removes the digits at the start of the text.
std::size_t take_count(std::string_view& text, std::size_t otherwise) {
  std::uint32_t count = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), count);
  if (error != std::errc()) return otherwise;
  text.remove_prefix(end - text.data());
  return count;
}

// The seconds in "[10ms]", or 0. Years and months have their mean lengths, as in NumPy's conversions.
double tick_of(std::string_view unit) {
  constexpr std::array<std::pair<std::string_view, double>, 13> units = {{{"Y]", 31'556'952},
                                                                          {"M]", 2'629'746},
                                                                          {"W]", 604'800},
                                                                          {"D]", 86'400},
                                                                          {"h]", 3600},
                                                                          {"m]", 60},
                                                                          {"s]", 1},
                                                                          {"ms]", 1e-3},
                                                                          {"us]", 1e-6},
                                                                          {"ns]", 1e-9},
                                                                          {"ps]", 1e-12},
                                                                          {"fs]", 1e-15},
                                                                          {"as]", 1e-18}}};
  if (!unit.starts_with('[')) return 0;
  unit.remove_prefix(1);
  const auto multiple = static_cast<double>(take_count(unit, 1));
  for (const auto& [spelling, seconds] : units) {
    if (unit == spelling) return multiple * seconds;
  }
  return 0;
}

// One part of a record, or all of a plain array's element.
struct Field {
  std::string name;  // with a leading dot
  Shape shape;
  RecordLayout layout;
  std::string obstacle;
};

// The header is a Python literal: {'descr': '<f8', 'fortran_order': False, 'shape': (100, 3), }.
class Header {
 public:
  /// `stored` is the size of the .npy file.
  Header(ByteStream stream, std::size_t stored, const std::string& name) : stored_(stored), name_(name) {
    const std::optional<PythonLiteral> dict = parse_python_literal(to_utf8(read_text(stream)));
    const auto entry = [&](std::string_view key) -> const PythonLiteral& {
      const PythonLiteral* value = dict ? dict->find(key) : nullptr;
      if (value == nullptr) damaged();
      return *value;
    };
    size = stream.position();
    if (!is_one_of(entry("fortran_order").text, "True False")) damaged();
    row_major = entry("fortran_order").text == "False";
    shape = shape_in(entry("shape"));
    add_fields(entry("descr"), "", {});
    for (Field& field : fields) field.layout.record_size = record_size_;
    if (pickled_) {
      for (Field& field : fields) field.obstacle = "Python objects, which are never loaded";
    } else {
      records = count_of_elements(shape);
      if (size + product(records, record_size_) > stored) refuse_damaged(name, "it ends within an array");
    }
  }

  std::size_t size = 0;
  bool row_major = true;
  Shape shape;
  std::size_t records = 0;
  std::vector<Field> fields;

 private:
  [[noreturn]] void damaged() const { refuse_damaged(name_, "an array's header cannot be read"); }

  std::string read_text(ByteStream& stream) const {
    const std::string start = stream.take(8);
    if (start.size() < 8 || !start.starts_with("\x93NUMPY")) damaged();
    std::string digits = stream.take(start[6] == 1 ? 2 : 4);
    digits.resize(4);
    const std::size_t length = stored_as<std::uint32_t>(digits.data(), std::endian::little);
    if (length > std::min(longest_header, stored_)) damaged();
    return stream.take(length);
  }

  // Sizes stay so far below the largest that their sums cannot overflow.
  std::size_t product(std::size_t a, std::size_t b) const {
    constexpr std::size_t largest = std::size_t{1} << (sizeof(std::size_t) < 8 ? 29U : 44U);
    if (b != 0 && a > largest / b) damaged();
    return a * b;
  }

  std::size_t count_of_elements(const Shape& lengths) const {
    std::size_t count = 1;
    for (const std::size_t length : lengths) count = product(count, length);
    return count;
  }

  Shape shape_in(const PythonLiteral& tuple) const {
    if (tuple.kind != Kind::tuple) damaged();
    Shape lengths;
    for (const PythonLiteral& item : tuple.items) {
      const char* const end = item.text.data() + item.text.size() - (item.text.ends_with('L') ? 1 : 0);
      const auto [stop, error] = std::from_chars(item.text.data(), end, lengths.emplace_back());
      if (error != std::errc() || stop != end) damaged();
    }
    return lengths;
  }

  // A type is a code, or a list of (name, type) or (name, type, shape). A name may be (title, name).
  void add_fields(const PythonLiteral& type, const std::string& path, const Shape& inner) {
    if (type.kind == Kind::string) return add_field(type.text, path, inner);
    if (type.kind != Kind::list) damaged();
    const std::size_t first = fields.size();
    const std::size_t start = record_size_;
    for (const PythonLiteral& part : type.items) {
      if (part.kind != Kind::tuple || part.items.size() < 2 || part.items.size() > 3) damaged();
      const PythonLiteral& label = part.items[0].items.empty() ? part.items[0] : part.items[0].items.back();
      const std::size_t before = fields.size();
      add_fields(part.items[1], path + "." + label.text,
                 part.items.size() == 3 ? shape_in(part.items[2]) : Shape{});
      if (label.text.empty()) fields.resize(before);  // padding
    }
    if (const std::size_t copies = count_of_elements(inner); copies != 1) {
      record_size_ = start + product(record_size_ - start, copies);
      fields.resize(first);
      fields.push_back({.name = path, .obstacle = "several records within each record"});
    }
  }

  // A code is the byte order, a letter, the size and any unit: "<f8" or "<M8[ms]".
  void add_field(std::string_view code, const std::string& path, const Shape& inner) {
    ElementType type;
    if (code.starts_with('<')) type.order = std::endian::little;
    if (code.starts_with('>')) type.order = std::endian::big;
    code.remove_prefix(std::min(code.find_first_not_of("<>|="), code.size()));
    if (code.empty()) damaged();
    const char letter = code[0];
    code.remove_prefix(1);
    type.size = take_count(code, 0) * (letter == 'U' ? 4 : 1);
    pickled_ = pickled_ || letter == 'O';

    // In the order of ElementKind. A Boolean is a byte.
    const std::size_t kind = std::string_view("fiuMm").find(letter == 'b' ? 'u' : letter);
    std::string obstacle = "not real numbers";
    if (kind != std::string_view::npos) {
      type.kind = static_cast<ElementKind>(kind);
      type.tick = tick_of(code);
      obstacle = !type.readable()                                   ? "long doubles: save them as float64"
                 : type.kind >= ElementKind::date && type.tick == 0 ? "times without a unit"
                                                                    : "";
    }
    const std::size_t count = count_of_elements(inner);
    fields.push_back({path, inner, {type, 0, record_size_, count}, obstacle});
    record_size_ += product(count, type.size);
  }

  std::size_t stored_;
  const std::string& name_;
  std::size_t record_size_ = 0;
  bool pickled_ = false;
};

void list_fields(const std::string& array_name, const std::function<ByteStream()>& open, std::size_t stored,
                 const std::string& name, const ArrayVisitor& visit) {
  const Header header(open(), stored, name);
  for (const Field& field : header.fields) {
    Shape shape = header.shape;
    shape.insert(shape.end(), field.shape.begin(), field.shape.end());
    const auto load = [open, start = header.size, records = header.records,
                       record_size = field.layout.record_size](const RecordSink& sink) {
      ByteStream stream = open();
      stream.skip_to(start);
      stream_records(stream, records, record_size, sink);
      stream.finish();
    };
    // Within a record, the order is always C's.
    const bool row_major = header.row_major || field.layout.per_record > 1;
    visit({array_name + field.name, shape, row_major, field.layout, field.obstacle, load});
  }
}

}  // namespace

void list_npy(std::string_view bytes, const std::string& name, const ArrayVisitor& visit) {
  list_fields("data", [bytes] { return ByteStream(bytes); }, bytes.size(), name, visit);
}

void list_npz(const Archive& archive, const std::string& name, const ArrayVisitor& visit) {
  const auto shared = std::make_shared<const Archive>(archive);
  for (const Archive::Member& member : archive.members()) {
    if (!member.name.ends_with(".npy")) continue;
    list_fields(
        to_utf8(member.name.substr(0, member.name.rfind('.'))),
        [shared, member] { return shared->open(member); }, member.size, name, visit);
  }
}

}  // namespace bayeslqr
