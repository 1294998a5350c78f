// JSON for people as well as programs: a key, or a matrix's row, on each line.
#include <fmt/compile.h>

#include <cmath>
#include <ranges>
#include <type_traits>
#include <utility>

#include "bayeslqr/io.hpp"
#include "options/schema.hpp"
#include "read/text/encoding.hpp"

namespace bayeslqr {
namespace {

class JsonWriter {
 public:
  template <typename T>
  static std::string document(const T& root) {
    JsonWriter writer;
    writer.write(root);
    writer.put("\n");
    return fmt::to_string(writer.out_);
  }

  void operator()(std::string_view key, const auto& value) {
    next_line();
    fmt::format_to(fmt::appender(out_), FMT_COMPILE("\"{}\": "), key);
    write(value);
  }

  void constant(std::string_view key, std::string_view value) { (*this)(key, std::string(value)); }

 private:
  void put(std::string_view text) { out_.append(text); }

  void indent() {
    put("\n");
    for (int level = 0; level < depth_; ++level) put("  ");
  }

  void next_line() {
    if (!first_) put(",");
    first_ = false;
    indent();
  }

  void block(std::string_view open, std::string_view close, const auto& write_lines) {
    put(open);
    ++depth_;
    first_ = true;
    write_lines();
    --depth_;
    if (!first_) indent();
    first_ = false;
    put(close);
  }

  void one_line(const auto& items) {
    put("[");
    std::string_view separator;
    for (const auto& item : items) {
      put(std::exchange(separator, ", "));
      write(item);
    }
    put("]");
  }

  void one_a_line(const auto& items, const auto& write_item) {
    block("[", "]", [&] {
      for (const auto& item : items) {
        next_line();
        write_item(item);
      }
    });
  }

  void write(double number) {
    if (!std::isfinite(number)) return put("null");
    fmt::format_to(fmt::appender(out_), FMT_COMPILE("{}"), number);
    if (number == std::trunc(number) && std::abs(number) < 1e16) put(".0");  // or it reads as an integer
  }

  void quote(std::string_view text) {
    put("\"");
    for (const char c : to_utf8(text)) {
      if (c == '"' || c == '\\') put("\\");
      if (static_cast<unsigned char>(c) < 0x20) {
        put(fmt::format("\\u{:04x}", static_cast<int>(c)));
      } else {
        out_.push_back(c);
      }
    }
    put("\"");
  }

  void write(const std::string& text) { text.empty() ? put("null") : quote(text); }

  void write(const Vector& vector) { vector.size() == 0 ? put("null") : one_line(vector); }

  void write(const Matrix& matrix) {
    if (matrix.size() == 0) return put("null");
    one_a_line(matrix.rowwise(), [&](const auto& row) { one_line(row); });
  }

  // Without states, A, B and C are still lists.
  void write(const StateSpace& system) {
    const auto rows = [&](std::string_view key, const Matrix& matrix) {
      next_line();
      put(fmt::format("\"{}\": ", key));
      one_a_line(std::views::iota(Index{0}, matrix.rows()),
                 [&](Index i) { one_line(Vector(matrix.row(i))); });
    };
    block("{", "}", [&] { fields(rows, const_cast<StateSpace&>(system)); });
  }

  void write(const std::map<std::string, double>& numbers) {
    if (numbers.empty()) return put("null");
    block("{", "}", [&] {
      for (const auto& [key, number] : numbers) {
        next_line();
        quote(key);
        put(": ");
        write(number);
      }
    });
  }

  template <typename T>
  void write(const std::optional<T>& value) {
    value ? write(*value) : put("null");
  }

  template <typename T>
  void write(const std::vector<T>& items) {
    if constexpr (std::is_aggregate_v<T>) {
      one_a_line(items, [&](const T& item) { write(item); });
    } else {
      one_line(items);
    }
  }

  template <typename T>
  void write(const T& value) {
    if constexpr (std::is_integral_v<T>) {
      put(fmt::format("{}", value));
    } else if constexpr (std::is_enum_v<T>) {
      quote(to_string(value));
    } else {
      block("{", "}", [&] { fields(*this, const_cast<T&>(value)); });  // the reader shares `fields`
    }
  }

  fmt::memory_buffer out_;
  int depth_ = 0;
  bool first_ = true;
};

}  // namespace

std::string to_json(const Design& design) { return JsonWriter::document(consistent(design)); }
std::string to_json(const ModelSet& models) { return JsonWriter::document(models); }
std::string to_json(const Identification& identification) { return JsonWriter::document(identification); }
std::string to_json(const Excitation& excitation) { return JsonWriter::document(excitation); }

}  // namespace bayeslqr
