#include "data/roles.hpp"

#include <algorithm>
#include <charconv>

#include "read/text/values.hpp"
#include "support/columns.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

class Selector {
 public:
  explicit Selector(const Sheet& sheet) : sheet_(sheet) {}

  Roles select(const LogOptions& options) {
    chosen_.states = take_signals(options.state, "x", "--state");
    chosen_.inputs = take_signals(options.input, "u", "--input");
    if (std::ssize(chosen_.states) > max_model_states || std::ssize(chosen_.inputs) > max_inputs) {
      refuse("{}: {} states and {} inputs were chosen, and the limits are {} and {}. Choose fewer.",
             sheet_.name, chosen_.states.size(), chosen_.inputs.size(), max_model_states, max_inputs);
    }
    if (!options.exogenous.empty()) chosen_.exogenous = take_signals(options.exogenous, "d", "--exogenous");
    if (std::ssize(chosen_.exogenous) > max_inputs)
      refuse("--exogenous has {} signals, and the limit is {}. Choose fewer.", chosen_.exogenous.size(),
             max_inputs);
    if (!options.logged_setpoint.empty()) {
      take_setpoints(options.logged_setpoint);
    } else if (const auto own = sheet_.setpoints.find(chosen_.requests[0].column);
               own != sheet_.setpoints.end() && chosen_.inputs.size() == 1 && !taken(own->second)) {
      take_setpoints({sheet_.columns[own->second]});
    }
    if (!options.rollout.empty()) {
      chosen_.rollout = take(find_one(options.rollout, "--rollout"), Content::label, "--rollout");
    }
    take_time(options.time, !options.dt);
    for (const std::string& wanted : options.rate) take_rates(wanted);
    for (const std::string& wanted : options.unwrap) take_wrapped(wanted);
    chosen_.shifts.resize(chosen_.signals());
    for (const std::string& wanted : options.shift) take_shift(wanted);
    return chosen_;
  }

  Roles select_time(const std::vector<Request>& signals, const std::string& wanted) {
    chosen_.requests = signals;
    const bool applies = wanted == "none" || std::ranges::all_of(wanted, is_digit) ||
                         !columns_named(sheet_.columns, wanted).empty();
    take_time(applies ? wanted : "", true);
    for (Index column = 0; !chosen_.time && wanted != "none" && column < std::ssize(sheet_.columns);
         ++column) {
      if (!taken(column) && sheet_.look(column) == Look::times) take_as_time(column);
    }
    return chosen_;
  }

 private:
  void take_setpoints(const std::vector<std::string>& wanted) {
    const std::vector<std::string> names = take_signals(wanted, "r", "--logged-setpoint");
    if (names.size() != chosen_.inputs.size() || names.size() > chosen_.states.size())
      refuse(
          "--logged-setpoint names {}. Name one for each of {}, and the states that they control first in "
          "--state.",
          count_of(std::ssize(names), "column"), fmt::join(chosen_.inputs, ", "));
    chosen_.exogenous.insert(chosen_.exogenous.end(), names.begin(), names.end());
    chosen_.setpoints = std::ssize(names);
  }

  void take_time(const std::string& wanted, bool by_looks) {
    std::optional<Index> time = sheet_.own_time ? sheet_.own_time : find_time(wanted);
    if (!time && wanted.empty() && by_looks) time = time_by_looks();
    if (time) take_as_time(*time);
  }

  void take_as_time(Index column) {
    chosen_.time = take(column, Content::time, "--time");
    chosen_.time_unit = split_time_unit(sheet_.columns[column]).unit;
  }

  /// A name that hints at the time comes before a column that only holds dates.
  std::optional<Index> time_by_looks() const {
    constexpr Index most_looked_at = 300;
    std::optional<Index> dates;
    for (Index column = 0; column < std::min(std::ssize(sheet_.columns), most_looked_at); ++column) {
      if (taken(column)) continue;
      const Look look = sheet_.look(column);
      if (look == Look::rising_numbers && hints_at_time(sheet_.columns[column])) return column;
      if (look == Look::rising_times && !dates) dates = column;
    }
    return dates;
  }

  std::vector<Index> by_short_name(std::string_view wanted) const {
    if (!columns_named(sheet_.columns, wanted).empty()) return {};
    std::vector<Index> members = columns_named(sheet_.short_names, wanted);
    const bool one_array = !sheet_.arrays.empty() && !members.empty() &&
                           sheet_.arrays[members.front()] == sheet_.arrays[members.back()];
    if (members.size() > 1 && !one_array) members.clear();
    return members;
  }

  std::vector<Index> array_named(std::string_view wanted) const {
    std::vector<Index> members = columns_named(sheet_.arrays, wanted);
    if (!members.empty() && sheet_.arrays[members.front()] != sheet_.arrays[members.back()]) members.clear();
    return members;
  }

  std::vector<Index> find(std::string_view wanted, std::string_view flag) const {
    if (std::ranges::count(sheet_.unusable, trim(wanted)) > 0)
      refuse("{}: {}: '{}' cannot be read as a signal.{}", sheet_.name, flag, excerpt(wanted), sheet_.remark);
    if (std::vector<Index> members = array_named(wanted); !members.empty()) return members;
    if (std::vector<Index> members = by_short_name(wanted); !members.empty()) return members;
    try {
      return {find_column(sheet_.columns, wanted, fmt::format("{}: {}", sheet_.name, flag))};
    } catch (const InputError& error) {
      refuse("{}{}", error.what(), sheet_.remark);
    }
  }

  bool has_name(std::string_view wanted) const {
    return !columns_named(sheet_.columns, wanted).empty() || !by_short_name(wanted).empty();
  }

  Index find_one(std::string_view wanted, std::string_view flag) const {
    const std::vector<Index> found = find(wanted, flag);
    if (found.size() > 1) {
      refuse("{}: {}: '{}' has {} columns. Name one, such as {}.", sheet_.name, flag, wanted, found.size(),
             sheet_.title(found[0]));
    }
    return found[0];
  }

  Index position_of(Index column) const {
    return std::ranges::find(chosen_.requests, column, &Request::column) - chosen_.requests.begin();
  }

  bool taken(Index column) const { return position_of(column) < std::ssize(chosen_.requests); }

  Index take(Index column, Content content, std::string_view flag) {
    if (taken(column)) {
      refuse("{}: {}: column {} is chosen twice. Give each column one role.", sheet_.name, flag,
             sheet_.title(column));
    }
    chosen_.requests.push_back({column, content});
    return std::ssize(chosen_.requests) - 1;
  }

  // x1, x2, … (or from x0), or else x alone. A hole in the numbers would drop a state unnoticed.
  std::vector<std::string> default_names(const std::string& letter, std::string_view flag) const {
    const auto exists = [&](const std::string& name) { return !array_named(name).empty() || has_name(name); };
    const auto numbered = [&](Index number) { return letter + std::to_string(number); };
    const bool in_arrays = !sheet_.arrays.empty();  // where x0 is more likely an initial state
    if (in_arrays && exists(letter)) return {letter};
    std::vector<std::string> names;
    Index next = !in_arrays && exists(numbered(0)) ? 0 : 1;
    while (next <= max_model_states + 1 && exists(numbered(next))) names.push_back(numbered(next++));
    if (next <= max_model_states && (exists(numbered(next + 1)) || exists(numbered(next + 2)))) {
      refuse("{}: there is no column '{}', though later ones exist. Name the columns with {}. {}",
             sheet_.name, numbered(next), flag, list_columns(sheet_.columns));
    }
    if (!names.empty()) return names;
    if (exists(letter)) return {letter};
    refuse("{}: there is no column '{}1' or '{}', so name the {}s with {}. {}{}", sheet_.name, letter, letter,
           flag.substr(2), flag, list_columns(sheet_.columns), sheet_.remark);
  }

  std::vector<std::string> take_signals(const std::vector<std::string>& given, const std::string& letter,
                                        std::string_view flag) {
    std::vector<std::string> names;
    for (const std::string& wanted : given.empty() ? default_names(letter, flag) : given) {
      const std::vector<Index> found = find(wanted, flag);
      const bool by_name = found.size() == 1 && has_name(wanted);
      for (const Index column : found) {
        take(column, letter == "x" ? Content::state : Content::input, flag);
        names.push_back(by_name ? std::string(trim(wanted)) : sheet_.columns[column]);
        if (names.back().empty()) names.back() = letter + std::to_string(names.size());
      }
    }
    return names;
  }

  std::optional<Index> find_time(const std::string& wanted) const {
    if (wanted == "none" && columns_named(sheet_.columns, wanted).empty()) return std::nullopt;
    if (!wanted.empty()) return find_one(wanted, "--time");
    std::optional<Index> best;
    std::pair<std::size_t, int> best_rank;
    const std::string& first_state = sheet_.columns[chosen_.requests[0].column];
    for (Index column = 0; column < std::ssize(sheet_.columns); ++column) {
      // Among nested arrays, the time is in the innermost struct around the states that has one.
      const std::string_view name = sheet_.columns[column];
      const std::size_t scope = sheet_.arrays.empty() ? 0 : name.rfind('.') + 1;
      const std::pair rank(scope, time_likeness(name.substr(scope)));
      if (rank.second > 0 && rank > best_rank && first_state.starts_with(name.substr(0, scope)) &&
          !taken(column)) {
        best = column;
        best_rank = rank;
      }
    }
    return best;
  }

  /// Among the first `count` signals, by the name that was given to it or by its column.
  std::vector<Index> signals_named(std::string_view wanted, std::string_view flag, Index count) const {
    std::vector<std::string> names(count);
    for (Index signal = 0; signal < count; ++signal) names[signal] = chosen_.name(signal);
    std::vector<Index> signals = columns_named(names, wanted);
    if (signals.size() == 1) return signals;
    signals = find(wanted, flag);
    for (Index& column : signals) column = position_of(column);
    if (std::ranges::max(signals) < count) return signals;
    refuse("{}: {}: column '{}' is not {}. Add it to --state, or choose among: {}.", sheet_.name, flag,
           wanted, count == chosen_.signals() ? "in use" : "a state", fmt::join(names, ", "));
  }

  void take_rates(const std::string& wanted) {
    for (const Index state : signals_named(wanted, "--rate", std::ssize(chosen_.states))) {
      if (std::ranges::count(chosen_.rated, state) > 0)
        refuse("--rate: '{}' is given twice. Give it once.", wanted);
      chosen_.rated.push_back(state);
    }
  }

  void take_wrapped(std::string_view wanted) {
    std::optional<double> size;
    if (const std::size_t mark = wanted.rfind('='); mark != std::string_view::npos && !has_name(wanted)) {
      size = parse_number(trim(wanted.substr(mark + 1)), '.');
      if (!(size > 0 && std::isfinite(*size)))
        refuse("--unwrap: '{}' is not a column and a size above 0. Write it like count=4096.",
               excerpt(wanted));
      wanted = trim(wanted.substr(0, mark));
    }
    for (const Index signal : signals_named(wanted, "--unwrap", chosen_.signals()))
      chosen_.unwrapped.push_back({signal, size});
  }

  void take_shift(std::string_view wanted) {
    const std::size_t mark = wanted.rfind('=');
    std::string amount = replace_all(trim(wanted.substr(mark + 1)), "−", "-");
    if (amount.starts_with('+')) amount.erase(0, 1);
    int rows = 0;
    const auto [end, error] = std::from_chars(amount.data(), amount.data() + amount.size(), rows);
    if (mark == std::string_view::npos || error != std::errc() || end != amount.data() + amount.size())
      refuse("--shift: '{}' is not a column and a whole number of rows. Write it like u=-2.",
             excerpt(wanted));
    for (const Index signal : signals_named(trim(wanted.substr(0, mark)), "--shift", chosen_.signals())) {
      if (chosen_.shifts[signal] != 0)
        refuse("--shift: '{}' is given twice. Give it once.", chosen_.name(signal));
      chosen_.shifts[signal] = rows;
    }
  }

  const Sheet& sheet_;
  Roles chosen_;
};

}  // namespace

const std::string& Roles::name(Index signal) const {
  if (is_state(signal)) return states[signal];
  signal -= std::ssize(states);
  return signal < std::ssize(inputs) ? inputs[signal] : exogenous[signal - std::ssize(inputs)];
}

Roles with_own_time(const Sheet& sheet, const std::vector<Request>& signals, const std::string& time) {
  return Selector(sheet).select_time(signals, time);
}

Roles assign_roles(const Sheet& sheet, const LogOptions& options) { return Selector(sheet).select(options); }

}  // namespace bayeslqr
