#include "log_view.hpp"

#include "data/long_table.hpp"
#include "data/roles.hpp"
#include "platform/native/files.hpp"
#include "read/open_sheet.hpp"
#include "support/columns.hpp"
#include "support/error.hpp"

namespace bayeslqr::web {
namespace {

constexpr Index most_points = 3000;

// A value for each stride. They are the least and the greatest in turn, so that no spike is lost.
std::vector<double> thinned(const Eigen::Ref<const Vector>& values, Index stride) {
  std::vector<double> kept;
  for (Index row = 0; row < values.size(); row += stride) {
    const auto part = values.segment(row, std::min(stride == 1 ? 1 : 2 * stride, values.size() - row));
    kept.push_back(kept.size() % 2 == 0 ? part.minCoeff<Eigen::PropagateNumbers>()
                                        : part.maxCoeff<Eigen::PropagateNumbers>());
  }
  return kept;
}

void add_previews(Sheet& sheet, std::vector<Request> requests, const std::vector<std::size_t>& places,
                  nlohmann::json& columns) {
  constexpr std::size_t most_previews = 24;
  requests.resize(std::min(requests.size(), most_previews));
  try {
    const Matrix values = sheet.read(requests).values;
    for (Index j = 0; j < values.cols(); ++j)
      columns[places[j]]["preview"] = thinned(values.col(j), 1 + values.rows() / most_points);
  } catch (const InputError&) {
    return;  // the fault may be in a column that nobody chooses
  }
}

}  // namespace

nlohmann::json columns_in(const std::string& path) {
  const FileBytes file(path);
  const auto sheet = widened(open_sheet(file.view(), path, {}), {});
  nlohmann::json columns = nlohmann::json::array();
  std::vector<Request> requests;
  std::vector<std::size_t> places;
  for (Index j = 0; j < std::ssize(sheet->columns); ++j) {
    const std::string& name = sheet->columns[j];
    const Look look = sheet->look(j);
    if (look == Look::text) continue;
    const bool is_date = look == Look::times || look == Look::rising_times;
    const bool is_time = is_date || j == sheet->own_time || time_likeness(name) > 1 ||
                         (look == Look::rising_numbers && (hints_at_time(name) || time_likeness(name) > 0));
    // A name that is missing, shared or has a comma cannot stand in a list of columns.
    const bool by_name =
        columns_named(sheet->columns, name).size() == 1 && name.find_first_of(",\"") == std::string::npos;
    columns.push_back({{"title", name.empty() ? "Column " + std::to_string(j + 1) : name},
                       {"key", by_name ? name : std::to_string(j + 1)},
                       {"isTime", is_time}});
    if (is_time) continue;
    requests.push_back({j, Content::reading});
    places.push_back(columns.size() - 1);
  }
  if (requests.size() < 2)
    refuse("{}: it needs two columns of numbers beside the time, for what was measured and for the input.",
           path);
  add_previews(*sheet, std::move(requests), places, columns);
  return columns;
}

nlohmann::json traces_in(const std::vector<std::string>& paths, const LogOptions& options) {
  Data data = read_logs(paths, options);
  const std::optional<double> sample_time = data.dt;
  const FileBytes file(paths[0]);
  const bool is_timed =
      assign_roles(*widened(open_sheet(file.view(), paths[0], options), options), options).time.has_value();
  bool can_cut = true;  // unless the runs have to be laid end to end
  // --from and --to count as the time column does, whatever --dt says.
  if (is_timed && options.dt) {
    LogOptions as_logged = options;
    as_logged.dt.reset();
    try {
      data = read_logs(paths, as_logged);
    } catch (const InputError&) {
      can_cut = false;
    }
  }
  const double dt = data.dt.value_or(1);
  const double step = is_timed ? dt : dt / options.dt.value_or(dt);
  const Index states = std::ssize(data.states);
  Index rows = 0;
  for (const Rollout& rollout : data.rollouts) rows += rollout.x.rows();
  const Index stride = 1 + rows / most_points;

  std::vector<double> along;
  std::vector<std::vector<double>> signals(states + data.inputs.size());
  for (std::size_t i = 0; i < data.rollouts.size(); ++i) {
    const auto& [x, u] = data.rollouts[i];
    double start = data.start_times[i] * step / dt;
    if (!along.empty() && start <= along.back()) {
      start = along.back() + step;
      can_cut = false;
    }
    for (Index row = 0; row < u.rows(); row += stride)
      along.push_back(start + step * static_cast<double>(row));
    for (Index j = 0; j < std::ssize(signals); ++j)
      std::ranges::copy(thinned((j < states ? x.col(j) : u.col(j - states)).head(u.rows()), stride),
                        std::back_inserter(signals[j]));
  }
  return {{"along", along},      {"signals", signals},
          {"isTimed", is_timed}, {"canCut", can_cut},
          {"rows", rows},        {"dt", sample_time ? nlohmann::json(*sample_time) : nlohmann::json()}};
}

}  // namespace bayeslqr::web
