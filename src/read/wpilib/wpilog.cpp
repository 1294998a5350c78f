// WPILib's Data Log File Format, version 1. After a header come records, each with an entry's number, a time
// in microseconds and a payload. Records of entry 0 start and finish the others.
#include <algorithm>
#include <bit>
#include <map>

#include "read/damaged.hpp"
#include "read/text/encoding.hpp"
#include "read/tracks.hpp"
#include "read/wpilib/wpilib.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"
#include "support/statistics.hpp"
#include "support/text.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

/// Takes little-endian fields off the front of some bytes. Past their end, it gives zeros and is no longer
/// whole.
struct WpilogFields {
  std::string_view bytes(std::uint64_t count) {
    whole = whole && count <= rest.size();
    const std::string_view taken = rest.substr(0, whole ? count : 0);
    rest.remove_prefix(taken.size());
    return taken;
  }
  std::uint64_t number(std::size_t size) {
    std::uint64_t value = 0;
    const std::string_view digits = bytes(size);
    for (std::size_t i = digits.size(); i-- > 0;) value = value << 8U | static_cast<unsigned char>(digits[i]);
    return value;
  }
  std::string_view text() { return bytes(number(4)); }

  std::string_view rest;
  bool whole = true;
};

struct WpilogEntry {
  std::string name;
  std::string_view type;  // of one element
  bool is_array = false;
  std::string unit;
  std::size_t longest = 0;  // payload
  bool names_tests = false;

  /// 0 for what is no number.
  [[nodiscard]] std::size_t element_size() const {
    return type == "boolean" ? 1 : type == "float" ? 4 : is_one_of(type, "double int64") ? 8 : 0;
  }

  [[nodiscard]] double element(std::string_view payload, std::size_t i) const {
    WpilogFields fields{payload};
    fields.bytes(i * element_size());
    const std::uint64_t bits = fields.number(element_size());
    if (!fields.whole) return empty_cell;
    if (type == "float") return std::bit_cast<float>(static_cast<std::uint32_t>(bits));
    return type == "double" ? std::bit_cast<double>(bits)
                            : static_cast<double>(static_cast<std::int64_t>(bits));
  }
};

/// SysId's metadata is a unit's name, alone or as {"unit":"Rotation"}.
std::string unit_named_in(std::string_view metadata) {
  constexpr std::size_t longest = 40;
  if (const std::size_t key = metadata.find("\"unit\""); key != std::string_view::npos) {
    metadata.remove_prefix(std::min(metadata.find('"', key + 6), metadata.size() - 1) + 1);
    metadata = metadata.substr(0, metadata.find('"'));
  }
  const bool is_name = metadata.size() <= longest &&
                       std::ranges::all_of(metadata, [](char c) { return is_letter(c) || c == ' '; });
  return is_name ? std::string(metadata) : "";
}

/// Such as "quasistatic-forward", which WPILib writes, or "QuasistaticForward".
bool is_test(std::string_view state) {
  const std::string word = lower_case(state.substr(0, 64));
  return (word.starts_with("quasistatic") || word.starts_with("dynamic")) &&
         (word.ends_with("forward") || word.ends_with("reverse"));
}

class WpilogSheet final : public MergedSheet {
 public:
  WpilogSheet(std::string_view bytes, const std::string& file_name) {
    name = file_name;
    WpilogFields header{bytes.substr(6)};
    if (const std::uint64_t major = header.number(2) >> 8U; major != 1)
      refuse("{}: it is a WPILog of version {}, and only version 1 is read. Export it as CSV.", name, major);
    header.text();
    if (!header.whole) refuse_damaged(name, "it ends within its header");
    records_ = header.rest;
    const std::size_t lost = for_records([&](std::size_t number, double, std::string_view payload) {
      WpilogEntry& entry = entries_[number];
      entry.longest = std::max(entry.longest, payload.size());
      entry.names_tests = entry.names_tests || (entry.type == "string" && is_test(payload));
    });
    if (lost > 0) warnings.push_back(on_loss(lost));
    for (std::size_t number = 0; number < entries_.size(); ++number) add_columns(number);
    if (columns.empty()) refuse("{}: it has no entries of numbers. Check that the log was saved.", name);
    remark = " Entries of text and of structs cannot be used.";
    add_own_time();
  }

  Cells read(const std::vector<Request>& requests) override {
    const std::optional<std::size_t> of_tests =
        entry_of_tests(entries_[signals_[requests[0].column].first].name);
    std::vector<std::vector<std::pair<double, double>>> samples(requests.size());
    std::vector<std::pair<double, std::string_view>> states;
    for_records([&](std::size_t number, double time, std::string_view payload) {
      if (number == of_tests) states.emplace_back(time, payload);
      for (std::size_t slot = 0; slot < requests.size(); ++slot) {
        if (requests[slot].content == Content::time) continue;
        const auto [entry, element] = signals_[requests[slot].column];
        if (entry == number) samples[slot].emplace_back(time, entries_[number].element(payload, element));
      }
    });
    // Records may be in any order.
    const auto by_time = [](const auto& record) { return record.first; };
    std::ranges::stable_sort(states, {}, by_time);
    for (auto& own : samples) std::ranges::stable_sort(own, {}, by_time);
    const std::vector<Test> tests =
        of_tests ? tests_in(states, samples[0]) : std::vector<Test>{{-infinity, infinity}};

    std::vector<Track> tracks(requests.size());
    for (std::size_t slot = 0; slot < requests.size(); ++slot) {
      if (requests[slot].content == Content::time) continue;
      tracks[slot] = within(tests, samples[slot], requests[slot].content == Content::input);
      tracks[slot].name = fmt::format("{}, {}", name, title(requests[slot].column));
    }
    Cells cells = merge(std::move(tracks), requests);
    cells.in_seconds = cells.inputs_hold = true;
    const auto moments =
        cells.values.col(std::ranges::find(requests, Content::time, &Request::content) - requests.begin());
    for (const Test& test : tests)
      cells.run_starts.push_back(std::lower_bound(moments.begin(), moments.end(), test.from) -
                                 moments.begin());
    return cells;
  }

 private:
  struct Test {
    double from;
    double to;
  };

  [[nodiscard]] Warning on_loss(std::size_t lost) const {
    constexpr std::size_t one_record = 256;
    if (lost <= one_record)
      return warning("cut-line", {fmt::format("{}: the last record is not whole, and was left out.", name)});
    return warning(
        "damaged-log",
        {fmt::format("{}: {:.0f}% of it is damaged or follows damage, and was left out. That is {} bytes.",
                     name, 100.0 * static_cast<double>(lost) / static_cast<double>(records_.size()), lost)});
  }

  /// Calls visit(entry, seconds, payload), and returns the bytes that are no sound records. An entry that is
  /// started again is the same one.
  std::size_t for_records(const auto& visit) {
    constexpr std::uint64_t start = 0;
    constexpr std::uint64_t finish = 1;
    std::map<std::uint64_t, std::size_t> open;
    std::size_t lost = 0;
    std::uint64_t highest = 0;  // of the entries so far
    for (WpilogFields fields{records_}; !fields.rest.empty();) {
      const std::size_t before = fields.rest.size();
      const std::uint64_t sizes = fields.number(1);
      const std::uint64_t id = fields.number(1 + (sizes & 3U));
      const std::uint64_t length = fields.number(1 + (sizes >> 2U & 3U));
      const auto microseconds = static_cast<std::int64_t>(fields.number(1 + (sizes >> 4U & 7U)));
      WpilogFields payload{fields.bytes(length)};
      if (!fields.whole) return lost + before;
      if (id != 0) {
        const auto entry = open.find(id);
        const WpilogEntry* own = entry == open.end() ? nullptr : &entries_[entry->second];
        if (own != nullptr && (own->is_array || own->element_size() == 0 || own->element_size() == length)) {
          visit(entry->second, static_cast<double>(microseconds) / 1e6, payload.rest);
        } else if (id > highest || own != nullptr) {
          lost += before - fields.rest.size();
        }
        continue;
      }
      const std::uint64_t action = payload.number(1);
      const std::uint64_t subject = payload.number(4);
      if (payload.whole && action == finish) open.erase(subject);
      if (!payload.whole || action != start) continue;
      const std::string_view title = payload.text();
      const std::string_view type = payload.text();
      if (!payload.whole) refuse_damaged(name, "an entry's start cannot be read");
      const auto [known, is_new] = numbers_.try_emplace({title, type}, entries_.size());
      const bool is_array = type.ends_with("[]");
      if (is_new)
        entries_.push_back({to_utf8(title), type.substr(0, type.size() - (is_array ? 2 : 0)), is_array,
                            unit_named_in(payload.text())});
      open[subject] = known->second;
      highest = std::max(highest, subject);
    }
    return lost;
  }

  /// SysId's "position-MOTOR-MECHANISM" is "position" for short, and "NT:/arm/angle" is "angle".
  void add_columns(std::size_t number) {
    const WpilogEntry& entry = entries_[number];
    if (entry.element_size() == 0) return unusable.push_back(entry.name);
    const std::string last = entry.name.substr(entry.name.rfind('/') + 1);
    const std::size_t count =
        std::min<std::size_t>(entry.longest / entry.element_size(), entry.is_array ? max_model_states : 1);
    for (std::size_t i = 0; i < count; ++i) {
      const std::string index = entry.is_array ? fmt::format("[{}]", i) : "";
      columns.push_back(entry.name + index + (entry.unit.empty() ? "" : " (" + entry.unit + ")"));
      short_names.push_back(last.substr(0, last.find('-')) + index);
      signals_.emplace_back(number, i);
    }
  }

  /// With several mechanisms, that whose name ends the signal's.
  [[nodiscard]] std::optional<std::size_t> entry_of_tests(const std::string& signal) const {
    constexpr std::string_view usual = "sysid-test-state";
    std::vector<std::size_t> found;
    std::optional<std::size_t> own;
    for (std::size_t number = 0; number < entries_.size(); ++number) {
      const std::string& title = entries_[number].name;
      if (!entries_[number].names_tests) continue;
      found.push_back(number);
      if (title.starts_with(usual) && signal.ends_with(title.substr(usual.size())) &&
          (!own || title.size() > entries_[*own].name.size()))
        own = number;
    }
    if (own || found.empty()) return own;
    if (found.size() == 1) return found[0];
    refuse(
        "{}: both '{}' and '{}' name SysId's tests, and it is not clear which is for '{}'. Record one "
        "mechanism in each log.",
        name, excerpt(entries_[found[0]].name), excerpt(entries_[found[1]].name), excerpt(signal));
  }

  /// A test's name is logged just after its first readings, so it counts from half a sample earlier.
  static std::vector<Test> tests_in(const std::vector<std::pair<double, std::string_view>>& states,
                                    const std::vector<std::pair<double, double>>& samples) {
    std::vector<double> steps{0};
    for (std::size_t k = 1; k < samples.size(); ++k) steps.push_back(samples[k].first - samples[k - 1].first);
    const double lead = quantile(std::move(steps), 0.5) / 2;
    std::vector<Test> tests;
    std::string_view present;
    for (const auto& [time, state] : states) {
      if (state == present) continue;
      if (is_test(present)) tests.back().to = is_test(state) ? time - lead : time;
      if (is_test(state))
        tests.push_back({tests.empty() ? time - lead : std::max(time - lead, tests.back().to), infinity});
      present = state;
    }
    return tests;
  }

  /// An input that did not change when a test began has its earlier value there.
  static Track within(const std::vector<Test>& tests, const std::vector<std::pair<double, double>>& samples,
                      bool is_held) {
    constexpr double prompt = 0.05;  // seconds
    Track track;
    auto sample = samples.begin();
    for (const auto& [from, to] : tests) {
      while (sample != samples.end() && sample->first < from) ++sample;
      if (is_held && from < to && sample != samples.begin() &&
          (sample == samples.end() || sample->first > from + prompt))
        track.add(from, std::prev(sample)->second);
      for (; sample != samples.end() && sample->first < to; ++sample)
        track.add(sample->first, sample->second);
    }
    return track;
  }

  std::string_view records_;
  std::vector<WpilogEntry> entries_;
  std::map<std::pair<std::string_view, std::string_view>, std::size_t> numbers_;  // by name and type
  std::vector<std::pair<std::size_t, std::size_t>> signals_;  // each column's entry and element
};

}  // namespace

bool is_wpilog(std::string_view bytes) {
  return bytes.starts_with("WPILOG") && bytes.size() > 7 && bytes[6] < '\t';
}

std::unique_ptr<Sheet> open_wpilog(std::string_view bytes, const std::string& name) {
  return std::make_unique<WpilogSheet>(bytes, name);
}

}  // namespace bayeslqr
