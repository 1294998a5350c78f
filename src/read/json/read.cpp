// Each format's reader: its version, its required keys and the sizes of its matrices.
#include "bayeslqr/io.hpp"
#include "control/state_space.hpp"
#include "read/json/reader.hpp"
#include "read/text/encoding.hpp"
#include "support/limits.hpp"

namespace bayeslqr {
namespace {

void check_format(const JsonReader& root, std::string_view format, const std::string& origin) {
  std::string found;
  root("format", found);
  if (found.empty() || found == format ||
      (format == design_formats.back() && std::ranges::count(design_formats, found) > 0))
    return;
  if (found.starts_with(format.substr(0, format.find('/') + 1))) {
    refuse("{}: its format is {}, and this version ({}) reads only up to {}. Use a newer bayeslqr.", origin,
           excerpt(found), version(), format);
  }
  refuse("{}: its format is {}, but a {} file is needed here.", origin, excerpt(found), format);
}

nlohmann::json parse(std::string_view bytes, std::string_view format, const std::string& origin) {
  require_memory(4.0 * static_cast<double>(bytes.size()), "Reading " + origin, "Use fewer models.");
  std::string storage;
  std::string_view text = narrow_text(bytes, storage);
  if (!is_utf8(text)) text = storage = to_utf8(text);
  if (trim(text).empty()) refuse("{}: it is empty. A {} file is needed here.", origin, format);
  nlohmann::json document;
  try {
    document = nlohmann::json::parse(text, nullptr, /*allow_exceptions=*/true, /*ignore_comments=*/true);
  } catch (const nlohmann::json::exception& error) {
    std::string_view cause = error.what();
    cause.remove_prefix(cause.find(' ') + 1);  // the library's code for the error
    refuse("{}: it is not valid JSON: {}. A {} file is needed here, with finite numbers only.", origin,
           to_utf8(cause.substr(0, 240)), format);
  }
  if (!document.is_object())
    refuse("{}: it must be one JSON object, {{...}}, in the format {}.", origin, format);
  check_format({document, origin}, format, origin);
  return document;
}

struct Checker {
  const std::string& origin;
  std::string prefix;  // the path to the keys

  void present(const Matrix& matrix, std::string_view key) const {
    if (matrix.size() == 0) refuse("{}: {}{} is missing. Give it as a list of rows.", origin, prefix, key);
  }

  void shape(const Matrix& matrix, std::string_view key, Index rows, Index columns,
             std::string_view why) const {
    if (matrix.size() == 0 || (matrix.rows() == rows && matrix.cols() == columns)) return;
    refuse("{}: {}{} is {} x {}. It must be {} x {}, {}.", origin, prefix, key, matrix.rows(), matrix.cols(),
           rows, columns, why);
  }

  void length(Index size, std::string_view key, Index wanted, std::string_view each) const {
    if (size == 0 || size == wanted) return;
    refuse("{}: {}{} has length {}. It must have length {}, one for each {}.", origin, prefix, key, size,
           wanted, each);
  }

  void plant(const Matrix& A, Matrix& B) const {
    present(A, "A");
    present(B, "B");
    if (B.rows() == 1 && B.cols() == A.rows()) B.resize(A.rows(), 1);  // a flat list, for one input
    shape(A, "A", A.rows(), A.rows(), "square");
    shape(B, "B", A.rows(), B.cols(), "with a row for each state");
  }

  void timing(const std::optional<double>& dt, const Rates& rates) const {
    if (dt && !(*dt > 0)) refuse("{}: dt is {}. It must be a sample time above 0, or null.", origin, *dt);
    if (rates.cutoff && !(*rates.cutoff > 0)) refuse("{}: rates.cutoff must be above 0, or null.", origin);
  }

  void indices(const std::vector<Index>& states, std::string_view key, Index count) const {
    for (const Index state : states) {
      if (state < count) continue;
      refuse("{}: {} names state {}, but there are {}, counted from 0.", origin, key, state, count);
    }
  }
};

void check_models(ModelSet& set, const std::string& origin) {
  if (set.models.empty()) return;
  const Model& first = set.models.front();
  for (std::size_t i = 0; i < set.models.size(); ++i) {
    Model& model = set.models[i];
    const Checker check{origin, fmt::format("models[{}].", i)};
    check.plant(model.A, model.B);
    check.shape(model.A, "A", first.A.rows(), first.A.rows(), "as in the first model");
    check.shape(model.B, "B", first.B.rows(), first.B.cols(), "as in the first model");
    check.shape(model.noise_cov, "noise_cov", first.A.rows(), first.A.rows(), "like A");
  }
  const Index seen = first.A.rows() - set.hidden_states;
  if (seen < 1) refuse("{}: hidden_states must be less than the {} states of A.", origin, first.A.rows());
  const Checker check{origin};
  check.length(std::ssize(set.states), "states", seen, "state that the gain sees");
  check.length(std::ssize(set.inputs), "inputs", first.B.cols(), "column of B");
  check.timing(set.dt, set.rates);
  check.indices(set.rates.of, "rates.of", seen - std::ssize(set.rates.of));
}

/// A list without entries does not show its other size.
void shape_empty_parts(StateSpace& system) {
  if (system.A.size() + system.B.size() + system.C.size() == 0) system = static_gain(system.D);
}

void check_law(const Design& design, const std::string& origin) {
  try {
    check_controller(design);
  } catch (const InputError& error) {
    refuse("{}: {}", origin, error.what());
  }
}

void check_design(const Design& design, const std::string& origin) {
  const Checker check{origin};
  check.timing(design.dt, design.rates);
  if (is_dynamic(design)) return check_law(design, origin);
  if (design.status != Status::no_gain) check.present(design.K, "K");
  if (design.K.size() == 0) return;
  const Index n = design.K.cols();
  const Index m = design.K.rows();
  check.length(std::ssize(design.states), "states", n, "column of K");
  check.length(std::ssize(design.inputs), "inputs", m, "row of K");
  check.length(design.x0.size(), "x0", n, "column of K");
  check.length(design.u0.size(), "u0", m, "row of K");
  if (!design.x0.allFinite() || !design.u0.allFinite())
    refuse("{}: x0 and u0 must hold only numbers.", origin);
  check.shape(design.Q, "Q", n, n, "with a row for each column of K");
  check.shape(design.R, "R", m, m, "with a row for each row of K");
  const Index measured = n - std::ssize(design.integrals);
  check.indices(design.integrals, "integrals", measured);
  check.indices(design.rates.of, "rates.of", measured - std::ssize(design.rates.of));
  if (design.reference) check_law(design, origin);
}

// {"A": ..., "B": ...}, each a number for the whole block or a matrix like it.
Matrix deviations_by_block(const JsonReader& blocks, Index n, Index m, const std::string& origin) {
  const Checker check{origin, "std."};
  Matrix deviations(n, n + m);
  const auto fill = [&](std::string_view key, Index start, Index columns) {
    Matrix block;
    blocks(key, block);
    check.present(block, key);
    if (block.size() == 1) block.setConstant(n, columns, double{block(0, 0)});
    if (columns == 1 && block.size() == n) block.resize(n, 1);
    check.shape(block, key, n, columns, "or one number");
    deviations.middleCols(start, columns) = block;
  };
  fill("A", 0, n);
  fill("B", n, m);
  return deviations;
}

}  // namespace

Design design_from_json(std::string_view text, const std::string& origin) {
  const nlohmann::json document = parse(text, design_formats.back(), origin);
  const JsonReader root(document, origin);
  Design design;
  root.read(design);
  if (!root.has("status")) {
    design.status = Status::doubtful;
    design.reason = "The gain came with no verdict.";
  }
  std::string format;
  root("format", format);
  if (format.empty() || format == design_formats[0]) design.controller.reset();
  if (design.controller) shape_empty_parts(*design.controller);
  if (auto& path = design.reference; path && path->A.size() + path->B.size() + path->C.size() == 0) {
    path->B.resize(0, path->steady.cols());
    path->C.resize(path->steady.rows(), 0);
  }
  if (design.compared) shape_empty_parts(design.compared->controller);
  if (design.centre) shape_empty_parts(design.centre->controller);
  if (format == design_formats[1] && !is_dynamic(design))
    refuse("{}: a {} file needs a controller, and null for K.", origin, format);
  check_design(design, origin);
  // Gains that come without names take those of the log that they are verified on.
  return design.states.empty() && !design.pid.empty() ? design : consistent(std::move(design));
}

ModelSet models_from_json(std::string_view text, const std::string& origin) {
  const nlohmann::json document = parse(text, models_format, origin);
  ModelSet set;
  JsonReader(document, origin).read(set);
  if (set.models.empty()) {
    refuse(R"({}: it has no models. List them as {{"models": [{{"A": [[...]], "B": [[...]]}}]}}.)", origin);
  }
  check_models(set, origin);
  return set;
}

Identification identification_from_json(std::string_view text, const std::string& origin) {
  const nlohmann::json document = parse(text, models_format, origin);
  const JsonReader root(document, origin);
  if (!root.has("status")) refuse("{}: status is missing, so it is not the result of identify.", origin);
  Identification identification;
  root.read(identification);
  check_models(identification.samples, origin);
  identification.samples.warnings = identification.warnings;
  return identification;
}

Prior prior_from_json(std::string_view text, const std::string& origin) {
  const nlohmann::json document = parse(text, prior_format, origin);
  const JsonReader root(document, origin);
  const Checker check{origin};
  Model centre;
  root.read(centre);
  check.plant(centre.A, centre.B);
  const Index n = centre.A.rows();
  const Index m = centre.B.cols();

  Prior prior;
  prior.mean.resize(n, n + m);
  prior.mean << centre.A, centre.B;
  root("covariance", prior.covariance);
  if (root.has("std") && root.at("std").is_object()) {
    prior.std = deviations_by_block(root.at("std"), n, m, origin);
  } else {
    root("std", prior.std);
  }
  if ((prior.std.size() == 0) == (prior.covariance.size() == 0)) {
    refuse("{}: a prior needs exactly one of std and covariance, to say how sure it is of A and B.", origin);
  }
  if (prior.std.size() != 1) check.shape(prior.std, "std", n, n + m, "like [A B], or one number");
  if ((prior.std.array() < 0).any())
    refuse("{}: std has a negative entry. Give standard deviations.", origin);
  check.shape(prior.covariance, "covariance", prior.mean.size(), prior.mean.size(),
              "over the entries of [A B], row after row");
  return prior;
}

}  // namespace bayeslqr
