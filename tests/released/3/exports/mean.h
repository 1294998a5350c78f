// A feedback controller, exported by bayeslqr 0.1.0.
//
// Control law: u = u0 - K (x - x0). The step applies the minus sign itself.
// Sample time: 0.3 s. The gain holds only at this rate.
// Status of the design: ok
//
// States, in order and in the log's units:
//   x[0]  "temp", measured as y[0]
//   x[1]  "s1", a state of the controller's own
//   x[2]  "s2", a state of the controller's own
//   x[3]  "s3", a state of the controller's own
//   x[4]  "s4", a state of the controller's own
//   x[5]  "temp_integral", the integral of x[0] less its set-point
// References, which start at x0:
//   r[0]  for y[0]
// Inputs:
//   u[0]  "heater", from 20 to 60
//
// Use:
//   mean_state state;
//   mean_init(&state);
//   mean_start(&state, y, u);  // to take over from the input u without a bump
//   mean_step(&state, y, u);   // once a sample
//   mean_step_to(&state, y, r, u);  // in its place, with a reference r that may jump
//   mean_step_along(&state, y, r, r_rate, r_acceleration, u);  // or along a planned move
//
// A step with a reading that is not finite holds the last input. Do not compile with -ffast-math.
#ifndef MEAN_BAYESLQR_H
#define MEAN_BAYESLQR_H

typedef double mean_real;

#define MEAN_MEASUREMENTS 1
#define MEAN_STATES 6
#define MEAN_INPUTS 1
#define MEAN_REFERENCES 1
#define MEAN_DT 0.3

static const mean_real mean_x0[] = {120.0, 0.0, 0.0, 0.0, 0.0, 0.0};
static const mean_real mean_u0[] = {40.00093038402483};
static const mean_real mean_u_min[] = {20.0};
static const mean_real mean_u_max[] = {60.0};
// How far each measurement, and then each input, moves at rest for a unit of each reference.
static const mean_real mean_steady[2][1] = {
      {1.0},
      {0.0}};
static const int mean_tracked[] = {0};

typedef struct {
  mean_real x[MEAN_STATES];
  mean_real s[5];
  int started;
  mean_real last_u[1];
  mean_real target[1], reference[1];
  mean_real transient[4];
} mean_state;

static inline mean_real mean_dot(const mean_real *a, const mean_real *b, int size) {
  mean_real sum = 0;
  for (int j = 0; j < size; ++j) sum += a[j] * b[j];
  return sum;
}

// Whether all are finite, and so are their squares, which leaves room for the gains.
static inline int mean_usable(const mean_real *values, int size) {
  for (int j = 0; j < size; ++j) {
    const mean_real square = values[j] * values[j];
    if (!(square * 0 < 1)) return 0;
  }
  return 1;
}

// Forgets the past. Call it before the first step, and whenever the loop is closed anew.
static inline void mean_init(mean_state *state) {
  for (int j = 0; j < MEAN_STATES; ++j) state->x[j] = 0;
  for (int j = 0; j < 5; ++j) state->s[j] = 0;
  for (int j = 0; j < 1; ++j) state->target[j] = state->reference[j] = mean_x0[mean_tracked[j]];
  for (int j = 0; j < 4; ++j) state->transient[j] = 0;
  for (int i = 0; i < MEAN_INPUTS; ++i) {
    state->last_u[i] = mean_u0[i];
  }
  state->started = 0;
}

// Writes the measurements and then the inputs at which the plant would rest.
static inline void mean_rest(const mean_state *state, mean_real *rest) {
  for (int j = 0; j < MEAN_MEASUREMENTS; ++j) rest[j] = mean_x0[j];
  for (int i = 0; i < MEAN_INPUTS; ++i) rest[1 + i] = mean_u0[i];
  for (int j = 0; j < 1; ++j) {
    const mean_real moved = state->reference[j] - mean_x0[mean_tracked[j]];
    for (int i = 0; i < 2; ++i) rest[i] += mean_steady[i][j] * moved;
  }
}

// The feedback around a path, which is `moving` away from rest. The steps below call it.
static inline void mean_feedback(mean_state *state, const mean_real *y, const mean_real *moving, mean_real *u) {
  static const mean_real gain[1][6] = {
      {3.756666666666667, 0.0, 0.0, 0.0, -1.6666666666666667, 0.3}};
  // With e = y - x0, the rest of x is s, and s grows by a s + b e.
  static const mean_real a[5][5] = {
      {-1.0, 0.0, 0.0, 0.0, 0.0},
      {1.0, -1.0, 0.0, 0.0, 0.0},
      {0.0, 1.0, -1.0, 0.0, 0.0},
      {0.0, 0.0, 1.0, -1.0, 0.0},
      {0.0, 0.0, 0.0, 0.0, 0.0}};
  static const mean_real b[5][1] = {
      {1.0},
      {0.0},
      {0.0},
      {0.0},
      {0.3}};
  static const mean_real windup[5][1] = {
      {0.0},
      {0.0},
      {0.0},
      {0.0},
      {0.0}};
  static const mean_real start[5][1] = {
      {1.0},
      {1.0},
      {1.0000000000000002},
      {1.0000000000000002},
      {0.0}};
  static const mean_real effect[1][5] = {
      {0.0, 0.0, 0.0, 1.6666666666666667, -0.3}};
  mean_real *s = state->s;
  mean_real growth[5];
  mean_real *x = state->x;
  mean_real rest[2], e[1], wanted[1];

  mean_rest(state, rest);
  for (int j = 0; j < MEAN_MEASUREMENTS; ++j) {
    e[j] = y[j] - rest[j] - moving[j];
    x[j] = y[j];
  }
  for (int j = 0; !state->started && j < 5; ++j) s[j] = mean_dot(start[j], e, 1);
  for (int j = 0; j < 5; ++j) {
    x[1 + j] = s[j];
  }

  for (int i = 0; i < MEAN_INPUTS; ++i) {
    mean_real push = moving[1 + i];
    push -= mean_dot(gain[i], e, 1);
    for (int j = 1; j < MEAN_STATES; ++j) push -= gain[i][j] * (x[j] - mean_x0[j]);
    wanted[i] = rest[1 + i] + push;
    state->last_u[i] = wanted[i];
    if (wanted[i] < mean_u_min[i]) state->last_u[i] = mean_u_min[i];
    if (wanted[i] > mean_u_max[i]) state->last_u[i] = mean_u_max[i];
  }
  for (int i = 0; i < MEAN_INPUTS; ++i) u[i] = state->last_u[i];
  state->started = 1;

  for (int j = 0; j < 5; ++j) {
    growth[j] = mean_dot(a[j], s, 5) + mean_dot(b[j], e, 1);
    for (int i = 0; i < MEAN_INPUTS; ++i) growth[j] += windup[j][i] * (u[i] - wanted[i]);
    for (int i = 0; j >= 4 && i < MEAN_INPUTS; ++i) {
      if ((wanted[i] - u[i]) * effect[i][j] * growth[j] > 0) growth[j] = 0;  // anti-windup
    }
  }
  for (int j = 0; j < 5; ++j) {
    s[j] += growth[j];
  }
}

// Takes over from the input u without a bump, as if the reference had long been y.
static inline void mean_start(mean_state *state, const mean_real *y, const mean_real *u) {
  // From the errors and the inputs at rest, to s and then the offsets.
  static const mean_real takeover[6][2] = {
      {1.0, 0.0},
      {1.0, 0.0},
      {1.0000000000000002, 0.0},
      {1.0000000000000002, 0.0},
      {-6.966666666666667, -3.3333333333333335},
      {0.0, 0.0}};
  mean_real rest[2], away[2];
  mean_init(state);
  if (!mean_usable(y, MEAN_MEASUREMENTS) || !mean_usable(u, MEAN_INPUTS)) return;
  state->started = 1;
  for (int j = 0; j < 1; ++j) state->target[j] = state->reference[j] = y[mean_tracked[j]];
  mean_rest(state, rest);
  for (int j = 0; j < MEAN_MEASUREMENTS; ++j) away[j] = y[j] - rest[j];
  for (int i = 0; i < MEAN_INPUTS; ++i) {
    mean_real push = u[i] - rest[1 + i];
    away[1 + i] = push;
    state->last_u[i] = u[i];
    if (u[i] < mean_u_min[i]) state->last_u[i] = mean_u_min[i];
    if (u[i] > mean_u_max[i]) state->last_u[i] = mean_u_max[i];
  }
  for (int j = 0; j < 5; ++j) state->s[j] = mean_dot(takeover[j], away, 2);
}

// Moves the reference towards its target, and writes the path's moving part. The feedback does not depend on these
// numbers, which come from a model of the plant.
static inline void mean_shape(mean_state *state, mean_real *moving) {
  static const mean_real a[4][4] = {
      {-1.0, 0.0, 0.0, 0.0},
      {1.0, -1.0, 0.0, 0.0},
      {0.0, 1.0, -1.0, 0.0},
      {0.0, 0.0, 1.0, -1.0}};
  static const mean_real b[4][1] = {
      {1.0},
      {1.0},
      {1.0},
      {1.0}};
  static const mean_real c[2][4] = {
      {0.0, 0.0, 0.0, 0.0},
      {0.0, 0.0, 0.0, -1.6666666666666667}};
  mean_real *transient = state->transient;
  mean_real jump[1], growth[4];

  for (int j = 0; j < 1; ++j) jump[j] = state->target[j] - state->reference[j];
  for (int j = 0; j < 1; ++j) state->reference[j] = state->target[j];
  for (int j = 0; j < 4; ++j) transient[j] += mean_dot(b[j], jump, 1);
  for (int i = 0; i < 2; ++i) moving[i] = mean_dot(c[i], transient, 4);
  for (int j = 0; j < 4; ++j) growth[j] = mean_dot(a[j], transient, 4);
  for (int j = 0; j < 4; ++j) transient[j] += growth[j];
}

// Reads MEAN_MEASUREMENTS values from y, and writes MEAN_INPUTS values to u.
static inline void mean_step(mean_state *state, const mean_real *y, mean_real *u) {
  mean_real moving[2] = {0};
  if (mean_usable(y, MEAN_MEASUREMENTS)) {
    mean_shape(state, moving);
    mean_feedback(state, y, moving, u);
  } else {
    for (int i = 0; i < MEAN_INPUTS; ++i) u[i] = state->last_u[i];
  }
}

// The same, with MEAN_REFERENCES values in r. They may jump, and stay until they are given again.
static inline void mean_step_to(mean_state *state, const mean_real *y, const mean_real *r, mean_real *u) {
  for (int j = 0; j < 1 && mean_usable(r, 1); ++j) state->target[j] = r[j];
  mean_step(state, y, u);
}

// The same along a planned move, which is followed as it is given.
static inline void mean_step_along(mean_state *state, const mean_real *y, const mean_real *r,
    const mean_real *r_rate, const mean_real *r_acceleration, mean_real *u) {
  static const mean_real by_rate[2][1] = {
      {0.0},
      {0.0}};
  static const mean_real by_acceleration[2][1] = {
      {0.0},
      {0.0}};
  mean_real moving[2];
  if (!mean_usable(y, MEAN_MEASUREMENTS) || !mean_usable(r, 1) ||
      !mean_usable(r_rate, 1) || !mean_usable(r_acceleration, 1)) {
    mean_step(state, y, u);
    return;
  }
  for (int j = 0; j < 1; ++j) state->target[j] = state->reference[j] = r[j];
  for (int j = 0; j < 4; ++j) state->transient[j] = 0;
  for (int i = 0; i < 2; ++i) {
    moving[i] = mean_dot(by_rate[i], r_rate, 1) + mean_dot(by_acceleration[i], r_acceleration, 1);
  }
  mean_feedback(state, y, moving, u);
}

#endif
