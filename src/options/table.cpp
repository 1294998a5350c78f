#include "options/table.hpp"

#include <array>

#include "support/limits.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

using enum Task;

constexpr std::string_view reading = "Log";
constexpr std::string_view posterior = "Posterior";
constexpr std::string_view weights = "Weights (a MATRIX is 2, a diagonal 1,1,0.1, or rows 1,0;0,2)";
constexpr std::string_view goals = "Goals, at each input (with these, no weights are needed)";
constexpr std::string_view controller = "Controller";
constexpr std::string_view references = "The move, references and firmware";
constexpr std::string_view conditions = "What the loop will meet";
constexpr std::string_view method = "Method";
constexpr std::string_view general = "Options";

// clang-format off
constexpr std::array log_rows = std::to_array<LogOption>({
    {"state", &LogOptions::state, reading, "COLS", "The states: names, or numbers from 1. Default: x1, x2, ..."},
    {"input", &LogOptions::input, reading, "COLS", "The inputs, applied after their row's state. Default: u1, ... or u"},
    {"rollout", &LogOptions::rollout, reading, "COL", "A change in this column starts a new rollout"},
    {"time", &LogOptions::time, reading, "COL", "The time column. Default: t or time"},
    {"dt", &LogOptions::dt, reading, "S", "The sample time in seconds"},
    {"from", &LogOptions::from, reading, "T", "Keep from this time on (a row number from 0, without a time)"},
    {"to", &LogOptions::to, reading, "T", "Keep up to this time"},
    {"rate", &LogOptions::rate, reading, "COLS", "Add a state NAME_rate for each of these"},
    {"rate_cutoff", &LogOptions::rate_cutoff, reading, "W", "The rates' filter, in rad/s. Default: unfiltered"},
    {"shift", &LogOptions::shift, reading, "COL=ROWS,...", "Move columns in time: u=-2 if u was logged two rows late"},
    {"exogenous", &LogOptions::exogenous, reading, "COLS", "Logged signals that drive the plant, and that no controller sets"},
    {"unwrap", &LogOptions::unwrap, reading, "COL[=SIZE],...", "Angles and counters that wrap: at 2 pi, 360, a power of two or SIZE"},
    {"join", &LogOptions::join, reading, "", "The files are columns of one run, each with its own time"},
    {"sheet", &LogOptions::sheet, reading, "NAME", "A workbook's sheet. Default: the one that has the columns"},
    {"logged_setpoint", &LogOptions::logged_setpoint, reading, "COLS", "The set-points of the loops that ran. Their tuning is recovered and compared"},
});

constexpr std::array design_rows = std::to_array<DesignOption>({
    {"noise_cov", &Options::noise_cov, posterior, "MATRIX", "The process noise's covariance. Default: inferred",
     identify, Needs::log},
    {"prior", &Options::prior, posterior, "FILE", "A Gaussian prior on [A B]. Default: flat",
     identify, Needs::log},
    {"sampler", &Options::sampler, posterior, "exact|gibbs", "Default: exact where possible",
     identify, Needs::log},
    {"confidence", &Options::confidence, posterior, "C",
     "The region's mass, and the probability that ok demands. Default: 0.95", identify, Needs::log},
    {"lags", &Options::lags, posterior, "L|auto", "Past samples that the model sees. Default: auto",
     identify, Needs::log, 1, max_model_states},
    {"offset", &Options::offset, posterior, "on|off|auto", "A constant term in the model. Default: auto",
     identify, Needs::log},
    {"friction", &Options::friction, posterior, "on|off|auto", "Dry friction in the model. Default: where the evidence is clear",
     identify, Needs::log},
    {"dead_zone", &Options::dead_zone, posterior, "on|off|auto", "A dead zone at each input, likewise",
     identify, Needs::log},
    {"curve", &Options::curve, posterior, "on|off|auto", "A gain or a lag that changes with the level, likewise",
     identify, Needs::log},
    {"stiction", &Options::stiction, posterior, "on|off|auto", "A valve that sticks, or backlash, likewise",
     identify, Needs::log},
    {"rate_limit", &Options::rate_limit, posterior, "on|off|auto", "A limit on an input's rate or on the acceleration, likewise",
     identify, Needs::log},
    {"smooth_input", &Options::smooth_input, posterior, "on|off|auto", "Whether the logged inputs varied between samples",
     identify, Needs::log},
    {"Q", &Options::Q, weights, "MATRIX", "The weight on the states. Default: 1", verify},
    {"R", &Options::R, weights, "MATRIX", "The weight on the inputs. Default: 1", verify},
    {"max_state", &Options::max_state, weights, "VALUES", "Tolerated sizes of the states, in place of --q", verify},
    {"max_input", &Options::max_input, weights, "VALUES", "Tolerated sizes of the inputs, in place of --r", verify},
    {"setpoint", &Options::setpoint, controller, "VALUES", "The state to hold", verify},
    {"integral", &Options::integral, controller, "COLS",
     "Add a state NAME_integral for each of these: names, or\nnumbers from 1 among the states", verify},
    {"controller", &Options::controller, controller, "static|dynamic|p|pi|pd|pid",
     "dynamic has states of its own, and needs no --rate. The PIDs tune one loop\nfor each input. Default: static", design},
    {"cascade", &Options::cascade, controller, "KINDS", "Loops within loops, from the outermost, on the states in order: pi,pi or p,pi", verify},
    {"notch", &Options::notch, controller, "N", "So many notches are tuned, before the input", design, Needs::nothing, 0, max_notches},
    {"notch_settings", &Options::notch_settings, controller, "HZ,WIDTH,DEPTH", "The notches of the gains in --pid, or else of those in --compare", verify},
    {"feedforward", &Options::feedforward, controller, "COLS", "Those of --exogenous that the controller reads", verify},
    {"order", &Options::order, controller, "N|auto", "Its states, without the integrals. Default: the fewest that serve",
     design, Needs::dynamic, 0, max_order},
    {"range", &Options::range, controller, "LOW,HIGH", "The levels at which the goals must hold. Default: near --setpoint, or the log's", verify, Needs::log},
    {"schedule", &Options::schedule, controller, "", "A table at the output, or gains for each level", design, Needs::log},

    {"max_sensitivity", &Options::max_sensitivity, goals, "M", "The peak of |S| and |T|. Default: 1.6 for pi and pid", verify},
    {"gain_margin", &Options::gain_margin, goals, "DB", "At least so much, up and down", verify},
    {"phase_margin", &Options::phase_margin, goals, "DEGREES", "At least so much", verify},
    {"max_input_noise", &Options::max_input_noise, goals, "SIZES",
     "The standard deviation that sensor noise may give each input.\nDefault: without weights, a twentieth of its range in the log", verify},
    {"response_time", &Options::response_time, goals, "S", "Asks for a gentler loop. Default: as fast as the other goals allow", verify},
    {"track", &Options::track, references, "COLS", "States whose reference changes. Default: those of pi and pid", verify},
    {"move", &Options::move, references, "FROM,TO", "From rest at FROM, the set-point jumps to TO. Default: for a printer, from cold", verify},
    {"max_overshoot_size", &Options::max_overshoot_size, references, "SIZE", "Of that move, in the state's units. Default: from cold, 1% of it", verify},
    {"max_overshoot", &Options::max_overshoot, references, "F", "As a share of the move or the step. Default: 0.05", verify},
    {"setpoint_weight", &Options::setpoint_weight, references, "auto|B",
     "The b of u = kp (b r - y) + ... auto tunes it for the overshoot. Default: 1", verify},
    {"step", &Options::step, references, "SIZES", "The step that is shown. Default: about the state's spread in the log", verify},
    {"input_min", &Options::input_min, references, "VALUES", "The inputs' limits, for that step and as the default of export", verify},
    {"input_max", &Options::input_max, references, "VALUES", "The same, from above", verify},
    {"for", &Options::firmware, references, "FIRMWARE", "Design for its own PID, and give its settings", verify},
    {"full_power", &Options::full_power, references, "VALUE", "The log's value for a heater's full power", verify},
    {"disturbance", &Options::disturbance, conditions, "SIZES",
     "The standard deviation of a load at each input. Default: a tenth of\nits spread in the log, where the model has filters", verify},
    {"disturbance_time", &Options::disturbance_time, conditions, "S", "The load's correlation time. Default: white", verify},
    {"delay", &Options::delay, conditions, "S|LEAST,MOST", "Seconds of delay beyond the log's. Default: 0", verify},
    {"gain_drift", &Options::gain_drift, conditions, "F", "Each input's effect may be 1/(1+F) to 1+F times the log's", verify},
    {"control_period", &Options::control_period, conditions, "S", "A whole multiple of the log's sample time", verify},
    {"method", &Options::method, method, "NAME", "Default: expected-cost", design},
    {"samples", &Options::samples, general, "M", "Models drawn. Default: 1000, or 100 for the SDP methods",
     identify, Needs::log, 1, max_samples},
    {"pool", &Options::pool, method, "P", "Models screened for instability. Default: 50000",
     design, Needs::log_and_pool, 0, max_streamed_samples},
    {"validate", &Options::validate, general, "V", "Fresh models for the verdict. Default: 10000",
     verify, Needs::log, 1, max_streamed_samples},
    {"tolerance", &Options::tolerance, method, "E", "The relative change in cost at which to stop",
     design, Needs::iterations},
    {"max_iterations", &Options::max_iterations, method, "N", "Default: by method",
     design, Needs::iterations, 0, 1'000'000},
    {"hull", &Options::hull, method, "", "sequential-sdp: prove the models' convex hull stable", design},
    {"start", &Options::start, method, "NAME", "sequential-sdp's first gain. Default: common-lyapunov",
     design, Needs::start},
    {"radii", &Options::radii, method, "NAME", "Where the robust methods get their error bounds",
     design, Needs::radii},
    {"radii_scale", &Options::radii_scale, method, "S", "Multiplies those bounds. Default: 1",
     design, Needs::radii},
    {"seed", &Options::seed, general, "N", "Default: 0"},
});
// clang-format on

}  // namespace

std::span<const LogOption> log_options() { return log_rows; }
std::span<const DesignOption> design_options() { return design_rows; }

std::string flag_of(std::string_view key) { return "--" + replace_all(lower_case(key), "_", "-"); }

}  // namespace bayeslqr
