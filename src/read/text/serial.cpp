#include "read/text/serial.hpp"

#include <algorithm>
#include <map>

#include "read/table_sheet.hpp"
#include "read/text/encoding.hpp"
#include "read/text/firmware_lines.hpp"
#include "read/text/rows.hpp"
#include "read/text/serial_line.hpp"
#include "read/tracks.hpp"
#include "support/columns.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"
#include "support/statistics.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

/// Calls visit(line, its number from 1) on those that are not blank.
void for_serial_lines(std::string_view text, Dialect dialect, const auto& visit) {
  Index number = 0;
  for (CellCursor cursor(text, ','); cursor.at() != cursor.end();) {
    ++number;
    if (const SerialLine line = parse_serial_line(cursor.finish_line(), dialect); !line.text.empty())
      visit(line, number);
  }
}

/// A monitor stamps lines as they arrive, in bursts. Then the rows are put on a straight line between its
/// pauses.
void even_out(Eigen::Ref<Vector> stamps) {
  constexpr double latency = 0.25;  // seconds
  const Index n = stamps.size();
  if (n < looked_at_rows || !stamps.allFinite()) return;
  const Vector steps = stamps.tail(n - 1) - stamps.head(n - 1);
  const double pause = 2 * latency + 2 * quantile({steps.begin(), steps.end()}, 0.9);
  Vector along(n);  // each row's number, and then its stamp, less their means over its stretch
  Vector since(n);
  for (Index first = 0, end = 1; first < n; first = end++) {
    while (end < n && std::abs(steps(end - 1)) < pause) ++end;
    const auto half = static_cast<double>(end - first - 1) / 2;
    along.segment(first, end - first).setLinSpaced(-half, half);
    since.segment(first, end - first) =
        stamps.segment(first, end - first).array() - stamps.segment(first, end - first).mean();
  }
  const double slope = along.dot(since) / along.squaredNorm();
  const Vector errors = since - slope * along;
  const bool in_bursts = 10 * ((steps.array() - slope).abs() > slope / 4).count() > n;
  if (!(slope > 0) || !in_bursts || errors.cwiseAbs().maxCoeff() > latency) return;
  const double doubt = 4 * errors.norm() / std::sqrt(static_cast<double>(n)) / along.norm();
  stamps += roundest(slope, doubt) * along - since;
}

class SerialReader {
 public:
  SerialReader(std::string_view text, Dialect dialect, const std::string& name, const LogOptions& options)
      : text_(text), dialect_(dialect), name_(name) {
    count_labels();
    choose_signals(names_asked_for(options));
  }

  std::unique_ptr<Sheet> open() {
    if (columns_.empty())
      refuse("{}: it has no readings. Check that a heater was on while it was written.", name_);
    std::unique_ptr<Sheet> sheet = 2 * own_stamps_ > readings_ ? as_tracks() : as_rows();
    if (dialect_ != Dialect::plain) {
      describe_heaters(*sheet, dialect_);
    } else if (!messages_.empty()) {
      sheet->warnings.push_back(stray_messages(name_, std::ssize(messages_), messages_[0]));
    }
    return sheet;
  }

 private:
  struct Label {
    Index order = 0;  // of its first appearance
    Index count = 0;
    std::optional<Index> column;
    std::string_view unit;
  };

  /// ESPHome has a line for each reading, at its own time.
  [[nodiscard]] bool has_own_stamp(const SerialLine& line, const SerialLine::Reading& reading) const {
    return reading.milliseconds || (dialect_ == Dialect::esphome && line.stamp);
  }

  void count_labels() {
    std::map<std::size_t, Index> widths;
    std::vector<std::string_view> before_numbers;
    for_serial_lines(text_, dialect_, [&](const SerialLine& line, Index) {
      if (line.readings.empty() && widths.empty()) before_numbers.push_back(line.text);
      if (!line.readings.empty() && line.readings[0].label.empty()) ++widths[line.readings.size()];
      for (const auto& reading : line.readings) {
        if (reading.label.empty()) continue;
        Label& label =
            labels_.try_emplace(reading.label, Label{.order = std::ssize(labels_), .unit = reading.unit})
                .first->second;
        commonest_ = std::max(commonest_, ++label.count);
        ++readings_;
        own_stamps_ += has_own_stamp(line, reading) ? 1 : 0;
      }
    });
    const auto usual = std::ranges::max_element(widths, {}, [](const auto& width) { return width.second; });
    if (usual == widths.end() || usual->second <= commonest_) return;
    labels_.clear();
    own_stamps_ = 0;
    columns_.resize(usual->first);
    for (const std::string_view line : before_numbers) {
      if (const auto words = serial_words(line); words.size() == columns_.size())
        std::ranges::transform(words, columns_.begin(), to_utf8);
    }
  }

  /// A label that seldom appears is a message, such as "Error: 5", unless it is asked for.
  void choose_signals(const std::vector<std::string>& wanted) {
    std::vector<std::pair<const std::string, Label>*> in_order(labels_.size());
    for (auto& entry : labels_) in_order[entry.second.order] = &entry;
    for (auto* entry : in_order) {
      const std::vector name{to_utf8(entry->first)};
      const auto means_it = [&](const std::string& one) { return !columns_named(name, one).empty(); };
      const bool is_rare = dialect_ == Dialect::plain &&
                           entry->second.count < std::min<Index>(commonest_, 3 + commonest_ / 50);
      if (is_rare && std::ranges::none_of(wanted, means_it)) continue;
      entry->second.column = std::ssize(columns_);
      columns_.push_back(entry->second.unit.empty()
                             ? name[0]
                             : fmt::format("{} ({})", name[0], to_utf8(entry->second.unit)));
    }
  }

  /// The label, if it is a signal's.
  [[nodiscard]] const Label* signal_of(const SerialLine::Reading& reading) const {
    const auto found = labels_.find(reading.label);
    return found != labels_.end() && found->second.column ? &found->second : nullptr;
  }

  std::unique_ptr<Sheet> as_tracks() {
    std::vector<Track> tracks(columns_.size());
    std::vector<std::vector<Index>> lines(columns_.size());
    std::optional<Moment> first_stamp;
    double last = 0;
    for_serial_lines(text_, dialect_, [&](const SerialLine& line, Index number) {
      constexpr double day = 86400;
      const Label* label = line.readings.empty() ? nullptr : signal_of(line.readings[0]);
      if (label == nullptr || !std::ranges::all_of(line.readings, [&](const auto& reading) {
            return has_own_stamp(line, reading);
          }))
        return messages_.push_back(number);
      if (!first_stamp) first_stamp = line.stamp;
      // A time of day falls back at midnight.
      if (const double since = line.stamp ? line.stamp->seconds_since(*first_stamp) : 0;
          since < last - day / 2) {
        last = since + day * std::round((last - since) / day);
      } else {
        last = since;
      }
      for (const auto& reading : line.readings) {
        tracks[*label->column].add(reading.milliseconds ? *reading.milliseconds / 1000 : last, reading.value);
        lines[*label->column].push_back(number);
      }
    });
    for (std::size_t j = 0; j < tracks.size(); ++j) {
      tracks[j].name = columns_[j];
      tracks[j].place = [own = std::move(lines[j])](Index k) { return fmt::format("line {}", own[k]); };
    }
    return std::make_unique<TrackSheet>(name_, std::move(tracks), dialect_ != Dialect::plain);
  }

  /// A row may take several lines. It ends where a label comes again, or out of its usual order, as after a
  /// lost line.
  std::unique_ptr<Sheet> as_rows() {
    const Index width = std::ssize(columns_);
    std::vector<double> cells;  // row after row, each with the monitor's stamp at its end
    std::vector<Index> lines;
    std::vector<bool> is_filled(width, true);
    Index last_order = 0;
    std::optional<Moment> first_stamp;
    for_serial_lines(text_, dialect_, [&](const SerialLine& line, Index number) {
      std::vector<std::pair<Index, double>> values;
      std::vector<Index> orders;
      for (const auto& reading : line.readings) {
        if (labels_.empty() && reading.label.empty()) values.emplace_back(values.size(), reading.value);
        const Label* label = signal_of(reading);
        if (label != nullptr) values.emplace_back(*label->column, reading.value);
        if (label != nullptr && 5 * label->count > 4 * commonest_) orders.push_back(label->order);
      }
      if (values.empty()) return messages_.push_back(number);
      if (labels_.empty() && std::ssize(values) != width) values = {{0, empty_cell}};
      if (labels_.empty() || (!orders.empty() && orders[0] < last_order) ||
          std::ranges::any_of(values, [&](const auto& value) { return is_filled[value.first]; })) {
        require_memory(3.0 * sizeof(double) * static_cast<double>(cells.size()), "Reading " + name_,
                       "Use a part of it.");
        if (!first_stamp) first_stamp = line.stamp;
        cells.resize(cells.size() + width + 1, empty_cell);
        if (line.stamp) cells.back() = line.stamp->seconds_since(*first_stamp);
        lines.push_back(number);
        is_filled.assign(width, false);
        last_order = 0;
      }
      for (const auto& [column, value] : values) {
        cells[cells.size() - 1 - width + column] = value;
        is_filled[column] = true;
      }
      if (!orders.empty()) last_order = orders.back();
    });
    auto table = std::make_unique<TypedTable>(TypedTable{{name_, columns_}});
    table->values = Matrix::Map(cells.data(), width + 1, std::ssize(lines))
                        .topRows(first_stamp ? width + 1 : width)
                        .transpose();
    if (first_stamp) {
      table->columns.emplace_back("monitor");
      table->types.resize(width);
      table->types.push_back({TableTypes::Kind::date, first_stamp->seconds_since({})});
      even_out(table->values.col(width));
    }
    return std::make_unique<TableSheet>(std::move(table), std::move(lines));
  }

  std::string_view text_;
  Dialect dialect_;
  const std::string& name_;
  std::map<std::string, Label> labels_;  // none where the lines are bare numbers
  std::vector<std::string> columns_;
  Index commonest_ = 0;
  Index readings_ = 0;
  Index own_stamps_ = 0;
  std::vector<Index> messages_;
};

/// A capture that was stopped may end within a number, which is then shorter than the same label's before it.
std::string_view without_cut_line(std::string_view text, Dialect dialect) {
  if (text.empty() || is_line_end(text.back())) return text;
  const std::vector<std::string_view> lines = last_lines(text, 50);
  const SerialLine last = parse_serial_line(lines[0], dialect);
  if (last.readings.empty()) return text;
  const auto decimals = [](std::string_view number) {
    return number.size() - std::min(number.find('.'), number.size());
  };
  const SerialLine::Reading& ending = last.readings.back();
  for (std::size_t i = 1; i < lines.size(); ++i) {
    const SerialLine line = parse_serial_line(lines[i], dialect);
    if (!line.readings.empty() && line.readings.back().label == ending.label &&
        decimals(line.readings.back().text) <= decimals(ending.text))
      return text;
  }
  return text.substr(0, text.size() - lines[0].size());
}

}  // namespace

bool is_serial_text(std::string_view bytes) {
  constexpr std::size_t sample_size = 8192;
  if (dialect_of(bytes) != Dialect::plain) return true;
  std::string converted;
  // The first bytes say what the encoding is. Both parts keep to whole characters of it.
  const std::size_t middle = bytes.size() > 2 * sample_size ? bytes.size() / 8 * 4 : 4;
  const std::string sample =
      std::string(bytes.substr(0, 4)).append(bytes.substr(std::min(middle, bytes.size()), 2 * sample_size));
  std::map<std::string, Index> labels;
  Index repeats = 0;
  Index stamped = 0;
  Index rows = 0;
  if (const std::string_view text = narrow_text(sample, converted); dialect_of(text) != Dialect::plain)
    return true;
  for_serial_lines(narrow_text(sample, converted), Dialect::plain, [&](const SerialLine& line, Index) {
    if (line.readings.empty()) {
      rows += std::ranges::count_if(serial_words(line.text), is_value) > 1 ? 1 : 0;
    } else if (line.stamp) {
      ++stamped;
    } else if (++labels[line.readings[0].label] > 1) {
      ++repeats;
    }
  });
  return repeats + stamped > rows + 1;
}

std::unique_ptr<Sheet> open_serial_text(std::string_view bytes, const std::string& name,
                                        const LogOptions& options) {
  std::string converted;
  const std::string_view text = narrow_text(bytes, converted);
  const Dialect dialect = dialect_of(text);
  const std::string_view whole = without_cut_line(text, dialect);
  std::unique_ptr<Sheet> sheet = SerialReader(whole, dialect, name, options).open();
  if (whole.size() < text.size())
    sheet->warnings.push_back(
        warning("cut-line", {fmt::format("{}: the last line is not whole, and was left out.", name)}));
  return sheet;
}

}  // namespace bayeslqr
