#include "flags.hpp"

#include <filesystem>

#include "bayeslqr/io.hpp"
#include "control/firmware.hpp"
#include "design/stored_law.hpp"
#include "options/names.hpp"
#include "platform/native/files.hpp"
#include "support/error.hpp"

namespace bayeslqr::cli {
namespace {

Matrix matrix(const Value& value) {
  const auto rows = value.rows();
  Matrix entries(rows.size(), rows[0].size());
  for (Index i = 0; i < entries.rows(); ++i) entries.row(i) = Vector::Map(rows[i].data(), entries.cols());
  return entries;
}

void read(const Value& value, Matrix& field) { field = matrix(value); }
void read(const Value& value, Vector& field) { field = read_list(value); }
void read(const Value& value, std::string& field) { field = value.text; }
void read(const Value& value, std::vector<std::string>& field) { field = value.names(); }
void read(const Value& /*value*/, bool& field) { field = true; }
void read(const Value& value, double& field) { field = value.number(); }
void read(const Value& value, Index& field) { field = value.integer(); }
void read(const Value& value, int& field) { field = value.small_integer(); }
void read(const Value& value, std::uint64_t& field) { field = value.seed(); }
void read(const Value& path, Prior& field) { field = prior_from_json(read_file(path.text), path.text); }
void read(const Value& value, SetpointWeight& field) {
  field = value.text == "auto" ? SetpointWeight{.tuned = true} : SetpointWeight{value.number()};
}
void read(const Value& value, Method& field) { field = method_named(value.text); }

template <typename Enum>
  requires std::is_enum_v<Enum>
void read(const Value& value, Enum& field) {
  field = static_cast<Enum>(value.choice(names_of<Enum>()));
}

void read(const Value& value, std::optional<bool>& field) {
  const std::size_t choice = value.choice({"on", "off", "auto"});
  field = choice == 2 ? std::nullopt : std::optional(choice == 0);
}

template <typename T>
void read(const Value& value, std::optional<T>& field) {
  read(value, field.emplace());
}

template <typename T>
std::string choices(const T& /*field*/) {
  if constexpr (std::is_enum_v<T>) return fmt::format("\nOne of {}", fmt::join(names_of<T>(), ", "));
  if constexpr (requires(T optional) { optional.has_value(); }) return choices(typename T::value_type{});
  return "";
}

Flag flag_for(const auto& option, auto& owner) {
  const auto make = [&](auto member) -> Flag {
    auto& field = owner.*member;
    const auto set = [&field, automatic = option.value.ends_with("|auto")](const Value& value) {
      if (automatic && value.text == "auto") {
        field = std::remove_reference_t<decltype(field)>();
      } else {
        read(value, field);
      }
    };
    std::string help(option.help);
    if (option.value == "NAME") help += choices(field);
    if (option.value == "FIRMWARE") help += fmt::format("\nOne of {}", fmt::join(firmware_names(), ", "));
    return {flag_of(option.key), std::string(option.value), help, set, std::string(option.group)};
  };
  return std::visit(make, option.member);
}

}  // namespace

Matrix read_matrix(const Value& value) { return matrix(value); }

Vector read_list(const Value& value) {
  const Matrix entries = matrix(value);
  if (entries.rows() > 1 && entries.cols() > 1) refuse("{} takes a list, like 1,2,3.", value.flag);
  return entries.reshaped();
}

Flags log_flags(LogOptions& log) {
  Flags flags;
  for (const LogOption& option : log_options()) flags.push_back(flag_for(option, log));
  return flags;
}

Flags option_flags(Options& options, Task task) {
  Flags flags;
  for (const DesignOption& option : design_options()) {
    if (option.task <= task) flags.push_back(flag_for(option, options));
  }
  return flags;
}

Flag seed_flag(std::uint64_t& seed) {
  return {"--seed", "N", "Default: 0", [&seed](const Value& value) { read(value, seed); }};
}

Flag threads_flag(int& threads) {
  return {"--threads", "N", "Default: every core. It does not change the result",
          [&threads](const Value& value) {
            threads = value.small_integer();
            if (threads < 0) refuse("--threads cannot be negative. 0 uses every core.");
          }};
}

Flag json_flag(bool& json) {
  return {"--json", "", "Print the result as JSON", [&json](const Value&) { json = true; }};
}

Flags joined(std::initializer_list<Flags> groups) {
  Flags all;
  for (const Flags& group : groups) all.insert(all.end(), group.begin(), group.end());
  return all;
}

std::variant<Design, Matrix> read_gain(const Value& value) {
  std::error_code unreadable;
  const bool numeric =
      value.text != "-" && value.text.find_first_not_of("0123456789+-−.eE,;[] ") == std::string::npos;
  const bool is_list =
      value.text.find_first_of(",;") != std::string::npos && !std::filesystem::exists(value.text, unreadable);
  if (numeric || is_list) return matrix(value);
  return design_from_json(read_file(value.text), value.text);
}

Design read_tuning(const Value& value) {
  auto given = read_gain(value);
  if (Design* design = std::get_if<Design>(&given)) return std::move(*design);
  return design_of_gains(std::get<Matrix>(given), value.flag);
}

ModelSet read_models(const std::string& path) {
  const std::string text = read_file(path);
  ModelSet models = models_from_json(text, path);
  models.sources = {source_of(path, text)};
  return models;
}

void protect_inputs(const std::string& output, const std::vector<std::string>& inputs) {
  for (const std::string& input : inputs) {
    std::error_code absent;
    if (std::filesystem::is_regular_file(output, absent) &&
        std::filesystem::equivalent(output, input, absent)) {
      refuse("{} is an input, and would be overwritten. Choose another name for the output.", output);
    }
  }
}

}  // namespace bayeslqr::cli
