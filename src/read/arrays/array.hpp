// A named array in a file, and the readers that find such.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <optional>
#include <vector>

#include "read/archive.hpp"

namespace bayeslqr {

enum class ElementKind { real, integer, natural, date, duration };

/// How one number is stored. Dates and durations are 64-bit counts of ticks.
struct ElementType {
  bool readable() const {
    return size == 8 || (kind <= ElementKind::natural && (size == 4 || size == 2)) ||
           (size == 1 && (kind == ElementKind::integer || kind == ElementKind::natural));
  }

  ElementKind kind = ElementKind::real;
  std::size_t size = 0;
  std::endian order = std::endian::native;
  double tick = 0;  ///< In seconds.
};

/// Where an array's elements are among bytes: each record has `per_record` of them, from `offset` on.
struct RecordLayout {
  static RecordLayout packed(const ElementType& type) { return {type, type.size}; }

  ElementType type;
  std::size_t record_size = 0;
  std::size_t offset = 0;
  std::size_t per_record = 1;
};

/// Is given an array's records in the order in which they are stored, some at a time.
using RecordSink = std::function<void(std::string_view records)>;

struct Array {
  std::string name;  ///< With dots for struct fields.
  std::vector<std::size_t> shape;
  bool row_major = false;
  RecordLayout layout;
  std::string obstacle;  ///< Why it cannot be used, such as "text". Empty for real numbers.
  std::function<void(const RecordSink&)> load;
};

using ArrayVisitor = std::function<void(Array)>;

/// Bounds the recursion into structs, cells and records.
inline constexpr int deepest_nesting = 16;

/// These visit each array of a file. The bytes must outlive the arrays. They throw InputError.
void list_npy(std::string_view bytes, const std::string& name, const ArrayVisitor& visit);
void list_npz(const Archive& archive, const std::string& name, const ArrayVisitor& visit);

/// Passes on `count` records, or as many as the stream has.
void stream_records(ByteStream& stream, std::size_t count, std::size_t record_size, const RecordSink& sink);

/// A number that need not be aligned.
template <typename T>
T stored_as(const char* bytes, std::endian order) {
  std::array<char, sizeof(T)> copy;
  std::memcpy(copy.data(), bytes, sizeof(T));
  if (order != std::endian::native) std::ranges::reverse(copy);
  return std::bit_cast<T>(copy);
}

}  // namespace bayeslqr
