#include "inference/block_choice.hpp"

#include "inference/motor.hpp"
#include "inference/nonlinearity_search.hpp"
#include "support/parallel.hpp"

namespace bayeslqr {
namespace {

/// For each state and input, the logarithm of the factor by which the squared error grows without that input.
Matrix clarity_of(const Regression& regression) {
  const Layout& layout = regression.layout;
  Matrix clarity = Matrix::Ones(layout.logged, layout.inputs);
  if (clarity.size() == 1) return clarity;
  const Matrix root = regression.root(true);
  const auto errors = [&](const Columns& regressors) -> Eigen::ArrayXd {
    return project(root, regressors, regression.targets()).residual().colwise().squaredNorm().array() + 1e-20;
  };
  const Columns all = range(0, layout.regressors());
  const Eigen::ArrayXd least = errors(all);
  parallel_for(layout.inputs, [&](Index input) {
    clarity.col(input) = (errors(without(all, layout.history(input, 0, layout.lags))) / least).log();
  });
  return clarity;
}

/// An input's blocks are fitted on the state in the same place, which a PID would control, unless the input
/// shows far more clearly in another. Of many other inputs, only those that show most there are kept. Inputs
/// past those of `clarity` are friction, and all stay.
SmallForm form_for(const Matrix& clarity, Index input, Index inputs) {
  constexpr double clear_share = 0.25;
  constexpr Index most_others = 3;
  SmallForm form{input};
  const double most = clarity.col(input).maxCoeff(&form.state);
  if (input < clarity.rows() && clarity(input, input) > clear_share * most) form.state = input;
  form.others = without(range(0, clarity.cols()), {input});
  std::ranges::stable_sort(form.others, std::greater(), [&](Index j) { return clarity(form.state, j); });
  form.others.resize(std::min(most_others, std::ssize(form.others)));
  std::ranges::sort(form.others);
  append_range(form.others, clarity.cols(), inputs - clarity.cols());
  return form;
}

std::shared_ptr<const DerivedLog> undone_by(const ScaledLog& log, const std::vector<InputBlocks>& blocks) {
  Data data = log.data();
  for (Rollout& rollout : data.rollouts) {
    for (Index j = 0; j < std::ssize(blocks) && rollout.u.rows() > 0; ++j)
      blocks[j].chain().apply(std::span(&rollout.u(0, j), rollout.u.rows()), 1, blocks[j].fit.lag());
  }
  return std::make_shared<const DerivedLog>(log, std::move(data), true);
}

class BlockChooser {
 public:
  BlockChooser(const ScaledLog& log, const Options& options, bool offset)
      : log_(log), options_(options), offset_(offset) {}

  /// The model chosen again, where its log shows a dead zone or friction.
  [[nodiscard]] Modelled with_friction(Modelled model, const std::optional<Motor>& motor) const {
    const ScaledLog& log = model.undone ? model.undone->log() : log_;
    InputNonlinearity nonlinearity = find_nonlinearity(log, model.linear_choice, motor, options_);
    if (!nonlinearity.any()) return model;
    const auto driven = std::make_shared<const DrivenLog>(log, nonlinearity);
    const ScaledLog& whole = driven->whole();
    const int lags = options_.lags.value_or(1);
    if (whole.transitions(lags) < 2 * whole.layout(lags).regressors()) return model;
    ModelChoice choice = choose_model(whole, options_, offset_);
    if (choice.obstacle) return model;
    model.nonlinearity = std::move(nonlinearity);
    model.driven = driven;
    model.choice = std::move(choice);
    return model;
  }

  /// Each input's blocks blur those of the others. So where any are found, the inputs get a second turn.
  [[nodiscard]] Modelled with_blocks(Modelled best) const {
    constexpr Index most_inputs = 8;
    constexpr Index most_states = 16;
    const Index inputs = log_.controls();
    const auto is_off = [&](auto option) { return !asked_for(options_, option).value_or(true); };
    if (inputs > most_inputs || log_.layout(1).logged > most_states ||
        (is_off(&Options::curve) && is_off(&Options::stiction) && is_off(&Options::rate_limit)))
      return best;
    const ModelChoice& linear = best.linear_choice;
    const Matrix clarity = clarity_of((linear.with_memory ? *linear.with_memory : linear.one_lag).regression);
    for (Index turn = 0; turn < inputs || (turn < 2 * inputs - 1 && best.undone); ++turn) {
      const Index input = turn % inputs;
      for (InputBlocks& proposal : proposals_for(best, input, clarity)) {
        std::vector<InputBlocks> blocks = best.blocks;
        blocks.resize(inputs);
        blocks[input] = std::move(proposal);
        if (auto other = modelled(std::move(blocks)); other && is_better(*other, best))
          best = std::move(*other);
      }
    }
    return best;
  }

 private:
  /// From the log with the other inputs' blocks undone, and with any friction as a signal of its own.
  [[nodiscard]] std::vector<InputBlocks> proposals_for(const Modelled& model, Index input,
                                                       const Matrix& clarity) const {
    constexpr int few_lags = 6;
    std::vector<InputBlocks> others = model.blocks;
    if (!others.empty()) others[input] = {};
    const auto undone = others.empty() ? nullptr : undone_by(log_, others);
    InputNonlinearity friction = model.nonlinearity;
    friction.dead_zone(input) = 0;
    const DrivenLog driven(undone ? undone->log() : log_, friction);
    const ModelChoice& choice = model.linear_choice;
    const int lags =
        choice.with_memory || choice.ruled_out ? std::clamp(surveyed_lags(driven.whole()), 2, few_lags) : 1;
    SmallForm form = form_for(clarity, input, driven.whole().layout(1).inputs);
    for (const Notch& notch : choice.bank ? choice.bank->bank.notches : std::vector<Notch>()) {
      if (!notch.is_drift()) form.tones.push_back(notch.frequency);
    }
    return propose_blocks(driven.whole(), form, lags, options_);
  }

  /// None where the log past these blocks cannot identify the plant.
  [[nodiscard]] std::optional<Modelled> modelled(std::vector<InputBlocks> blocks) const {
    const auto undone = undone_by(log_, blocks);
    const InputNonlinearity none(log_.controls(), log_.layout(1).logged);
    const auto linear = std::make_shared<const DrivenLog>(undone->log(), none);
    const ModelChoice choice = choose_model(linear->whole(), options_, offset_);
    if (choice.obstacle) return std::nullopt;
    Modelled model{std::move(blocks), undone, linear, choice, none, linear, choice};
    // Each level of a lag that varies filters the input in its own way, and a dead zone would not commute
    // with that.
    if (model.blocks[0].chain().find(varying_lag_block) != nullptr) return model;
    const auto motor = motor_model(undone->log());
    return with_friction(std::move(model), motor ? motor->motor : std::nullopt);
  }

  [[nodiscard]] bool is_better(const Modelled& other, const Modelled& best) const {
    constexpr double clear_nats = 10;
    constexpr double nats_per_size = 3;  // which were fitted to this log
    const auto count = [&](const Modelled& model, bool only_asked) {
      double sizes = 0;
      for (const InputBlocks& input : model.blocks) {
        for (const PlantBlock& block : input.chain().blocks())
          sizes += only_asked ? (options_.*block.kind->option == true ? 1 : 0)
                              : static_cast<double>(block.sizes.size());
      }
      return sizes;
    };
    if (count(other, true) != count(best, true)) return count(other, true) > count(best, true);
    const double added = count(other, false) - count(best, false);
    const auto wins = [&](const ModelChoice& choice) {
      return evidence_for(other.driven->whole(), choice, best.driven->whole(), best.choice) >
             (added > 0 ? clear_nats : 0) + nats_per_size * added;
    };
    // A wrong block leaves errors that pass for a drift or a tone, so it must also win without any new one.
    const auto notches =
        best.choice.best_bank() ? best.choice.best_bank()->bank.notches : std::vector<Notch>();
    if (!wins(other.choice)) return false;
    if (added <= 0 || !other.choice.with_memory || !other.choice.bank ||
        other.choice.bank->bank.notches.size() <= notches.size())
      return true;
    ModelChoice plainer = other.choice;
    plainer.bank->bank.notches = notches;
    plainer.with_memory = fit_bank(other.driven->whole(), *plainer.bank);
    return wins(plainer);
  }

  const ScaledLog& log_;
  const Options& options_;
  bool offset_;
};

}  // namespace

Modelled with_nonlinearities(const ScaledLog& log, Modelled plain, const std::optional<Motor>& motor,
                             const Options& options, bool offset) {
  const BlockChooser chooser(log, options, offset);
  return chooser.with_blocks(chooser.with_friction(std::move(plain), motor));
}

Columns sticking_inputs(const ScaledLog& log, Modelled plain, const Options& options, bool offset) {
  Options unasked = options;
  if (unasked.stiction == true) unasked.stiction.reset();
  unasked.curve = unasked.rate_limit = false;
  const Modelled model = BlockChooser(log, unasked, offset).with_blocks(std::move(plain));
  Columns inputs = range(0, std::ssize(model.blocks));
  std::erase_if(inputs, [&](Index j) { return model.blocks[j].chain().find(stiction_block) == nullptr; });
  return inputs;
}

}  // namespace bayeslqr
