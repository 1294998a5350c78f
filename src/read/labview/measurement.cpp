#include "read/labview/measurement.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "read/labview/segments.hpp"
#include "read/text/encoding.hpp"
#include "read/text/rows.hpp"
#include "support/columns.hpp"
#include "support/error.hpp"
#include "support/text.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

using namespace labview;

constexpr std::string_view pair_by_row = "pair them by row with --time none and --dt";

double seconds_per_x(const Channel& channel) { return seconds_in(channel.x_unit).value_or(1); }

// How much later one channel starts than another. Depending on a setting, X either runs on through the file,
// or starts anew at each stamp.
double lateness(double x, const Channel& channel, double earlier_x, const Channel& earlier) {
  if (x != earlier_x || !channel.stamp || !earlier.stamp) return x - earlier_x;
  return channel.stamp->seconds_since(*earlier.stamp) / seconds_per_x(channel);
}

bool share_a_clock(const Channel& a, const Channel& b) {
  const double step = a.delta_x.value_or(0);
  return a.delta_x == b.delta_x && a.x_unit == b.x_unit && std::abs(lateness(a.x0, a, b.x0, b)) <= step / 2;
}

// Puts segments on one time axis.
class Timeline {
 public:
  // `x` is the segment's own, and `derived` says that it was worked out from Delta_X.
  void append(Eigen::Ref<Vector> x, const Channel& channel, bool derived) {
    const auto first = std::find_if(x.begin(), x.end(), [](double value) { return !std::isnan(value); });
    if (first == x.end()) return;
    double start = *first;
    if (last_ == nullptr) {
      if (channel.stamp) origin_ = channel.stamp->seconds_since({}) - start * seconds_per_x(channel);
    } else {
      double late = lateness(*first, channel, last_x_, *last_);
      // A segment follows on from the last where only rounding says otherwise.
      constexpr double stamp_error = 1e-6;
      const auto rows = static_cast<double>(last_rows_);
      const double length = rows * last_->delta_x.value_or(0);
      if (derived && std::abs(late - length) <= rows * last_->delta_x_error + stamp_error) late = length;
      start = last_start_ + late;
    }
    last_ = &channel;
    last_x_ = *first;
    last_start_ = start;
    last_rows_ = x.size();
    x.array() += start - last_x_;
  }

  /// As Cells::origin, so that files which started at different moments are joined as they should be.
  double origin() const { return origin_; }

 private:
  double origin_ = 0;
  const Channel* last_ = nullptr;
  double last_x_ = 0;
  double last_start_ = 0;
  Index last_rows_ = 0;
};

class MeasurementSheet : public Sheet {
 public:
  MeasurementSheet(std::string_view bytes, const std::string& file_name, const LogOptions& options) {
    name = file_name;
    file_ = split_into_segments(narrow_text(bytes, converted_), name);
    for (const Segment& segment : file_.segments) {
      for (const Key& key : keys_of(segment)) {
        if (numbers_.try_emplace(key, std::ssize(channels_)).second) channels_.push_back(key.channel);
      }
    }
    for (const Channel* channel : channels_) columns.push_back(heading_of(*channel));
    columns = decode_names(columns, names_asked_for(options));
    if (has_placeholder_for_time()) {
      lacks_time_ = !options.dt;
      return;
    }
    // By this name X is the time without a flag, though less surely than a channel that is called time.
    if (columns_named({columns[0]}, options.time).empty() && columns_named(columns, "timestamp").empty())
      columns[0] = "timestamp";
    if (channels_.size() > 1 && !channels_[1]->x_unit.empty())
      columns[0] += " (" + to_utf8(channels_[1]->x_unit) + ")";
  }

  Cells read(const std::vector<Request>& requests) override {
    Cells cells;
    Timeline timeline;
    std::vector<Matrix> parts;
    for (const Segment& segment : file_.segments) {
      const std::vector<Request> own = requests_in(segment, requests);
      if (!own.empty()) parts.push_back(read_segment(segment, own, timeline, cells.warnings));
    }
    cells.values = stacked(parts, std::ssize(requests));
    cells.origin = timeline.origin();
    const auto time = std::ranges::find(requests, Content::time, &Request::content);
    // Without a label, X is in seconds.
    cells.in_seconds = time != requests.end() && channels_[time->column]->is_x() &&
                       split_unit(columns[time->column]).unit.empty();
    if (lacks_time_ && time == requests.end()) {
      cells.warnings.push_back(warning(
          "sample-time",
          {.text = fmt::format(
               "{}: it has no X values, and its Delta_X of 1 is what LabVIEW writes for single samples.",
               name),
           .cure = {"Give the sample time with --dt.", "--dt"}}));
    }
    return cells;
  }

  std::string place(Index row) const override {
    const auto& [first_row, first_line] = *std::prev(first_lines_.upper_bound(row));
    return fmt::format("line {}", first_line + row - first_row);
  }

 private:
  // Segments may hold different channels, so a channel is known by its name, and its count among namesakes.
  struct Key {
    bool operator<(const Key& other) const {
      return std::tie(channel->name, count) < std::tie(other.channel->name, other.count);
    }

    const Channel* channel;
    int count;
  };

  bool has_placeholder_for_time() const {
    const Segment& first = file_.segments[0];
    return file_.segments.size() == 1 && !first.x_is_written && first.has_one_sample &&
           first.channels.size() > 1 && first.channels[1].delta_x == 1;
  }

  static std::vector<Key> keys_of(const Segment& segment) {
    std::map<std::string_view, int> counts;
    std::vector<Key> keys;
    keys.reserve(segment.channels.size());
    for (const Channel& channel : segment.channels) keys.push_back({&channel, counts[channel.name]++});
    return keys;
  }

  // A channel of times may have been left with the default label, Volts.
  static std::string heading_of(const Channel& channel) {
    const bool misleads = is_one_of(lower_case(channel.name), "t time") && !seconds_in(channel.unit);
    if (channel.unit.empty() || misleads || !split_unit(channel.name).unit.empty()) return channel.name;
    return channel.name + " (" + channel.unit + ")";
  }

  std::string where(const Segment& segment) const {
    return fmt::format("{}, line {}", name, segment.stretches[0].first_line);
  }

  static std::string quoted(const Channel& channel) { return "'" + excerpt(to_utf8(channel.name)) + "'"; }

  // With the segment's own column numbers. None where it is of other channels.
  std::vector<Request> requests_in(const Segment& segment, std::vector<Request> requests) const {
    std::map<Index, Index> own;
    for (const Key& key : keys_of(segment)) own[numbers_.at(key)] = key.channel - segment.channels.data();
    const Channel* present = nullptr;
    const Channel* absent = nullptr;
    for (Request& request : requests) {
      const Channel& wanted = *channels_[request.column];
      const auto found = own.find(request.column);
      if (found == own.end()) {
        absent = &wanted;
        continue;
      }
      request.column = found->second;
      if (!wanted.is_x()) present = &wanted;
      if (const std::string& unit = segment.channels[request.column].unit; unit != wanted.unit) {
        refuse("{}: {} changes its unit from '{}' to '{}'. Save each part as a file of its own.",
               where(segment), quoted(wanted), excerpt(to_utf8(wanted.unit)), excerpt(to_utf8(unit)));
      }
    }
    if (absent != nullptr && present != nullptr) {
      refuse("{}: this segment has {} but not {}. Choose channels that were logged together.", where(segment),
             quoted(*present), quoted(*absent));
    }
    return absent == nullptr ? requests : std::vector<Request>();
  }

  Matrix read_segment(const Segment& segment, std::vector<Request> requests, Timeline& timeline,
                      std::vector<Warning>& warnings) {
    const auto is_x = [&](const Request& request) { return segment.channels[request.column].is_x(); };
    const auto time = std::ranges::find(requests, Content::time, &Request::content);
    std::vector<Index> signals;
    for (const Request& request : requests) {
      if (request.content != Content::time && !is_x(request)) signals.push_back(request.column);
    }
    if (time == requests.end() || signals.empty()) return read_rows(segment, requests, warnings);
    check_clocks(segment, signals);
    if (!is_x(*time)) return read_rows(segment, requests, warnings);

    const Channel& channel = segment.channels[signals[0]];
    const Index slot = time - requests.begin();
    const Index width = std::ssize(requests);
    const std::vector<Index> x_columns = x_columns_of(segment, signals);
    for (std::size_t i = 0; i < x_columns.size(); ++i) {
      (i == 0 ? requests[slot] : requests.emplace_back()) = Request{x_columns[i], Content::time};
    }
    Matrix values = read_rows(segment, requests, warnings);
    if (x_columns.empty()) {
      if (!(channel.delta_x > 0)) {
        refuse("{}: it has no X values, and {} has no Delta_X. Give --time none and --dt.", where(segment),
               quoted(channel));
      }
      for (Index k = 0; k < values.rows(); ++k) values(k, slot) = channel.x0 + k * *channel.delta_x;
    }
    for (Index j = width; j < values.cols(); ++j) check_x(values.col(slot), values.col(j));
    timeline.append(values.col(slot), channel, x_columns.empty());
    return values.leftCols(width);
  }

  void check_clocks(const Segment& segment, const std::vector<Index>& signals) const {
    const Channel& first = segment.channels[signals[0]];
    for (const Index column : signals) {
      const Channel& channel = segment.channels[column];
      if (!channel.x_dimension.empty() && lower_case(channel.x_dimension) != "time") {
        refuse("{}: {} is a function of {}, and not of time. Choose another channel.", where(segment),
               quoted(channel), excerpt(to_utf8(channel.x_dimension)));
      }
      if (share_a_clock(first, channel)) continue;
      refuse(
          "{}: {} and {} have different clocks: steps of {:g} and {:g}, and starts that are {:g} apart. Log "
          "each to a file of its own and use --join; or if they were sampled together, {}.",
          where(segment), quoted(first), quoted(channel), first.delta_x.value_or(0),
          channel.delta_x.value_or(0), std::abs(lateness(channel.x0, channel, first.x0, first)), pair_by_row);
    }
  }

  // Those that hold the signals' times. An X column is that of the channel after it, and of later ones only
  // where they share its clock.
  static std::vector<Index> x_columns_of(const Segment& segment, const std::vector<Index>& signals) {
    std::vector<Index> found;
    for (const Index signal : signals) {
      Index x = signal;
      while (!segment.channels[x].is_x()) --x;
      if (segment.x_is_written && share_a_clock(segment.channels[x + 1], segment.channels[signal]) &&
          std::ranges::count(found, x) == 0) {
        found.push_back(x);
      }
    }
    return found;
  }

  // For the rows that were read last.
  void check_x(const Vector& x, const Vector& other) const {
    for (Index k = 1; k < x.size(); ++k) {
      if (!(std::abs(other(k) - x(k)) > std::abs(x(k) - x(k - 1)) / 2)) continue;
      refuse(
          "{}, {}: the channels have different clocks, which read {:g} and {:g}. Log each to a file of its "
          "own "
          "and use --join; or if they were sampled together, {}.",
          name, place(rows_ - x.size() + k), x(k), other(k), pair_by_row);
    }
  }

  Matrix read_rows(const Segment& segment, const std::vector<Request>& requests,
                   std::vector<Warning>& warnings) {
    TextLayout layout{.separator = file_.separator, .decimal = file_.decimal, .ends_in_text = true};
    for (const Channel& channel : segment.channels) layout.columns.push_back(to_utf8(channel.name));
    layout.least_cells = std::ranges::max(requests, {}, &Request::column).column + 1;
    std::vector<Matrix> parts;
    for (const Stretch& stretch : segment.stretches) {
      layout.body = stretch.text;
      layout.first_line = stretch.first_line;
      Cells cells = TextSheet(layout, name).read(requests);
      std::ranges::move(cells.warnings, std::back_inserter(warnings));
      first_lines_[rows_] = stretch.first_line;
      rows_ += cells.values.rows();
      parts.push_back(std::move(cells.values));
    }
    return stacked(parts, std::ssize(requests));
  }

  Matrix stacked(std::vector<Matrix>& parts, Index width) const {
    if (parts.size() == 1) return std::move(parts[0]);
    Index rows = 0;
    for (const Matrix& part : parts) rows += part.rows();
    require_room(rows, width);
    Matrix whole(rows, width);
    rows = 0;
    for (const Matrix& part : parts) {
      whole.middleRows(rows, part.rows()) = part;
      rows += part.rows();
    }
    return whole;
  }

  std::string converted_;
  Measurement file_;
  std::map<Key, Index> numbers_;          // of the sheet's columns,
  std::vector<const Channel*> channels_;  // and where each first appears
  std::map<Index, Index> first_lines_;    // by each stretch's first row
  Index rows_ = 0;
  bool lacks_time_ = false;
};

}  // namespace

bool is_labview_measurement(std::string_view bytes) {
  constexpr std::size_t enough = 512;  // for the first two lines in any encoding
  std::string converted;
  const std::string_view start = narrow_text(bytes.substr(0, enough), converted);
  return start.starts_with("LabVIEW Measurement") && start.find("_Version") != std::string_view::npos;
}

std::unique_ptr<Sheet> open_labview_measurement(std::string_view bytes, const std::string& name,
                                                const LogOptions& options) {
  return std::make_unique<MeasurementSheet>(bytes, name, options);
}

}  // namespace bayeslqr
