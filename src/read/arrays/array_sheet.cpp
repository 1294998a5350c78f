#include "read/arrays/array_sheet.hpp"

#include <algorithm>
#include <limits>
#include <map>

#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

constexpr Index most_columns = 100'000;

class ArraySheet : public Sheet {
 public:
  ArraySheet(const std::string& file_name, std::vector<Array> found) : found_(std::move(found)) {
    name = file_name;
    std::vector<std::string> unusable;
    for (const Array& array : found_) {
      const std::string obstacle = add_columns(array);
      if (!obstacle.empty() && unusable.size() < 20) {
        unusable.push_back(fmt::format("{} ({})", excerpt(array.name), obstacle));
      }
    }
    if (!unusable.empty()) remark = fmt::format(" These cannot be used: {}.", fmt::join(unusable, ", "));
    if (columns.empty()) {
      refuse(
          "{}: it has no arrays of samples.{} Save the signals as plain arrays, with a row for each sample.",
          name, remark);
    }
  }

  Cells read(const std::vector<Request>& requests) override {
    const Index rows = signals_[requests[0].column].samples;
    std::map<const Array*, std::vector<Index>> slots;
    for (Index slot = 0; slot < std::ssize(requests); ++slot) {
      check_length(requests[slot], requests[0]);
      slots[signals_[requests[slot].column].array].push_back(slot);
    }
    require_room(rows, std::ssize(requests));
    Cells cells{Matrix::Constant(rows, std::ssize(requests), std::numeric_limits<double>::quiet_NaN())};
    for (const auto& [array, its_slots] : slots) {
      const Signal& any = signals_[requests[its_slots[0]].column];
      require_room(any.samples, any.siblings);
      const Vector elements = array->load();
      if (elements.size() != any.samples * any.siblings) {
        refuse("{}: the array '{}' is damaged. Save the file again.", name, excerpt(array->name));
      }
      for (const Index slot : its_slots) {
        const Signal& signal = signals_[requests[slot].column];
        for (Index k = 0; k < signal.samples; ++k)
          cells.values(k, slot) = elements(signal.start + k * signal.stride);
        cells.dated = cells.dated || (array->in_seconds && requests[slot].content == Content::time);
      }
    }
    return cells;
  }

 private:
  struct Signal {
    const Array* array;
    Index samples;
    Index siblings;  // the array's signals, this one included
    Index start;
    Index stride;
  };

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
      signals_.push_back({&array, samples, count, interleaved ? j : j * samples, interleaved ? count : 1});
    }
    return "";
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

  std::vector<Array> found_;
  std::vector<Signal> signals_;  // for each column
};

}  // namespace

std::unique_ptr<Sheet> sheet_of_arrays(const std::string& name, std::vector<Array> arrays) {
  return std::make_unique<ArraySheet>(name, std::move(arrays));
}

}  // namespace bayeslqr
