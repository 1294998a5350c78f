#include "read/arrays/array_sheet.hpp"

#include <cstdint>
#include <limits>
#include <map>

#include "read/damaged.hpp"
#include "read/tracks.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"
#include "support/text.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

constexpr Index most_columns = 100'000;
constexpr std::size_t most_remarks = 20;  // a screenful

// Turns one signal's elements into cells.
class Converter {
 public:
  Converter(const ElementType& type, Content content) : type_(type), is_label_(content == Content::label) {}

  /// As Cells::origin.
  double origin() const { return static_cast<double>(origin_.value_or(0)) * type_.tick; }

  double operator()(const char* bytes) {
    switch (type_.kind) {
      case ElementKind::real:
        if (type_.size == 2) return Eigen::numext::bit_cast<Eigen::half>(as<std::uint16_t>(bytes));
        return type_.size == 4 ? as<float>(bytes) : as<double>(bytes);
      case ElementKind::integer:
        return whole<std::int8_t, std::int16_t, std::int32_t, std::int64_t>(bytes);
      case ElementKind::natural:
        return whole<std::uint8_t, std::uint16_t, std::uint32_t, std::uint64_t>(bytes);
      default:
        return seconds(as<std::int64_t>(bytes));
    }
  }

 private:
  template <typename T>
  T as(const char* bytes) const {
    return stored_as<T>(bytes, type_.order);
  }

  template <typename One, typename Two, typename Four, typename Eight>
  double whole(const char* bytes) const {
    if (type_.size == 1) return as<One>(bytes);
    if (type_.size == 2) return as<Two>(bytes);
    if (type_.size == 4) return as<Four>(bytes);
    const auto value = static_cast<double>(as<Eight>(bytes));
    return is_label_ && !is_exact_label(value) ? label_for(std::to_string(as<Eight>(bytes))) : value;
  }

  // Dates count from the first, subtracted as integers to keep the nanoseconds. The lowest integer is NaT.
  double seconds(std::int64_t ticks) {
    if (ticks == std::numeric_limits<std::int64_t>::min()) return empty_cell;
    if (!origin_) origin_ = type_.kind == ElementKind::date ? ticks : 0;
    const auto since = static_cast<std::int64_t>(static_cast<std::uint64_t>(ticks) - *origin_);
    return static_cast<double>(since) * type_.tick;
  }

  ElementType type_;
  bool is_label_;
  std::optional<std::int64_t> origin_;
};

class ArraySheet : public MergedSheet {
 public:
  ArraySheet(const std::string& file_name, const LogOptions& options,
             const std::function<void(const ArrayVisitor&)>& list)
      : wants_time_(options.time.empty() && !options.dt) {
    name = file_name;
    std::vector<std::string> causes;
    list([&](Array array) {
      const std::string obstacle = add_columns(array);
      if (obstacle.empty()) return found_.push_back(std::move(array));
      unusable.push_back(array.name);
      if (causes.size() < most_remarks)
        causes.push_back(fmt::format("{} ({})", excerpt(array.name), obstacle));
      if (looks_like_time(array)) lost_time_ = fmt::format("'{}' ({})", excerpt(array.name), obstacle);
    });
    if (!causes.empty()) remark = fmt::format(" These cannot be used: {}.", fmt::join(causes, ", "));
    if (columns.empty()) {
      refuse(
          "{}: it has no arrays of samples.{} Save the signals as plain arrays, with a row for each sample.",
          name, remark);
    }
  }

  Cells read(const std::vector<Request>& requests) override {
    const auto time = std::ranges::find(requests, Content::time, &Request::content);
    rows_read_ = signals_[requests[0].column].samples;
    const auto has_own_clock = [&](const Request& request) {
      return clock_of(request.column, time->column) != time->column;
    };
    return time != requests.end() && std::ranges::any_of(requests, has_own_clock)
               ? read_apart(requests, time->column)
               : read_rows(requests);
  }

  Matrix peek(const std::vector<Index>& rows, const std::vector<Index>& wanted) const override {
    constexpr Index most_cells = 2'000'000;  // an array is converted whole
    std::vector<Request> requests;
    std::vector<Index> slots;
    for (Index j = 0; j < std::ssize(wanted); ++j) {
      if (signals_[wanted[j]].samples != rows_read_ || rows_read_ * std::ssize(slots) > most_cells) continue;
      requests.push_back({wanted[j], Content::reading});
      slots.push_back(j);
    }
    if (slots.empty() || rows_read_ > most_cells) return {};
    Matrix values = Matrix::Constant(std::ssize(rows), std::ssize(wanted), empty_cell);
    try {
      values(Eigen::indexing::all, slots) = read_rows(requests).values(rows, Eigen::indexing::all);
    } catch (const InputError&) {
      return {};  // a fault in an array that was not chosen is no fault of the log
    }
    return values;
  }

  Look look(Index column) const override {
    return kind_of(column) >= ElementKind::date ? Look::rising_times : Look::numbers;
  }

 private:
  ElementKind kind_of(Index column) const { return found_[signals_[column].array].layout.type.kind; }

  // The array in the innermost struct around a signal that is named as the chosen time is. Without one, the
  // chosen time.
  Index clock_of(Index column, Index time) const {
    const std::string& own = arrays[column];
    for (std::size_t dot = own.rfind('.'); dot != std::string::npos && dot > 0;
         dot = own.rfind('.', dot - 1)) {
      const auto found = std::ranges::find(columns, own.substr(0, dot + 1) + short_names[time]);
      if (found != columns.end()) return found - columns.begin();
    }
    return time;
  }

  // Simulink gives each struct its own time. Where those are the same, the rows are as good.
  Cells read_apart(const std::vector<Request>& requests, Index time) {
    const Cells chosen = read_rows({{time, Content::time}});
    std::vector<Track> tracks(requests.size());
    bool same = true;
    for (std::size_t slot = 0; slot < requests.size(); ++slot) {
      const Index column = requests[slot].column;
      if (column == time) continue;
      const Index clock = clock_of(column, time);
      if (clock == column) return read_rows(requests);
      const Cells own = read_rows({{clock, Content::time}, requests[slot]});
      const Vector stamps = own.values.col(0).array() + (own.origin - chosen.origin);
      const Index shared = std::min(stamps.size(), chosen.values.rows());
      const Index spare = requests[slot].content == Content::input ? 1 : 0;
      same = same && stamps.size() == shared && chosen.values.rows() - shared <= spare &&
             stamps.head(shared) == chosen.values.col(0).head(shared);
      tracks[slot].name = fmt::format("{}, {}", name, title(column));
      for (Index k = 0; k < stamps.size(); ++k) {
        if (std::isfinite(stamps(k))) tracks[slot].add(stamps(k), own.values(k, 1));
      }
    }
    if (same) return read_rows(requests);
    Cells cells = merge(std::move(tracks), requests);
    cells.dated = chosen.dated;
    cells.in_seconds = chosen.in_seconds;
    cells.origin = chosen.origin;
    return cells;
  }

  Cells read_rows(const std::vector<Request>& requests) const {
    const Index rows = signals_[requests[0].column].samples;
    std::map<std::size_t, std::vector<Index>> slots;
    for (Index slot = 0; slot < std::ssize(requests); ++slot) {
      check_length(requests[slot], requests[0]);
      slots[signals_[requests[slot].column].array].push_back(slot);
    }
    require_room(rows, std::ssize(requests));
    Cells cells{Matrix::Constant(rows, std::ssize(requests), empty_cell)};
    for (const auto& [array, its_slots] : slots) load(found_[array], requests, its_slots, cells);

    if (const auto time = std::ranges::find(requests, Content::time, &Request::content);
        time != requests.end()) {
      const ElementKind kind = kind_of(time->column);
      cells.dated = kind == ElementKind::date;
      cells.in_seconds = kind == ElementKind::duration;
    } else if (wants_time_ && !lost_time_.empty()) {
      cells.warnings.push_back(
          warning("sample-time", {.text = fmt::format("{}: the time in {} cannot be used.", name, lost_time_),
                                  .cure = {"Save it as numbers of seconds, or give --dt.", "--dt"}}));
    }
    return cells;
  }

  // Its sample k is the array's element start + k stride.
  struct Signal {
    std::size_t array;
    Index samples;
    Index siblings;  // the array's signals, this one included
    Index start;
    Index stride;
  };

  // A lone number or word under such a name is rather a sample time, or the day of the run.
  static bool looks_like_time(const Array& array) {
    return !array.obstacle.empty() && array.obstacle != "text" && array.obstacle != "empty" &&
           is_one_of(lower_case(array.name.substr(array.name.rfind('.') + 1)), "t time timestamp tout");
  }

  // Returns why not, where there are none.
  std::string add_columns(const Array& array) {
    if (!array.obstacle.empty()) return array.obstacle;
    std::vector<std::size_t> shape = array.shape;
    std::erase(shape, 1);
    if (shape.empty()) return "one number";
    if (std::ranges::min(shape) == 0) return "empty";
    if (shape.size() > 2) return "more than two dimensions: stack the rollouts, and mark them with --rollout";
    if (std::ranges::max(shape) > max_rows) return fmt::format("more than {} samples", max_rows);
    shape.resize(2, 1);
    const auto samples = static_cast<Index>(std::ranges::max(shape));
    const auto count = static_cast<Index>(std::ranges::min(shape));
    if (count > 4 * max_model_states || std::ssize(columns) + count > most_columns) return "too many signals";
    const bool interleaved = (shape[0] >= shape[1]) == array.row_major;
    const char* joint = !array.name.empty() && is_letter(array.name.back()) ? "" : "_";
    for (Index j = 0; j < count; ++j) {
      columns.push_back(count == 1 ? array.name : fmt::format("{}{}{}", array.name, joint, j + 1));
      arrays.push_back(array.name);
      short_names.push_back(array.name.substr(array.name.rfind('.') + 1));
      signals_.push_back(
          {found_.size(), samples, count, interleaved ? j : j * samples, interleaved ? count : 1});
    }
    return "";
  }

  // Keeps the signals that were asked for, as the array goes by.
  void load(const Array& array, const std::vector<Request>& requests, const std::vector<Index>& slots,
            Cells& cells) const {
    const RecordLayout& layout = array.layout;
    std::vector<Converter> converters;
    converters.reserve(slots.size());
    for (const Index slot : slots) converters.emplace_back(layout.type, requests[slot].content);
    std::vector<Index> filled(slots.size());
    Index passed = 0;
    array.load([&](std::string_view records) {
      const Index end = passed + records.size() / layout.record_size * layout.per_record;
      for (std::size_t j = 0; j < slots.size(); ++j) {
        const Signal& signal = signals_[requests[slots[j]].column];
        for (Index& k = filled[j]; k < signal.samples && signal.start + k * signal.stride < end; ++k) {
          const std::size_t i = signal.start + k * signal.stride - passed;
          cells.values(k, slots[j]) =
              converters[j](records.data() + i / layout.per_record * layout.record_size + layout.offset +
                            i % layout.per_record * layout.type.size);
        }
      }
      passed = end;
    });
    for (std::size_t j = 0; j < slots.size(); ++j) {
      if (requests[slots[j]].content == Content::time) cells.origin = converters[j].origin();
    }
    const Signal& any = signals_[requests[slots[0]].column];
    if (passed != any.samples * any.siblings)
      refuse_damaged(name, fmt::format("'{}' does not fill its shape", excerpt(array.name)));
  }

  // The inputs may stop a sample before the states.
  void check_length(const Request& request, const Request& first) const {
    const Index length = signals_[request.column].samples;
    const Index rows = signals_[first.column].samples;
    if (length == rows || (length == rows - 1 && request.content == Content::input)) return;
    refuse("{}: '{}' has {} samples, but '{}' has {}. Choose arrays that were logged together{}.", name,
           excerpt(arrays[request.column]), length, excerpt(arrays[first.column]), rows,
           request.content == Content::time ? ", or ignore the time with --time none and give --dt" : "");
  }

  bool wants_time_;
  Index rows_read_ = 0;
  std::string lost_time_;        // an array that is named like the time, and why it cannot be used
  std::vector<Array> found_;     // those that can be used
  std::vector<Signal> signals_;  // for each column
};

}  // namespace

std::unique_ptr<Sheet> sheet_of_arrays(const std::string& name, const LogOptions& options,
                                       const std::function<void(const ArrayVisitor&)>& list) {
  return std::make_unique<ArraySheet>(name, options, list);
}

void stream_records(ByteStream& stream, std::size_t count, std::size_t record_size, const RecordSink& sink) {
  require_memory(2.0 * static_cast<double>(record_size), "Reading a record", "Save plain arrays.");
  const std::size_t at_once = std::max<std::size_t>(piece_size / record_size, 1);
  for (std::size_t done = 0; done < count; done += at_once) {
    const std::string records = stream.take(std::min(at_once, count - done) * record_size);
    if (records.empty()) return;
    sink(records);
  }
}

}  // namespace bayeslqr
