// The exported code. Each template follows Controller::step line for line.
//
// @KEY@ stands for a value. A line that starts with ?R, ?I, ?M, ?L or ?T is kept only where the law has
// rates, integrals, either of those (memory), limits or a sample time; one with several, only where it has
// them all.
#pragma once

#include <string_view>

namespace bayeslqr {

inline constexpr std::string_view c_template = R"(@about@
//
// Use:
//   @name@_state state;
//   @name@_init(&state);
//   @name@_step(&state, y, u);  // once a sample, with finite y
#ifndef @NAME@_BAYESLQR_H
#define @NAME@_BAYESLQR_H

typedef @real@ @name@_real;

#define @NAME@_MEASUREMENTS @measured@
#define @NAME@_STATES @n@
#define @NAME@_INPUTS @m@
?T#define @NAME@_DT @dt@

typedef struct {
  @name@_real x[@NAME@_STATES];
?R  int started;
} @name@_state;

// Forgets the past. Call it before the first step, and whenever the loop is closed anew.
static inline void @name@_init(@name@_state *state) {
  for (int j = 0; j < @NAME@_STATES; ++j) state->x[j] = 0;
?R  state->started = 0;
}

// Reads @NAME@_MEASUREMENTS values from y, and writes @NAME@_INPUTS values to u.
static inline void @name@_step(@name@_state *state, const @name@_real *y, @name@_real *u) {
  static const @name@_real gain[@m@][@n@] = {
      {@K@}};
  static const @name@_real x0[] = {@x0@};
  static const @name@_real u0[] = {@u0@};
?L  static const @name@_real u_min[] = {@min@};
?L  static const @name@_real u_max[] = {@max@};
?R  static const int rated[] = {@rated@};
?I  static const int integrated[] = {@integrated@};
  @name@_real *x = state->x;
  @name@_real wanted[@NAME@_INPUTS];

?R  for (int i = 0; state->started && i < @rates@; ++i) {
?R    x[@measured@ + i] = @pole@ * x[@measured@ + i] + @slope@ * (y[rated[i]] - x[rated[i]]);
?R  }
?R  state->started = 1;
  for (int j = 0; j < @NAME@_MEASUREMENTS; ++j) x[j] = y[j];

  for (int i = 0; i < @NAME@_INPUTS; ++i) {
    wanted[i] = u0[i];
    for (int j = 0; j < @NAME@_STATES; ++j) wanted[i] -= gain[i][j] * (x[j] - x0[j]);
    u[i] = wanted[i];
?L    if (u[i] < u_min[i]) u[i] = u_min[i];
?L    if (u[i] > u_max[i]) u[i] = u_max[i];
  }
?I
?I  for (int j = 0; j < @integrals@; ++j) {
?I    @name@_real change = @dt@ * (x[integrated[j]] - x0[integrated[j]]);
?I?L    for (int i = 0; i < @NAME@_INPUTS; ++i) {
?I?L      if ((u[i] - wanted[i]) * gain[i][@first_integral@ + j] * change > 0) change = 0;  // anti-windup
?I?L    }
?I    x[@first_integral@ + j] += change;
?I  }
}

#endif
)";

inline constexpr std::string_view matlab_template = R"(function [u, state] = @name@(y, state)
@about@
%
% Use:
%   state = [];
%   [u, state] = @name@(y, state);  % once a sample

K = [@K@];
x0 = [@x0@]';
u0 = [@u0@]';
?Lu_min = [@min@]';
?Lu_max = [@max@]';

if numel(y) ~= @measured@ || ~all(isfinite(y(:)))
  error('@name@:y', 'y must hold @measured@ finite values.');
end
?Mif nargin < 2 || nargout < 2
?M  error('@name@:state', 'The controller has memory. Call it as [u, state] = @name@(y, state).');
?Mend
y = double(y(:));
if nargin < 2 || isempty(state)
  state = zeros(@n@, 1);
  state(1:@measured@) = y;
end
?Rrated = [@rated@];
?Rrates = @measured@ + (1:@rates@);
?Rstate(rates) = @pole@ * state(rates) + @slope@ * (y(rated) - state(rated));
state(1:@measured@) = y;

wanted = u0 - K * (state - x0);
u = wanted;
?Lu = min(max(u, u_min), u_max);
?I
?Iintegrated = [@integrated@];
?Ifor j = 1:@integrals@
?I  change = @dt@ * (state(integrated(j)) - x0(integrated(j)));
?I?L  if any((u - wanted) .* K(:, @first_integral@ + j) * change > 0)
?I?L    change = 0;  % anti-windup
?I?L  end
?I  state(@first_integral@ + j) = state(@first_integral@ + j) + change;
?Iend
end
)";

inline constexpr std::string_view python_template = R"(@about@
"""A feedback controller. Make a Controller(), and call its step(y) once a sample."""

import math

STATES = [@states@]
INPUTS = [@inputs@]
MEASUREMENTS = @measured@
DT = @dt_or_none@
K = [[@K@]]
X0 = [@x0@]
U0 = [@u0@]
?LU_MIN = [@min@]
?LU_MAX = [@max@]
?RRATED = [@rated@]
?IINTEGRATED = [@integrated@]


class Controller:
    def __init__(self):
        self.reset()

    def reset(self):
        """Forgets the past."""
        self.x = [0.0] * len(STATES)
?R        self.started = False

    def step(self, y):
        """Returns the list of inputs to apply now, given the measured states."""
        y = [float(value) for value in y]
        if len(y) != MEASUREMENTS or not all(map(math.isfinite, y)):
            raise ValueError("y must hold a finite value for each of " + ", ".join(STATES[:MEASUREMENTS]))
        x = self.x
?R        if self.started:
?R            for rate, j in enumerate(RATED, MEASUREMENTS):
?R                x[rate] = @pole@ * x[rate] + @slope@ * (y[j] - x[j])
?R        self.started = True
        x[:MEASUREMENTS] = y

        error = [value - target for value, target in zip(x, X0)]
        wanted = [u0 - sum(k * e for k, e in zip(row, error)) for u0, row in zip(U0, K)]
        u = wanted
?L        u = [min(max(value, low), high) for value, low, high in zip(u, U_MIN, U_MAX)]
?I
?I        for integral, j in enumerate(INTEGRATED, @first_integral@):
?I            change = @dt@ * error[j]
?I?L            if any((got - want) * row[integral] * change > 0 for got, want, row in zip(u, wanted, K)):
?I?L                change = 0.0  # anti-windup
?I            x[integral] += change
        return u
)";

}  // namespace bayeslqr
