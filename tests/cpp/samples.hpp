// Structures with every field set, and none to its default.
#pragma once

#include <limits>

#include "bayeslqr/design.hpp"

namespace bayeslqr::test {

inline Design full_design() {
  const Matrix one{{1.0 / 3}};
  Design design;
  design.status = Status::doubtful;
  design.reason = "A \"reason\"\nin two lines";
  design.method = Method::alternate_s;
  design.K = Matrix{{1.5, -0.25, 0.02, 3, 0.5}, {-0.5, 2, 1e-3, -1, 4}};
  design.x0 = Vector{{0.5, -1, 0, 0, 0}};
  design.u0 = Vector{{0.25, -0.5}};
  design.states = {"θ (rad)", "a*/b", "</script>", "=1+1", "?\?/\n\"\"\" \\"};
  design.inputs = {"@name@ %{ '", "\xE2\x80\xAE/*\xE2\x80\xAC\r"};
  design.dt = 0.02;
  design.rates = {{1}, 30};
  design.integrals = {1, 0};
  design.Q = Matrix::Identity(5, 5);
  design.R = 1e-300 * Matrix::Identity(2, 2);
  design.cost = {0.1, 0.2, 0.08};
  design.stability = {100, 3, 0.97, 0.92};
  design.model = {2, 40, {"a"}, one, 2 * one, 3 * one, Vector{{4.0}}, 1.1};
  design.solver = {true, 7, {std::numeric_limits<double>::infinity(), 1e22, 0.1}};
  design.least_squares = {one, 5, {10, 1, 0.9, 0.6}};
  design.guarantees = {2.5, false, one};
  design.warnings = {{"code", "message", {"a", "b"}, true, {"cure", "--dt", true}}};
  design.settings = {"0.0.1",
                     {one,
                      Prior{one, one, one},
                      Sampler::gibbs,
                      0.9,
                      2,
                      false,
                      one,
                      one,
                      Vector{{1.0}},
                      Vector{{2.0}},
                      Vector{{3.0}},
                      {"a"},
                      Method::lspi,
                      11,
                      12,
                      13,
                      1e-4,
                      14,
                      true,
                      Start::stabilising,
                      Radii::posterior,
                      0.01,
                      std::numeric_limits<std::uint64_t>::max()},
                     {{"a"}, {"b"}, "run", "t", 0.5, -1, 2, {"a"}, 30},
                     {{"log.csv", "xxh128:0"}}};
  design.model->basis = "filters";
  design.centre = {one, {one, 2 * one, 3 * one, 4 * one}, 6, {10, 2, 0.8, 0.5}};
  design.margins = {{{0.5, 2}, 40, 0.1, 0.6, 1.9, 1.5, 3}, {{0.6, 1.5}, 30, 0.05, 0.4, 2.5, 2, 4}};
  design.disturbance = Vector{{0.1, 0.2}};
  design.anti_windup = one;
  design.dynamic_cost = 0.05;
  design.pi_cost = 0.11;
  design.next_log = {30, 0.2, Vector{{1, 2}}, "bayeslqr excite"};
  design.goals = {{"max-input-noise", 0.1, 0.2, false, "u"}};
  design.input_noise = Vector{{0.2, 0.1}};
  design.plant = {Estimate{2, 1, 3},
                  Estimate{5, 4, 6},
                  {{8, 7, 9}},
                  {0.5, 0.4, 0.6},
                  Motor{{1, 0, 2}, {4, 3, 5}, {7, 6, 8}, {0, -1, 1}}};
  design.compared = Design::Compared{{{1, 2, 3, 4, "a", "u", 1, 0.5, 3, 1, {{"K\"p", 255}}, "M301"}},
                                     design.centre->controller,
                                     design.cost,
                                     *design.stability,
                                     design.margins,
                                     design.input_noise,
                                     design.goals,
                                     1.5,
                                     0.9};
  Options& options = design.settings.options;
  options.controller = ControllerKind::dynamic;
  options.order = 3;
  options.disturbance = Vector{{0.3}};
  options.disturbance_time = 2;
  options.delay = Vector{{0.01, 0.02}};
  options.gain_drift = 0.2;
  options.control_period = 0.02;
  options.friction = true;
  options.dead_zone = false;
  options.smooth_input = true;
  options.max_sensitivity = 1.5;
  options.gain_margin = 6;
  options.phase_margin = 45;
  options.max_input_noise = Vector{{0.1}};
  options.response_time = 2;
  options.track = {"a"};
  options.max_overshoot = 0.1;
  options.step = Vector{{2.0}};
  options.input_min = Vector{{-1e3}};
  options.input_max = Vector{{1e3}};
  options.firmware = "isa";
  options.setpoint_weight = {0.5, true};
  design.reference =
      Reference{{1},
                Vector{{0.1, 1, 0.3, -0.2}},
                Vector{{0.2, 0, 0.1, 0.4}},
                Vector{{0.01, 0, 0.02, 0.03}},
                Matrix{{0.8, 0.1}, {0, 0.5}},
                Vector{{1, 0.5}},
                Matrix{{0.1, 0}, {-1, 0}, {2, -1}, {0.5, 1}},
                Vector{{1, 2}},
                {{"b", 2, 0.5, 1.5, 0.01, 0.04, 0.3, 0.02, Vector{{-1, 0}}, Vector{{1, 2}}, true}}};
  design.compared->pid[0].step = design.reference->steps[0];
  design.settings.log.sheet = "run";
  options.move = Vector{{0, 1}};
  options.max_overshoot_size = Vector{{0.2}};
  options.full_power = 255;
  options.notch_settings = Matrix{{1, 0.5, 0.1}};
  design.cascade_cost = design.notch_cost = 0.01;
  design.compared->move = design.move = {"b", 0, 1, 2, 3, 0.1, 0.1, 4, 5, 0.2, 0.2, 6, 0.02, 0.9, 0.01};
  design.compared->load = design.load = {1, 2, 3, 4};
  options.curve = options.stiction = options.rate_limit = true;
  design.range = options.range = Matrix{{0, 1}};
  design.model->dead_zone = Vector{{0.1, 0}};
  design.model->friction = Vector{{0, 0.2}};
  design.model->friction_speed = Matrix{{0, 0, 0, 0}, {0, 0, 0, 30}};
  return design;
}

/// Two states of its own, one of them unstable, and an integral.
inline Design dynamic_design() {
  return {.status = Status::ok,
          .x0 = Vector{{0.5, -1, 0}},
          .u0 = Vector{{0.25}},
          .states = {"a", "b", "a_integral"},
          .inputs = {"u"},
          .dt = 0.1,
          .integrals = {0},
          .controller = StateSpace{Matrix{{1.004, 0.2, 0.1}, {0, 0.5, 0}, {0, 0, 1}},
                                   Matrix{{0.03, 0.01}, {0.1, -0.2}, {0.1, 0}}, Matrix{{-0.1, 0.3, -0.05}},
                                   Matrix{{-1, 0.5}}},
          .anti_windup = Matrix{{-2}, {0.1}}};
}

}  // namespace bayeslqr::test
