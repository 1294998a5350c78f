// Fills structures from a JSON document, and names the path to whatever does not fit.
#pragma once

#include <limits>
#include <nlohmann/json.hpp>
#include <type_traits>
#include <utility>

#include "options/schema.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace bayeslqr {

/// One value of a document. A key that is absent or null leaves its field's default.
class JsonReader {
 public:
  JsonReader(const nlohmann::json& root, const std::string& origin) : value_(root), origin_(origin) {}

  bool has(std::string_view key) const { return value_.contains(key) && !value_[key].is_null(); }
  bool is_object() const { return value_.is_object(); }

  /// The key must be present.
  JsonReader at(std::string_view key) const { return {*this, value_[key], key, 0}; }

  template <typename T>
  void operator()(std::string_view key, T& field) const {
    if (has(key) || (std::is_same_v<T, double> && value_.contains(key))) at(key).read(field);
  }

  void constant(std::string_view /*key*/, std::string_view /*value*/) const {}

  /// Null is infinity.
  void read(double& number) const {
    number = value_.is_null() ? std::numeric_limits<double>::infinity() : finite_number();
  }

  void read(std::string& text) const {
    if (value_.is_null()) return;
    expect(value_.is_string(), "text in quotes");
    text = value_.get<std::string>();
  }

  void read(Vector& vector) const {
    std::vector<double> values;
    read(values);
    vector = Eigen::Map<Vector>(values.data(), std::ssize(values));
  }

  void read(std::map<std::string, double>& numbers) const {
    expect(value_.is_object(), "an object, {...}");
    for (const auto& entry : value_.items()) numbers[entry.key()] = at(entry.key()).finite_number();
  }

  /// MATLAB's jsonencode drops the brackets of scalars and vectors. They are read as one row.
  void read(Matrix& matrix) const {
    expect(value_.is_array() || value_.is_number(), "a matrix, as a list of rows");
    if (value_.empty()) return;
    const bool nested = value_.is_array() && value_[0].is_array();
    const std::size_t rows = nested ? value_.size() : 1;
    const std::size_t columns = nested ? value_[0].size() : value_.size();
    for (std::size_t i = 1; i < rows; ++i) {
      item(i).expect(value_[i].is_array(), "a row, as a list of numbers");
      if (value_[i].size() == columns) continue;
      item(i).fail(
          fmt::format("has length {}, but the first row has length {}. Give every row the same length",
                      value_[i].size(), columns));
    }
    matrix.resize(rows, columns);
    for (std::size_t i = 0; i < rows; ++i) {
      const JsonReader row = nested ? item(i) : *this;
      for (std::size_t j = 0; j < columns; ++j) matrix(i, j) = row.item(j).finite_number();
    }
  }

  template <typename T>
  void read(std::optional<T>& value) const {
    if (value_.is_null()) return;
    T present{};
    read(present);
    value = std::move(present);
  }

  /// A lone value is a list of one, which is how MATLAB writes it.
  template <typename T>
  void read(std::vector<T>& items) const {
    items.resize(value_.is_array() ? value_.size() : 1);
    for (std::size_t i = 0; i < items.size(); ++i) item(i).read(items[i]);
  }

  template <typename T>
  void read(T& value) const {
    if constexpr (std::is_same_v<T, bool>) {
      expect(value_.is_boolean(), "true or false");
      value = value_.get<bool>();
    } else if constexpr (std::is_integral_v<T>) {
      value = static_cast<T>(whole_number(std::numeric_limits<T>::max()));
    } else if constexpr (std::is_enum_v<T>) {
      value = static_cast<T>(choice(names_of<T>()));
    } else {
      expect(value_.is_object(), "an object, {...}");
      fields(*this, value);
    }
  }

 private:
  JsonReader(const JsonReader& parent, const nlohmann::json& value, std::string_view key, std::size_t index)
      : value_(value), origin_(parent.origin_), parent_(&parent), key_(key), index_(index) {}

  JsonReader item(std::size_t i) const {
    return value_.is_array() ? JsonReader(*this, value_[i], "", i) : *this;
  }

  std::string path() const {
    if (parent_ == nullptr) return "";
    const std::string above = parent_->path();
    if (key_.empty()) return fmt::format("{}[{}]", above, index_);
    return fmt::format("{}{}{}", above, above.empty() ? "" : ".", key_);
  }

  [[noreturn]] void fail(std::string_view problem) const { refuse("{}: {} {}.", origin_, path(), problem); }

  void expect(bool met, std::string_view wanted) const {
    if (!met) unexpected(wanted);
  }

  [[noreturn]] void unexpected(std::string_view wanted) const {
    const std::string found = value_.is_array()    ? "a list"
                              : value_.is_object() ? "an object"
                                                   : excerpt(value_.dump());
    fail(fmt::format("is {}. It must be {}", found, wanted));
  }

  double finite_number() const {
    expect(value_.is_number(), "a number");
    return value_.get<double>();
  }

  std::uint64_t whole_number(std::uint64_t largest) const {
    const double number = finite_number();
    const bool whole =
        value_.is_number_unsigned() || (number >= 0 && number < 1e18 && number == std::trunc(number));
    if (!whole || value_.get<std::uint64_t>() > largest) {
      unexpected(fmt::format("a whole number from 0 to {}", largest));
    }
    return value_.get<std::uint64_t>();
  }

  std::size_t choice(const std::vector<std::string>& names) const {
    for (std::size_t i = 0; i < names.size(); ++i) {
      if (value_ == names[i]) return i;
    }
    unexpected(fmt::format("one of {}", fmt::join(names, ", ")));
  }

  const nlohmann::json& value_;
  const std::string& origin_;
  const JsonReader* parent_ = nullptr;
  std::string_view key_;  // empty for an item of a list
  std::size_t index_ = 0;
};

}  // namespace bayeslqr
