// What each language puts around a diagram's program: its calls, and the checks on their arguments.
// generate.cpp explains the marks.
#pragma once

#include <string_view>

namespace bayeslqr {

inline constexpr std::string_view c_template = R"(@about@
//
// Use:
//   @name@_state state;
//   @name@_init(&state);
//   @name@_start(&state, y, u);  // to take over from the input u without a bump
//   @name@_step(&state, y, u);   // once a sample
?tracks: //   @name@_step_to(&state, y, r, u);  // in its place, with a reference r that may jump
?tracks: //   @name@_step_along(&state, y, r, r_rate, r_acceleration, u);  // or along a planned move
?feeds: //   @name@_set_exogenous(&state, d);  // before each step
?feeds: //   @name@_start_with(&state, y, u, d);  // in place of the start
//
// A step with a reading that is not finite holds the last input. Do not compile with -ffast-math.
#ifndef @NAME@_BAYESLQR_H
#define @NAME@_BAYESLQR_H

typedef @real@ @name@_real;
#define @NAME@_MEASUREMENTS @measured@
#define @NAME@_STATES @n@
#define @NAME@_INPUTS @m@
?tracks: #define @NAME@_REFERENCES @references@
?feeds: #define @NAME@_EXOGENOUS @exogenous@
?timed: #define @NAME@_DT @dt@

@constants@
?tracks: static const int @name@_tracked[] = {@tracked@};

typedef struct {
@members@
  int started;
} @name@_state;

static inline @name@_real @name@_least(@name@_real a, @name@_real b) { return b < a ? b : a; }
static inline @name@_real @name@_most(@name@_real a, @name@_real b) { return b > a ? b : a; }
static inline @name@_real @name@_magnitude(@name@_real a) { return a < 0 ? -a : a; }
static inline @name@_real @name@_sign(@name@_real a) { return (@name@_real)((a > 0) - (a < 0)); }
static inline @name@_real @name@_dot(const @name@_real *a, const @name@_real *b, int size) {
  @name@_real sum = 0;
  for (int j = 0; j < size; ++j) sum += a[j] * b[j];
  return sum;
}

// Whether all are finite, and so are their squares, which leaves room for the gains.
static inline int @name@_usable(const @name@_real *values, int size) {
  for (int j = 0; j < size; ++j) {
    const @name@_real square = values[j] * values[j];
    if (!(square * 0 < 1)) return 0;
  }
  return 1;
}

// Forgets the past. Call it before the first step, and whenever the loop is closed anew.
static inline void @name@_init(@name@_state *state) {
@reset@
}

// Takes over from the input u without a bump, as if the reference had long been y.
static inline void @name@_start(@name@_state *state, const @name@_real *y, const @name@_real *u) {
  @name@_init(state);
  if (!@name@_usable(y, @NAME@_MEASUREMENTS) || !@name@_usable(u, @NAME@_INPUTS)) return;
@start@
}
?feeds:

// Reads @NAME@_EXOGENOUS values from d. They stay until they are given again.
static inline void @name@_set_exogenous(@name@_state *state, const @name@_real *d) {
  for (int j = 0; j < @NAME@_EXOGENOUS && @name@_usable(d, @NAME@_EXOGENOUS); ++j) state->exogenous[j] = d[j];
}

// A start at which the exogenous signals have long been d.
static inline void @name@_start_with(@name@_state *state, const @name@_real *y, const @name@_real *u,
    const @name@_real *d) {
  @name@_init(state);
  @name@_set_exogenous(state, d);
  if (!@name@_usable(y, @NAME@_MEASUREMENTS) || !@name@_usable(u, @NAME@_INPUTS)) return;
@start@
}
?end

// The feedback around the path, which the steps below call. It leaves the inputs in last_u.
static inline void @name@_feedback(@name@_state *state, const @name@_real *y) {
@feedback@
}
?tracks:

// Moves the reference towards its target, and the path with it. The feedback does not depend on these numbers.
static inline void @name@_shape(@name@_state *state) {
@shape@
}

// Puts the path on a planned move.
static inline void @name@_plan(@name@_state *state, const @name@_real *r, const @name@_real *r_rate,
    const @name@_real *r_acceleration) {
@plan@
}
?end

// Reads @NAME@_MEASUREMENTS values from y, and writes @NAME@_INPUTS values to u.
static inline void @name@_step(@name@_state *state, const @name@_real *y, @name@_real *u) {
  if (@name@_usable(y, @NAME@_MEASUREMENTS)) {
?tracks:     @name@_shape(state);
    @name@_feedback(state, y);
  }
  for (int i = 0; i < @NAME@_INPUTS; ++i) u[i] = state->last_u[i];
}
?tracks:

// The same, with @NAME@_REFERENCES values in r. They may jump, and stay until they are given again.
static inline void @name@_step_to(@name@_state *state, const @name@_real *y, const @name@_real *r, @name@_real *u) {
  for (int j = 0; j < @NAME@_REFERENCES && @name@_usable(r, @NAME@_REFERENCES); ++j) state->target[j] = r[j];
  @name@_step(state, y, u);
}

// The same along a planned move, which is followed as it is given.
static inline void @name@_step_along(@name@_state *state, const @name@_real *y, const @name@_real *r,
    const @name@_real *r_rate, const @name@_real *r_acceleration, @name@_real *u) {
  if (!@name@_usable(y, @NAME@_MEASUREMENTS) || !@name@_usable(r, @NAME@_REFERENCES) ||
      !@name@_usable(r_rate, @NAME@_REFERENCES) || !@name@_usable(r_acceleration, @NAME@_REFERENCES)) {
    @name@_step(state, y, u);
    return;
  }
  @name@_plan(state, r, r_rate, r_acceleration);
  @name@_feedback(state, y);
  for (int i = 0; i < @NAME@_INPUTS; ++i) u[i] = state->last_u[i];
}
?end

#endif
)";

// Every name in the MATLAB code but the program's, since the function may be given any of them but a keyword.
inline constexpr std::string_view matlab_variables =
    "chosen either i no r r_acceleration r_rate starting state test u yes";
inline constexpr std::string_view matlab_functions =
    "Inf abs all double error isempty isfinite isstruct max min nargin nargout numel sign zeros";
inline constexpr std::string_view matlab_keywords =
    "break case catch classdef continue do else elseif end end_try_catch end_unwind_protect endarguments "
    "endclassdef endenumeration endevents endfor endfunction endif endmethods endparfor endproperties "
    "endspmd endswitch endwhile for function global if otherwise parfor persistent return spmd switch try "
    "until unwind_protect unwind_protect_cleanup while";

inline constexpr std::string_view matlab_template =
    R"(?tracks: function [u, state] = @name@(y, state, r, r_rate, r_acceleration)
?!tracks: function [u, state] = @name@(y, state)
@about@
%
% Use:
%   state = [];
%   [u, state] = @name@(y, struct('@start_field@', u));  % to take over from the input u without a bump
%   [u, state] = @name@(y, state);  % once a sample
?tracks: %   [u, state] = @name@(y, state, r);  % in its place, with a reference r that may jump
?tracks: %   [u, state] = @name@(y, state, r, r_rate, r_acceleration);  % or along a planned move

@constants@

if numel(y) ~= @readings@ || ~all(isfinite(y(:)))
  error('@name@:y', 'y must hold @readings@ finite values.');
end
y = double(y(:));
?remembers: if nargin < 2 || nargout < 2
?remembers:   error('@name@:state', 'The controller has memory. Call it as [u, state] = @name@(y, state).');
?remembers: end
?!remembers: if nargin < 2
?!remembers:   state = [];
?!remembers: end
starting = isstruct(state);
if starting
  u = double(state.@start_field@(:));
  if numel(u) ~= @m@ || ~all(isfinite(u))
    error('@name@:u', 'u must hold @m@ finite values.');
  end
end
?tracks:
if nargin == 4 || (nargin > 2 && (numel(r) ~= @references@ || ~all(isfinite(r(:))))) || (nargin == 5 && ...
    (numel(r_rate) ~= @references@ || numel(r_acceleration) ~= @references@ || ~all(isfinite([r_rate(:); r_acceleration(:)]))))
  error('@name@:r', 'Give r, or r with its rate and acceleration. Each must hold @references@ finite values.');
end
?end

% The state is a column: x, then the rest of the memory.
if starting || isempty(state)
@reset@
else
  started = 1;
@members@
end
?feeds: exogenous = y(@measured@ + 1:@readings@);
?feeds: y = y(1:@measured@);
?tracks:
if ~starting && nargin == 5
  r = double(r(:));
  r_rate = double(r_rate(:));
  r_acceleration = double(r_acceleration(:));
@plan@
elseif ~starting
  if nargin == 3
    target = double(r(:));
  end
@shape@
end
?end
if starting
@start@
else
@feedback@
end
u = last_u;
state = [@column@];
end

function chosen = either(test, yes, no)
chosen = no;
if test
  chosen = yes;
end
end
)";

inline constexpr std::string_view python_template = R"(@about@
"""A feedback controller. Make a Controller(), and call its step(y) once a sample."""

import math

STATES = [@states@]
INPUTS = [@inputs@]
MEASUREMENTS = @measured@
DT = @dt@
?derives: RATED = [@rated@]
?derives: INTEGRATED = [@integrated@]
?tracks: TRACKED = [@tracked@]
?feeds: SIGNALS = [@signals@]
@constants@


def _dot(a, b):
    return sum(p * q for p, q in zip(a, b))


def _sign(value):
    return (value > 0) - (value < 0)


def _checked(values, name, names):
    values = [float(value) for value in values]
    if len(values) != len(names) or not all(map(math.isfinite, values)):
        raise ValueError(name + " must hold a finite value for each of " + ", ".join(names))
    return values


class Controller:
    def __init__(self):
        self.reset()

    def reset(self):
        """Forgets the past."""
@reset@

?feeds:     def start(self, y, u, exogenous=None):
?!feeds:     def start(self, y, u):
        """Takes over from the input u without a bump, as if the reference had long been y."""
        y, u = _checked(y, "y", STATES[:MEASUREMENTS]), _checked(u, "u", INPUTS)
        self.reset()
?feeds:         self._read(exogenous)
@start@
?feeds:

    def _read(self, exogenous):
        """The exogenous signals stay until they are given again."""
        if exogenous is not None:
            self.exogenous = _checked(exogenous, "exogenous", SIGNALS)
?end

?!tracks:
?feeds:     def step(self, y, exogenous=None):
?!feeds:     def step(self, y):
        """Returns the list of inputs to apply now, given the measured states."""
?feeds:         self._read(exogenous)
        return self._feedback(_checked(y, "y", STATES[:MEASUREMENTS]))
?end
?tracks:
?feeds:     def step(self, y, r=None, r_rate=None, r_acceleration=None, exogenous=None):
?!feeds:     def step(self, y, r=None, r_rate=None, r_acceleration=None):
        """Returns the list of inputs to apply now, given the measured states.

        The reference r may jump, and stays until it is given again. With its rate and its acceleration it is a
        planned move, which is followed as it is given.
        """
        y, names = _checked(y, "y", STATES[:MEASUREMENTS]), [STATES[j] for j in TRACKED]
?feeds:         self._read(exogenous)
        if r_rate is None and r_acceleration is None:
            self.target = self.target if r is None else _checked(r, "r", names)
            self._shape()
        elif r is None or r_rate is None or r_acceleration is None:
            raise ValueError("give r alone, or r with both r_rate and r_acceleration")
        else:
            given = {"r": r, "r_rate": r_rate, "r_acceleration": r_acceleration}
            self._plan(*(_checked(values, name, names) for name, values in given.items()))
        return self._feedback(y)

    def _shape(self):
        """Moves the reference towards its target, and the path with it."""
@shape@

    def _plan(self, r, r_rate, r_acceleration):
        """Puts the path on a planned move."""
@plan@
?end

    def _feedback(self, y):
        """The inputs that hold the path."""
        self.x = list(self.x)  # the caller may have kept the last one
@feedback@
        return list(self.last_u)
)";

}  // namespace bayeslqr
