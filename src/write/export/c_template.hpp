// The C header. It follows RunningLaw, and generate.cpp explains the marks.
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
//
// A step with a reading that is not finite holds the last input. Do not compile with -ffast-math.
#ifndef @NAME@_BAYESLQR_H
#define @NAME@_BAYESLQR_H

typedef @real@ @name@_real;

#define @NAME@_MEASUREMENTS @measured@
#define @NAME@_STATES @n@
#define @NAME@_INPUTS @m@
?tracks: #define @NAME@_REFERENCES @tracked_count@
?timed: #define @NAME@_DT @dt@

?pid:
// The gains, for each loop in turn: u = u0 + kp e + ki (integral of e) + kd (filtered rate of e).
static const @name@_real @name@_kp[] = {@kp@};
static const @name@_real @name@_ki[] = {@ki@};
static const @name@_real @name@_kd[] = {@kd@};
static const @name@_real @name@_filter_time[] = {@filter_time@};

?end
static const @name@_real @name@_x0[] = {@x0@};
static const @name@_real @name@_u0[] = {@u0@};
?limits: static const @name@_real @name@_u_min[] = {@min@};
?limits: static const @name@_real @name@_u_max[] = {@max@};
?dead_zone: static const @name@_real @name@_dead_zone[] = {@dead_zone@};
?friction:
static const @name@_real @name@_friction[] = {@friction@};
static const @name@_real @name@_speed_by_value[@m@][@measured@] = {
      {@by_value@}};
static const @name@_real @name@_speed_by_change[@m@][@measured@] = {
      {@by_change@}};
?end
?tracks:
// How far each measurement, and then each input, moves at rest for a unit of each reference.
static const @name@_real @name@_steady[@path_size@][@tracked_count@] = {
      {@steady@}};
static const int @name@_tracked[] = {@tracked@};
?end

typedef struct {
?!pid:   @name@_real x[@NAME@_STATES];
?memory:   @name@_real s[@order@];
?memory float:   @name@_real carry[@order@];  // what rounding has kept out of s
?pid:   @name@_real integral[@m@], derivative[@m@], last_error[@m@];
?pid float:   @name@_real carry[@m@];  // what rounding has kept out of the integral
  int started;
  @name@_real last_u[@m@];
?friction:   @name@_real last_y[@measured@];
?fades:   @name@_real offset[@m@];  // from the start, where no integral holds it
?tracks:   @name@_real target[@tracked_count@], reference[@tracked_count@];
?shapes:   @name@_real transient[@path_order@];
?governs:   @name@_real base[@m@];  // the last input that was wanted, without the path's moving part
} @name@_state;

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
?!pid:   for (int j = 0; j < @NAME@_STATES; ++j) state->x[j] = 0;
?memory:   for (int j = 0; j < @order@; ++j) state->s[j] = 0;
?memory float:   for (int j = 0; j < @order@; ++j) state->carry[j] = 0;
?friction:   for (int j = 0; j < @measured@; ++j) state->last_y[j] = 0;
?tracks:   for (int j = 0; j < @tracked_count@; ++j) state->target[j] = state->reference[j] = @name@_x0[@name@_tracked[j]];
?shapes:   for (int j = 0; j < @path_order@; ++j) state->transient[j] = 0;
  for (int i = 0; i < @NAME@_INPUTS; ++i) {
    state->last_u[i] = @name@_u0[i];
?pid:     state->integral[i] = state->derivative[i] = state->last_error[i] = 0;
?pid float:     state->carry[i] = 0;
?fades:     state->offset[i] = 0;
?governs:     state->base[i] = @name@_u0[i];
  }
  state->started = 0;
}

// Writes the measurements and then the inputs at which the plant would rest.
static inline void @name@_rest(const @name@_state *state, @name@_real *rest) {
  for (int j = 0; j < @NAME@_MEASUREMENTS; ++j) rest[j] = @name@_x0[j];
  for (int i = 0; i < @NAME@_INPUTS; ++i) rest[@measured@ + i] = @name@_u0[i];
?!tracks:   (void)state;
?tracks:
  for (int j = 0; j < @tracked_count@; ++j) {
    const @name@_real moved = state->reference[j] - @name@_x0[@name@_tracked[j]];
    for (int i = 0; i < @path_size@; ++i) rest[i] += @name@_steady[i][j] * moved;
  }
?end
}

// The feedback around a path, which is `moving` away from rest. The steps below call it.
static inline void @name@_feedback(@name@_state *state, const @name@_real *y, const @name@_real *moving, @name@_real *u) {
?!pid:
  static const @name@_real gain[@m@][@n@] = {
      {@K@}};
?end
?memory:
?!dynamic:   // With e = y - x0, the rest of x is c s + d e, and s grows by a s + b e.
?dynamic:   // With e = y - x0, the rest of x is s, and s grows by a s + b e.
  static const @name@_real a[@order@][@order@] = {
      {@growth@}};
  static const @name@_real b[@order@][@measured@] = {
      {@B@}};
?!dynamic:   static const @name@_real c[@derived@][@order@] = {
?!dynamic:       {@C@}};
?!dynamic:   static const @name@_real d[@derived@][@measured@] = {
?!dynamic:       {@D@}};
?dynamic limits:   static const @name@_real windup[@order@][@m@] = {
?dynamic limits:       {@windup@}};
  static const @name@_real start[@order@][@measured@] = {
      {@start@}};
?integrals limits:   static const @name@_real effect[@m@][@order@] = {
?integrals limits:       {@push@}};
  @name@_real *s = state->s;
  @name@_real growth[@order@];
?end
?pid:   const @name@_real dt = @period@;
?!pid:   @name@_real *x = state->x;
  @name@_real rest[@path_size@], e[@measured@], wanted[@m@];

  @name@_rest(state, rest);
  for (int j = 0; j < @NAME@_MEASUREMENTS; ++j) {
?pid:     e[j] = rest[j] - y[j] + moving[j];
?!pid:     e[j] = y[j] - rest[j] - moving[j];
?!pid:     x[j] = y[j];
?friction:     if (!state->started) state->last_y[j] = y[j];
  }
?memory:
  for (int j = 0; !state->started && j < @order@; ++j) s[j] = @name@_dot(start[j], e, @measured@);
  for (int j = 0; j < @derived@; ++j) {
?!dynamic:     x[@measured@ + j] = @name@_dot(c[j], s, @order@) + @name@_dot(d[j], e, @measured@);
?dynamic:     x[@measured@ + j] = s[j];
  }
?end

  for (int i = 0; i < @NAME@_INPUTS; ++i) {
    @name@_real push = moving[@measured@ + i];
?friction:     @name@_real speed = @name@_dot(@name@_speed_by_value[i], y, @measured@);
?pid:
    const @name@_real change = state->started ? e[i] - state->last_error[i] : 0;
    const @name@_real lag = @name@_filter_time[i];
    state->derivative[i] = (lag * state->derivative[i] + change) / (lag + dt);
    state->last_error[i] = e[i];
    push += @name@_kp[i] * e[i] + state->integral[i] + @name@_kd[i] * state->derivative[i];
?end
?!pid:     push -= @name@_dot(gain[i], e, @measured@);
?memory:     for (int j = @measured@; j < @NAME@_STATES; ++j) push -= gain[i][j] * (x[j] - @name@_x0[j]);
?fades:     push += state->offset[i];
?fades:     state->offset[i] *= @fade@;
    wanted[i] = rest[@measured@ + i] + push;
?friction:
    for (int j = 0; j < @NAME@_MEASUREMENTS; ++j) speed += @name@_speed_by_change[i][j] * (y[j] - state->last_y[j]);
    if (speed >= -1 && speed <= 1) speed = push;  // at rest, friction opposes the push
    wanted[i] += speed > 0 ? @name@_friction[i] : speed < 0 ? -@name@_friction[i] : 0;
?end
?dead_zone:     wanted[i] += wanted[i] > 0 ? @name@_dead_zone[i] : wanted[i] < 0 ? -@name@_dead_zone[i] : 0;
    state->last_u[i] = wanted[i];
?limits:     if (wanted[i] < @name@_u_min[i]) state->last_u[i] = @name@_u_min[i];
?limits:     if (wanted[i] > @name@_u_max[i]) state->last_u[i] = @name@_u_max[i];
?governs:     state->base[i] = wanted[i] - moving[@measured@ + i];
  }
?friction:   for (int j = 0; j < @NAME@_MEASUREMENTS; ++j) state->last_y[j] = y[j];
  for (int i = 0; i < @NAME@_INPUTS; ++i) u[i] = state->last_u[i];
  state->started = 1;
?pid:

  for (int i = 0; i < @NAME@_INPUTS; ++i) {
    @name@_real growth = @name@_ki[i] * dt * e[i];
?limits:     if ((wanted[i] - u[i]) * growth > 0) growth = 0;  // anti-windup
?float:     growth += state->carry[i];  // Kahan's sum, so that a small error still counts
?float:     state->carry[i] = growth - ((@name@_real)(state->integral[i] + growth) - state->integral[i]);
    state->integral[i] += growth;
  }
?end
?memory:

  for (int j = 0; j < @order@; ++j) {
    growth[j] = @name@_dot(a[j], s, @order@) + @name@_dot(b[j], e, @measured@);
?dynamic limits:     for (int i = 0; i < @NAME@_INPUTS; ++i) growth[j] += windup[j][i] * (u[i] - wanted[i]);
?integrals limits:
    for (int i = 0; j >= @first_held@ && i < @NAME@_INPUTS; ++i) {
      if ((wanted[i] - u[i]) * effect[i][j] * growth[j] > 0) growth[j] = 0;  // anti-windup
    }
?end
  }
  for (int j = 0; j < @order@; ++j) {
?float:     growth[j] += state->carry[j];  // Kahan's sum, so that a small error still counts
?float:     state->carry[j] = growth[j] - ((@name@_real)(s[j] + growth[j]) - s[j]);
    s[j] += growth[j];
  }
?end
}

// Takes over from the input u without a bump, as if the reference had long been y.
static inline void @name@_start(@name@_state *state, const @name@_real *y, const @name@_real *u) {
?!pid:
  // From the errors and the inputs at rest, to s and then the offsets.
  static const @name@_real takeover[@takeover_size@][@path_size@] = {
      {@takeover@}};
?end
  @name@_real rest[@path_size@], away[@path_size@];
  @name@_init(state);
  if (!@name@_usable(y, @NAME@_MEASUREMENTS) || !@name@_usable(u, @NAME@_INPUTS)) return;
  state->started = 1;
?tracks:   for (int j = 0; j < @tracked_count@; ++j) state->target[j] = state->reference[j] = y[@name@_tracked[j]];
?friction:   for (int j = 0; j < @NAME@_MEASUREMENTS; ++j) state->last_y[j] = y[j];
  @name@_rest(state, rest);
  for (int j = 0; j < @NAME@_MEASUREMENTS; ++j) away[j] = y[j] - rest[j];
  for (int i = 0; i < @NAME@_INPUTS; ++i) {
    @name@_real push = u[i] - rest[@measured@ + i];
?dead_zone:     const @name@_real edge = @name@_dead_zone[i];
?friction:     const @name@_real friction = @name@_friction[i];
?friction:     const @name@_real speed = @name@_dot(@name@_speed_by_value[i], y, @measured@);
?dead_zone:     push -= u[i] > edge ? edge : u[i] < -edge ? -edge : u[i];
?friction:     push -= speed > 1 ? friction : speed < -1 ? -friction : push > friction ? friction : push < -friction ? -friction : push;
    away[@measured@ + i] = push;
    state->last_u[i] = u[i];
?limits:     if (u[i] < @name@_u_min[i]) state->last_u[i] = @name@_u_min[i];
?limits:     if (u[i] > @name@_u_max[i]) state->last_u[i] = @name@_u_max[i];
?governs:     state->base[i] = u[i];
  }
?pid:
  for (int i = 0; i < @NAME@_INPUTS; ++i) {
    state->last_error[i] = -away[i];
?!fades:     state->integral[i] = away[@measured@ + i] + @name@_kp[i] * away[i];
?fades:     (@name@_ki[i] < 0 || @name@_ki[i] > 0 ? state->integral : state->offset)[i] = away[@measured@ + i] + @name@_kp[i] * away[i];
  }
?end
?memory:   for (int j = 0; j < @order@; ++j) state->s[j] = @name@_dot(takeover[j], away, @path_size@);
?fades !pid:   for (int i = 0; i < @NAME@_INPUTS; ++i) state->offset[i] = @name@_dot(takeover[@order@ + i], away, @path_size@);
}
?tracks:

// Moves the reference towards its target, and writes the path's moving part. The feedback does not depend on these
// numbers, which come from a model of the plant.
static inline void @name@_shape(@name@_state *state, @name@_real *moving) {
?shapes:
  static const @name@_real a[@path_order@][@path_order@] = {
      {@path_growth@}};
  static const @name@_real b[@path_order@][@tracked_count@] = {
      {@path_B@}};
  static const @name@_real c[@path_size@][@path_order@] = {
      {@path_C@}};
?end
?governs:
  // What the transient, and a jump, will do to each input in turn at some coming steps.
  static const @name@_real ahead[@ahead_size@][@path_order@] = {
      {@ahead@}};
  static const @name@_real ahead_by_jump[@ahead_size@][@tracked_count@] = {
      {@ahead_by_jump@}};
  static const @name@_real least_room[] = {@least_room@};
  @name@_real share = 1;
?end
?shapes:   @name@_real *transient = state->transient;
?shapes:   @name@_real jump[@tracked_count@], growth[@path_order@];

?shapes:   for (int j = 0; j < @tracked_count@; ++j) jump[j] = state->target[j] - state->reference[j];
?governs:
  for (int k = 0; k < @ahead_size@; ++k) {
    const int i = k % @NAME@_INPUTS;
    const @name@_real push = @name@_dot(ahead_by_jump[k], jump, @tracked_count@);
    const @name@_real side = push > 0 ? 1 : -1;
    @name@_real room = side * ((push > 0 ? @name@_u_max[i] : @name@_u_min[i]) - state->base[i]);
    if (room < least_room[i]) room = least_room[i];
    room -= side * @name@_dot(ahead[k], transient, @path_order@);
    if (share * side * push > room) share = room > 0 ? room / (side * push) : 0;
  }
  for (int j = 0; j < @tracked_count@; ++j) {
    const @name@_real moved = share < 1 ? state->reference[j] + share * jump[j] : state->target[j];
    jump[j] = moved - state->reference[j];
    state->reference[j] = moved;
  }
?end
?!governs:   for (int j = 0; j < @tracked_count@; ++j) state->reference[j] = state->target[j];
?!shapes:   (void)moving;
?shapes:
  for (int j = 0; j < @path_order@; ++j) transient[j] += @name@_dot(b[j], jump, @tracked_count@);
  for (int i = 0; i < @path_size@; ++i) moving[i] = @name@_dot(c[i], transient, @path_order@);
  for (int j = 0; j < @path_order@; ++j) growth[j] = @name@_dot(a[j], transient, @path_order@);
  for (int j = 0; j < @path_order@; ++j) transient[j] += growth[j];
?end
}
?end

// Reads @NAME@_MEASUREMENTS values from y, and writes @NAME@_INPUTS values to u.
static inline void @name@_step(@name@_state *state, const @name@_real *y, @name@_real *u) {
  @name@_real moving[@path_size@] = {0};
  if (@name@_usable(y, @NAME@_MEASUREMENTS)) {
?tracks:     @name@_shape(state, moving);
    @name@_feedback(state, y, moving, u);
  } else {
    for (int i = 0; i < @NAME@_INPUTS; ++i) u[i] = state->last_u[i];
  }
}
?tracks:

// The same, with @NAME@_REFERENCES values in r. They may jump, and stay until they are given again.
static inline void @name@_step_to(@name@_state *state, const @name@_real *y, const @name@_real *r, @name@_real *u) {
  for (int j = 0; j < @tracked_count@ && @name@_usable(r, @tracked_count@); ++j) state->target[j] = r[j];
  @name@_step(state, y, u);
}

// The same along a planned move, which is followed as it is given.
static inline void @name@_step_along(@name@_state *state, const @name@_real *y, const @name@_real *r,
    const @name@_real *r_rate, const @name@_real *r_acceleration, @name@_real *u) {
  static const @name@_real by_rate[@path_size@][@tracked_count@] = {
      {@rate@}};
  static const @name@_real by_acceleration[@path_size@][@tracked_count@] = {
      {@acceleration@}};
  @name@_real moving[@path_size@];
  if (!@name@_usable(y, @NAME@_MEASUREMENTS) || !@name@_usable(r, @tracked_count@) ||
      !@name@_usable(r_rate, @tracked_count@) || !@name@_usable(r_acceleration, @tracked_count@)) {
    @name@_step(state, y, u);
    return;
  }
  for (int j = 0; j < @tracked_count@; ++j) state->target[j] = state->reference[j] = r[j];
?shapes:   for (int j = 0; j < @path_order@; ++j) state->transient[j] = 0;
  for (int i = 0; i < @path_size@; ++i) {
    moving[i] = @name@_dot(by_rate[i], r_rate, @tracked_count@) + @name@_dot(by_acceleration[i], r_acceleration, @tracked_count@);
  }
  @name@_feedback(state, y, moving, u);
}
?end

#endif
)";

}  // namespace bayeslqr
