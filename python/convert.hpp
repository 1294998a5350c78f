// The library's structures to and from Python dicts. The keys are those of the JSON formats, and matrices
// are numpy arrays.
#pragma once

#include <nanobind/eigen/dense.h>
#include <nanobind/nanobind.h>
#include <nanobind/stl/string.h>

#include <optional>
#include <type_traits>
#include <vector>

#include "bayeslqr/export.hpp"
#include "options/schema.hpp"
#include "read/typed_table.hpp"
#include "support/error.hpp"

namespace bayeslqr {

namespace nb = nanobind;

// What has no JSON form.

constexpr TableTypes::Kind last_value(TableTypes::Kind /*any*/) { return TableTypes::Kind::utc_date; }
inline std::string to_string(TableTypes::Kind kind) {
  return std::array{"number", "text", "duration", "date", "utc_date"}.at(static_cast<std::size_t>(kind));
}

void fields(auto& key, TableTypes::Column& column) {
  key("kind", column.kind);
  key("origin", column.origin);
  key("text", column.text);
}

void fields(auto& key, ExciteOptions& options) {
  key("amplitude", options.amplitude);
  key("duration", options.duration);
  key("levels", options.levels);
  key("dt", options.dt);
  key("input", options.inputs);
}

void fields(auto& key, TypedTable& table) {
  key("name", table.name);
  key("columns", table.columns);
  key("values", table.values);
  key("types", table.types);
  key("run_starts", table.run_starts);
}

void fields(auto& key, Rollout& rollout) {
  key("x", rollout.x);
  key("u", rollout.u);
}

void fields(auto& key, OtherColumns& others) {
  key("names", others.names);
  key("rollout", others.rollout);
  key("first_row", others.first_row);
  key("values", others.values);
}

void fields(auto& key, Data& data) {
  key("rollouts", data.rollouts);
  key("states", data.states);
  key("inputs", data.inputs);
  key("dt", data.dt);
  key("rates", data.rates);
  key("warnings", data.warnings);
  key("sources", data.sources);
  key("log", data.log);
  key("state_columns", data.state_columns);
  key("start_times", data.start_times);
  key("exogenous", data.exogenous);
  key("exogenous_values", data.exogenous_values);
  key("others", data.others);
  key("logged_setpoints", data.logged_setpoints);
  key("units", data.units);
  key("full_power", data.full_power);
}

void fields(auto& key, ExportOptions& options) {
  key("name", options.name);
  key("single_precision", options.single_precision);
  key("input_min", options.limits.min);
  key("input_max", options.limits.max);
  key("compensate", options.compensate);
  key("no_compensate", options.no_compensate);
}

constexpr Language last_value(Language /*any*/) { return Language::python; }
inline std::string to_string(Language language) {
  return language == Language::c ? "c" : language == Language::matlab ? "matlab" : "python";
}

template <typename T>
concept Dense = std::is_same_v<T, Matrix> || std::is_same_v<T, Vector>;

/// Names come from other people's files, so bytes that are not UTF-8 are replaced and not refused.
inline nb::str python_text(std::string_view text) {
  PyObject* decoded = PyUnicode_DecodeUTF8(text.data(), text.size(), "replace");
  if (decoded == nullptr) throw nb::python_error();
  return nb::steal<nb::str>(decoded);
}

/// An empty string, matrix or optional becomes None, as it becomes null in JSON.
class DictWriter {
 public:
  void operator()(const char* key, auto& value) { dict_[key] = write(value); }
  void constant(const char* /*key*/, std::string_view /*value*/) const {}

  template <typename T>
  static nb::object write(std::optional<T>& value) {
    return value ? write(*value) : nb::none();
  }

  template <typename T>
  static nb::object write(std::vector<T>& items) {
    nb::list list;
    for (T& item : items) list.append(write(item));
    return list;
  }

  static nb::object write(std::map<std::string, double>& numbers) {
    nb::dict dict;
    for (const auto& [key, number] : numbers) dict[python_text(key)] = number;
    return dict;
  }

  template <typename T>
  static nb::object write(T& value) {
    if constexpr (Dense<T>) {
      return value.size() == 0 ? nb::none() : nb::cast(value, nb::rv_policy::copy);
    } else if constexpr (std::is_same_v<T, std::string>) {
      return value.empty() ? nb::none() : nb::object(python_text(value));
    } else if constexpr (std::is_enum_v<T>) {
      return python_text(to_string(value));
    } else if constexpr (std::is_arithmetic_v<T>) {
      return nb::cast(value);
    } else {
      DictWriter writer;
      fields(writer, value);
      return writer.dict_;
    }
  }

 private:
  nb::dict dict_;
};

/// A key that is absent or None leaves its field's default.
class DictReader {
 public:
  explicit DictReader(nb::handle dict) : dict_(nb::cast<nb::dict>(dict)) {}

  void operator()(const char* key, auto& field) const {
    if (dict_.contains(key) && !dict_[key].is_none()) read(key, nb::object(dict_[key]), field);
  }
  void constant(const char* /*key*/, std::string_view /*value*/) const {}

  template <typename T>
  static T read(nb::handle source) {
    T value;
    read("argument", source, value);
    return value;
  }

 private:
  template <typename T>
  static void read(const char* key, nb::handle source, std::optional<T>& value) {
    T present{};
    read(key, source, present);
    value = std::move(present);
  }

  template <typename T>
  static void read(const char* key, nb::handle source, std::vector<T>& items) {
    for (const nb::handle item : source) {
      T& value = items.emplace_back();
      if (!std::is_same_v<T, std::string> || !item.is_none()) read(key, item, value);  // None is empty text
    }
  }

  template <typename T>
  static void read(const char* key, nb::handle source, T& value) {
    if constexpr (std::is_enum_v<T>) {
      const std::vector<std::string> names = names_of<T>();
      for (std::size_t i = 0; i < names.size(); ++i) {
        value = static_cast<T>(i);
        if (source.equal(python_text(names[i]))) return;
      }
      unexpected(key, source, fmt::format("one of {}", fmt::join(names, ", ")));
    } else if constexpr (Dense<T> || std::is_same_v<T, std::string> || std::is_arithmetic_v<T>) {
      if (!nb::try_cast(source, value)) unexpected(key, source, kind<T>());
    } else {
      const DictReader reader(source);
      fields(reader, value);
    }
  }

  template <typename T>
  static const char* kind() {
    if (Dense<T>) return "an array of numbers";
    if (std::is_same_v<T, bool>) return "True or False";
    if (std::is_integral_v<T>) return "a whole number that is neither negative nor huge";
    return std::is_floating_point_v<T> ? "a number" : "text";
  }

  [[noreturn]] static void unexpected(const char* key, nb::handle source, std::string_view wanted) {
    refuse("{} is {}. It must be {}.", key, nb::repr(source).c_str(), wanted);
  }

  nb::dict dict_;
};

}  // namespace bayeslqr
