// NumPy's .npy format, and .npz, which is a zip archive of such files.
#include <zip.h>

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cstdint>
#include <limits>

#include "read/arrays/array_sheet.hpp"
#include "read/columns.hpp"
#include "read/text/encoding.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

constexpr std::size_t npos = std::string_view::npos;
constexpr std::size_t longest_header = 1U << 16U;

// Returns the first bytes of a .npy file: as many as asked for, or all that it has.
using ByteSource = std::function<std::string(std::size_t count)>;

[[noreturn]] void damaged(const std::string& name) {
  refuse("{}: it is damaged or cut short. Save or copy it again.", name);
}

// An element's type, from a code such as "<f8" or "<M8[ms]", and its place within a record.
struct Field {
  Field(std::string_view field_name, std::string_view code, std::size_t start)
      : name(field_name), offset(start) {
    if (code.size() < 3) return;
    swapped = code[0] == (std::endian::native == std::endian::little ? '>' : '<');
    std::uint16_t width = 0;
    std::from_chars(code.data() + 2, code.data() + code.size(), width);
    size = code[1] == 'U' ? 4U * width : width;
    if (code[1] == 'M' || code[1] == 'm') tick = seconds_in(split_unit(code).unit);
    constexpr std::array<std::pair<std::string_view, ElementReader>, 12> readers = {
        {{"f8", element_as<double>},
         {"f4", element_as<float>},
         {"f2", element_as<Eigen::half>},
         {"i8", element_as<std::int64_t>},
         {"i4", element_as<std::int32_t>},
         {"i2", element_as<std::int16_t>},
         {"i1", element_as<std::int8_t>},
         {"u8", element_as<std::uint64_t>},
         {"u4", element_as<std::uint32_t>},
         {"u2", element_as<std::uint16_t>},
         {"u1", element_as<std::uint8_t>},
         {"b1", element_as<std::uint8_t>}}};
    for (const auto& [type, reader] : readers) {
      if (type == (tick && size == 8 ? "i8" : code.substr(1))) read = reader;
    }
  }

  Vector values_in(std::string_view records, std::size_t record_size) const {
    Vector values(records.size() / record_size);
    std::array<char, 8> bytes{};
    std::optional<std::int64_t> origin;
    for (Index i = 0; i < values.size(); ++i) {
      std::memcpy(bytes.data(), records.data() + i * record_size + offset, size);
      if (swapped) std::reverse(bytes.begin(), bytes.begin() + size);
      values(i) = tick ? seconds(std::bit_cast<std::int64_t>(bytes), origin) : read(bytes.data());
    }
    return values;
  }

  // Since the first time, subtracted as integers to keep the nanoseconds. The lowest integer is NaT.
  double seconds(std::int64_t ticks, std::optional<std::int64_t>& origin) const {
    if (ticks == std::numeric_limits<std::int64_t>::min()) return std::numeric_limits<double>::quiet_NaN();
    if (!origin) origin = ticks;
    return static_cast<double>(static_cast<std::int64_t>(static_cast<std::uint64_t>(ticks) - *origin)) *
           *tick;
  }

  std::string name;
  std::size_t offset;
  std::size_t size = 0;
  bool swapped = false;
  std::optional<double> tick;
  ElementReader read = nullptr;
};

// The header is a Python literal: {'descr': '<f8', 'fortran_order': False, 'shape': (100, 3), }.
struct Header {
  Header(std::string_view bytes, const std::string& name) {
    if (bytes.size() < 12 || !bytes.starts_with("\x93NUMPY")) damaged(name);
    const std::size_t start = bytes[6] == 1 ? 10 : 12;
    for (std::size_t i = start; i-- > 8;) size = size << 8U | static_cast<unsigned char>(bytes[i]);
    const std::string_view text = bytes.substr(start, size);
    size += start;
    if (size > bytes.size()) damaged(name);
    const auto value_of = [&](std::string_view key) {
      const std::size_t at = text.find(key);
      if (at == npos) damaged(name);
      return trim(text.substr(at + key.size()));
    };
    row_major = !value_of("'fortran_order':").starts_with("True");
    read_shape(value_of("'shape':"), name);
    read_fields(value_of("'descr':"));
  }

  void read_shape(std::string_view text, const std::string& name) {
    text = text.substr(0, text.find(')'));
    for (std::size_t at = 0; (at = text.find_first_of("0123456789")) != npos;) {
      std::size_t length = 0;
      const auto [end, error] = std::from_chars(text.data() + at, text.data() + text.size(), length);
      if (error != std::errc()) damaged(name);
      shape.push_back(length);
      text.remove_prefix(end - text.data());
    }
  }

  // One type code, or a list of ('name', 'code'). Records that nest or hold arrays get no fields.
  void read_fields(std::string_view text) {
    const auto quoted = [&] {
      text.remove_prefix(std::min(text.find('\''), text.size() - 1) + 1);
      const std::string_view word = text.substr(0, text.find('\''));
      text.remove_prefix(std::min(word.size() + 1, text.size()));
      return word;
    };
    if (text.starts_with('\'')) fields.emplace_back("", quoted(), 0);
    while (text.starts_with("[('") || text.starts_with("), ('")) {
      const std::string_view name = quoted();
      if (!text.starts_with(", '")) return fields.clear();
      const std::size_t offset = record_size();
      fields.emplace_back(to_utf8(name), quoted(), offset);
      if (!text.starts_with(')') || fields.back().size == 0) return fields.clear();
    }
  }

  std::size_t record_size() const { return fields.empty() ? 0 : fields.back().offset + fields.back().size; }

  std::size_t size = 0;
  bool row_major = true;
  std::vector<std::size_t> shape;
  std::vector<Field> fields;
};

// `stored` is the size of the .npy file.
void list_arrays(const std::string& array_name, const ByteSource& source, std::size_t stored,
                 const std::string& name, std::vector<Array>& arrays) {
  const Header header(source(longest_header), name);
  if (header.fields.empty()) arrays.push_back({.name = array_name, .obstacle = "nested records or objects"});
  double needed = static_cast<double>(header.record_size());
  for (const std::size_t length : header.shape) needed *= static_cast<double>(length);
  for (const Field& field : header.fields) {
    Array& array =
        arrays.emplace_back(Array{array_name, header.shape, header.row_major, field.tick.has_value()});
    if (!field.name.empty()) array.name += "." + field.name;
    if (field.read == nullptr) {
      array.obstacle = "not real numbers";
      continue;
    }
    if (!(static_cast<double>(header.size) + needed <= static_cast<double>(stored))) damaged(name);
    array.load = [=, start = header.size, record_size = header.record_size()] {
      require_memory(static_cast<double>(stored), "Reading " + name, "Save a part of the log.");
      const std::string bytes = source(stored + 1);  // reading to the end checks the archive's CRC
      if (bytes.size() != stored) damaged(name);
      return field.values_in(std::string_view(bytes).substr(start, static_cast<std::size_t>(needed)),
                             record_size);
    };
  }
}

std::shared_ptr<zip_t> open_archive(std::string_view bytes, const std::string& name) {
  zip_source_t* source = zip_source_buffer_create(bytes.data(), bytes.size(), 0, nullptr);
  zip_t* archive = source == nullptr ? nullptr : zip_open_from_source(source, ZIP_RDONLY, nullptr);
  if (archive != nullptr) return {archive, zip_discard};
  zip_source_free(source);
  damaged(name);
}

std::string read_member(zip_t* archive, zip_uint64_t index, std::size_t count, const std::string& name) {
  const std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> member(zip_fopen_index(archive, index, 0),
                                                                 zip_fclose);
  if (!member) damaged(name);
  // Grows with what is really there, whatever size the archive claims.
  std::string bytes;
  while (bytes.size() < count) {
    const std::size_t have = bytes.size();
    bytes.resize(std::min(count, 2 * have + longest_header));
    const zip_int64_t got = zip_fread(member.get(), bytes.data() + have, bytes.size() - have);
    if (got < 0) damaged(name);
    bytes.resize(have + got);
    if (got == 0) break;
  }
  return bytes;
}

}  // namespace

std::unique_ptr<Sheet> open_npy(std::string_view bytes, const std::string& name) {
  std::vector<Array> arrays;
  list_arrays(
      "data", [bytes](std::size_t count) { return std::string(bytes.substr(0, count)); }, bytes.size(), name,
      arrays);
  return sheet_of_arrays(name, std::move(arrays));
}

std::unique_ptr<Sheet> open_npz(std::string_view bytes, const std::string& name) {
  const std::shared_ptr<zip_t> archive = open_archive(bytes, name);
  std::vector<Array> arrays;
  for (zip_int64_t i = 0; i < zip_get_num_entries(archive.get(), 0); ++i) {
    zip_stat_t status;
    if (zip_stat_index(archive.get(), i, 0, &status) != 0 || status.name == nullptr) damaged(name);
    const std::string_view member = status.name;
    if (!member.ends_with(".npy")) continue;
    const auto source = [archive, i, name](std::size_t count) {
      return read_member(archive.get(), i, count, name);
    };
    list_arrays(to_utf8(member.substr(0, member.size() - 4)), source, status.size, name, arrays);
  }
  if (arrays.empty()) {
    refuse(
        "{}: it is a spreadsheet or a zip archive, and holds no NumPy arrays. Save the log as CSV, or unpack "
        "it.",
        name);
  }
  return sheet_of_arrays(name, std::move(arrays));
}

}  // namespace bayeslqr
