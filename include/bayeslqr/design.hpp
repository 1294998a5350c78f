// From data to a gain, and a verdict on it. The control law is u = u0 − K (x − x0) throughout.
#pragma once

#include <optional>
#include <string>
#include <tuple>
#include <vector>

#include "bayeslqr/models.hpp"
#include "bayeslqr/plant.hpp"

namespace bayeslqr {

struct Design {
  struct Cost {
    std::optional<double> mean;    ///< Over the design's models. None where one of them is unstable.
    std::optional<double> bound;   ///< The last SDP's optimal value.
    std::optional<double> median;  ///< Over the design's models. None where half of them are unstable.
    /// "lqr" for the mean of x'Qx + u'Ru, or "step-load" for its sum after a step of `disturbance`.
    std::string kind = "lqr";

    /// For `auto [mean, bound] = design.cost`.
    template <std::size_t I>
    auto& get() {
      return I == 0 ? mean : bound;
    }
    template <std::size_t I>
    const auto& get() const {
      return I == 0 ? mean : bound;
    }
  };
  struct Solver {
    bool converged = false;
    int iterations = 0;
    std::vector<double> costs;  ///< From the first stabilising gain on.
  };
  /// LQR for the least-squares model with one lag, judged on the same models as the design.
  struct Baseline {
    Matrix K;
    std::optional<double> mean_cost;
    Stability stability;
  };
  /// What is proved, as opposed to sampled. Each has been checked apart from the code that found it.
  struct Guarantees {
    /// K stabilises every model within this many standard errors of the fit, in the spectral norm.
    std::optional<double> radius;
    std::optional<bool> covers_region;  ///< With Π known: whether that is the whole confidence region.
    Matrix hull;  ///< With Options::hull: P ≻ 0 with F'PF ≺ P on the convex hull of the design's models.
  };
  /// The same kind of controller, designed for the posterior's centre alone and judged like the design.
  struct Rival {
    Matrix K;  ///< Empty where it is dynamic.
    StateSpace controller;
    std::optional<double> mean_cost;
    Stability stability;
  };
  /// How much can change at one of the plant's inputs before the loop is unstable. None means no limit.
  struct Margin {
    std::vector<std::optional<double>> gain;  ///< The least and the greatest factor.
    std::optional<double> phase;              ///< In degrees.
    std::optional<double> delay;              ///< In seconds, or in samples without a sample time.
    std::optional<double> disk;               ///< 1 / ‖S − ½‖∞, for gain and phase together.
    std::optional<double> sensitivity;        ///< The peak of |S|,
    std::optional<double> complementary;      ///< and of |T|.
    /// The highest at which the loop's gain is 1. In cycles for each sample, without a sample time.
    std::optional<double> crossover_hz;
  };
  struct Margins {
    Margin centre;
    Margin worst;  ///< What all but the worst 5% of the draws have.
  };

  /// Options::compare, judged like the design. Both costs in the ratio weigh only the states that both have.
  struct Compared {
    std::vector<Pid> pid;
    StateSpace controller;
    Cost cost;
    Stability stability;
    std::optional<Margins> margins;
    Vector input_noise;
    std::vector<Goal> goals;
    double cost_ratio = 1;     ///< The median over the design's models of its cost over the design's.
    double design_better = 0;  ///< The share of those on which the design costs less.
    std::optional<MoveFigures> move;
    std::optional<LoadFigures> load;  ///< None where it is unstable.
    std::vector<NotchFilter> notches;
  };

  /// What to record next, as excite() takes it. Times are in samples where there is no sample time.
  struct NextLog {
    double duration = 0;
    double response_time = 0;
    Vector amplitude;
    std::string command;  ///< That writes the signal.
  };

  Status status = Status::no_gain;
  std::string reason;            ///< Empty when ok.
  std::optional<Method> method;  ///< None from verify.
  Matrix K;                      ///< Inputs × states. Empty without a gain, or if it is dynamic.
  Vector x0;
  Vector u0;
  std::vector<std::string> states;  ///< The logged states, then their rates, then the integrals.
  std::vector<std::string> inputs;
  std::optional<double> dt;
  Rates rates;
  /// The states, counted from 0, that have an integral: s[k+1] = s[k] + dt (x[k] − x0), s[0] = 0, with
  /// dt = 1 where it is unknown.
  std::vector<Index> integrals;
  Matrix Q;
  Matrix R;
  Cost cost;
  std::optional<Stability> stability;
  std::optional<Fit> model;  ///< None for given models.
  Solver solver;
  std::optional<Baseline> least_squares;
  Guarantees guarantees;
  std::vector<Warning> warnings;
  Settings settings;
  /// The whole controller: s⁺ = As + B (y − x0), u = u0 + Cs + D (y − x0), where y is the logged states and
  /// x0 their part of it. The integrals are the last of s. Where there is a K, this follows from it.
  std::optional<StateSpace> controller;
  std::optional<Rival> centre;  ///< None for given models.
  std::optional<Margins> margins;
  Vector disturbance;  ///< The load that the cost assumes at each input. Empty for none.
  /// For a dynamic controller, the L of s⁺ = … + L (u applied − u wanted), without rows for the integrals.
  Matrix anti_windup;
  /// A mean cost that a dynamic controller reaches, where that is far lower.
  std::optional<double> dynamic_cost;
  /// For a PI or a PID, one for each input, or a cascade's from the outermost. `controller`, `integrals` and
  /// their `states` follow from these, and K is empty. verify() takes a design that has nothing else.
  std::vector<Pid> pid;
  std::optional<double> pi_cost;  ///< For a PID, a mean cost that a PI reaches, where that is about as low.
  std::vector<Goal> goals;
  Vector input_noise;  ///< The standard deviation that sensor noise gives each input, on the best fit.
  std::optional<ProcessModel> plant;  ///< For a single loop, where such a model is close.
  std::optional<Compared> compared;
  std::optional<Reference> reference;  ///< With Options::track, and for a PI or a PID.
  std::optional<NextLog> next_log;     ///< Where the reason or a warning asks for more data.
  std::optional<Schedule> schedule;    ///< With Options::schedule, where the plant changes with the level.
  /// Where it does, the levels that the verdict and the goals cover: a row for each of the first states.
  Matrix range;
  std::optional<MoveFigures> move;   ///< For a PID without a move, that of its step.
  std::optional<LoadFigures> load;   ///< Beside Compared::load.
  std::vector<NotchFilter> notches;  ///< After the last of `pid`.
  std::vector<FeedForwardTerm> feedforward;
  /// For a cascade on the best fit: at each outer loop's reading, and then at the input.
  std::vector<Margin> cascade_margins;
  // Mean costs that a single PID's job reaches with these, where they are far lower.
  std::optional<double> cascade_cost;
  std::optional<double> notch_cost;
  /// With an integral for each input: whether a clipped input holds only its own part of their change.
  bool projected_integrals = false;
};

/// What the data say about the plant.
struct Identification {
  Status status = Status::no_gain;  ///< no_gain where the data cannot identify the plant.
  std::string reason;
  std::optional<Fit> model;
  ModelSet samples;  ///< Stabilisable draws from the confidence region.
  std::vector<Warning> warnings;
  Settings settings;
};

// All of these throw InputError for bad input. Good input that yields no gain is a result, not an error.

/// The gain with the lowest expected cost over the posterior, or that of another Options::method.
Design design(const Data& data, const Options& options = {});

/// The same result, without fitting again. An option of the fit that is left at its default is the plant's.
/// Only `confidence`, `samples` and `seed` may differ from those.
Design design(const FittedPlant& plant, const Options& options = {});

/// The same over given models. Options on the posterior and the set-point do not apply.
Design design(const ModelSet& models, const Options& options = {});

/// The verdict on a given gain.
Design verify(const Data& data, const Matrix& K, const Options& options = {});
Design verify(const FittedPlant& plant, const Matrix& K, const Options& options = {});
Design verify(const ModelSet& models, const Matrix& K, const Options& options = {});

/// The same for a design's whole controller: its gain and integrals and, on a log, its set-point. The
/// design's load, delay, gain drift and period hold too, unless the options replace them. Refuses a design
/// whose states are in another order, or whose sample time differs.
Design verify(const Data& data, const Design& controller, const Options& options = {});
Design verify(const FittedPlant& plant, const Design& controller, const Options& options = {});
Design verify(const ModelSet& models, const Design& controller, const Options& options = {});

/// The posterior's centre and Options::samples draws from it.
Identification identify(const Data& data, const Options& options = {});

}  // namespace bayeslqr

template <>
struct std::tuple_size<bayeslqr::Design::Cost> : std::integral_constant<std::size_t, 2> {};
template <std::size_t I>
struct std::tuple_element<I, bayeslqr::Design::Cost> {
  using type = std::optional<double>;
};
