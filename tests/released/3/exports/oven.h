// A feedback controller, exported by bayeslqr 0.1.0.
//
// Control law: a PID on the error e = set-point - y, with the gains below.
// Sample time: 0.3 s. The gain holds only at this rate.
// Status of the design: ok
//
// States, in order and in the log's units:
//   x[0]  "temp", measured as y[0]
// References, which start at x0:
//   r[0]  for y[0]
// Inputs:
//   u[0]  "heater", from 20 to 60
//
// Use:
//   oven_state state;
//   oven_init(&state);
//   oven_start(&state, y, u);  // to take over from the input u without a bump
//   oven_step(&state, y, u);   // once a sample
//   oven_step_to(&state, y, r, u);  // in its place, with a reference r that may jump
//   oven_step_along(&state, y, r, r_rate, r_acceleration, u);  // or along a planned move
//
// A step with a reading that is not finite holds the last input. Do not compile with -ffast-math.
#ifndef OVEN_BAYESLQR_H
#define OVEN_BAYESLQR_H

typedef float oven_real;

#define OVEN_MEASUREMENTS 1
#define OVEN_STATES 1
#define OVEN_INPUTS 1
#define OVEN_REFERENCES 1
#define OVEN_DT 0.3f

// The gains, for each loop in turn: u = u0 + kp e + ki (integral of e) + kd (filtered rate of e).
static const oven_real oven_kp[] = {2.0804453f};
static const oven_real oven_ki[] = {0.6944742f};
static const oven_real oven_kd[] = {1.796963f};
static const oven_real oven_filter_time[] = {0.0014839246f};

static const oven_real oven_x0[] = {120.0f};
static const oven_real oven_u0[] = {40.00093f};
static const oven_real oven_u_min[] = {20.0f};
static const oven_real oven_u_max[] = {60.0f};
// How far each measurement, and then each input, moves at rest for a unit of each reference.
static const oven_real oven_steady[2][1] = {
      {1.0f},
      {0.6661308f}};
static const int oven_tracked[] = {0};

typedef struct {
  oven_real integral[1], derivative[1], last_error[1];
  oven_real carry[1];  // what rounding has kept out of the integral
  int started;
  oven_real last_u[1];
  oven_real target[1], reference[1];
  oven_real transient[4];
  oven_real base[1];  // the last input that was wanted, without the path's moving part
} oven_state;

static inline oven_real oven_dot(const oven_real *a, const oven_real *b, int size) {
  oven_real sum = 0;
  for (int j = 0; j < size; ++j) sum += a[j] * b[j];
  return sum;
}

// Whether all are finite, and so are their squares, which leaves room for the gains.
static inline int oven_usable(const oven_real *values, int size) {
  for (int j = 0; j < size; ++j) {
    const oven_real square = values[j] * values[j];
    if (!(square * 0 < 1)) return 0;
  }
  return 1;
}

// Forgets the past. Call it before the first step, and whenever the loop is closed anew.
static inline void oven_init(oven_state *state) {
  for (int j = 0; j < 1; ++j) state->target[j] = state->reference[j] = oven_x0[oven_tracked[j]];
  for (int j = 0; j < 4; ++j) state->transient[j] = 0;
  for (int i = 0; i < OVEN_INPUTS; ++i) {
    state->last_u[i] = oven_u0[i];
    state->integral[i] = state->derivative[i] = state->last_error[i] = 0;
    state->carry[i] = 0;
    state->base[i] = oven_u0[i];
  }
  state->started = 0;
}

// Writes the measurements and then the inputs at which the plant would rest.
static inline void oven_rest(const oven_state *state, oven_real *rest) {
  for (int j = 0; j < OVEN_MEASUREMENTS; ++j) rest[j] = oven_x0[j];
  for (int i = 0; i < OVEN_INPUTS; ++i) rest[1 + i] = oven_u0[i];
  for (int j = 0; j < 1; ++j) {
    const oven_real moved = state->reference[j] - oven_x0[oven_tracked[j]];
    for (int i = 0; i < 2; ++i) rest[i] += oven_steady[i][j] * moved;
  }
}

// The feedback around a path, which is `moving` away from rest. The steps below call it.
static inline void oven_feedback(oven_state *state, const oven_real *y, const oven_real *moving, oven_real *u) {
  const oven_real dt = 0.3f;
  oven_real rest[2], e[1], wanted[1];

  oven_rest(state, rest);
  for (int j = 0; j < OVEN_MEASUREMENTS; ++j) {
    e[j] = rest[j] - y[j] + moving[j];
  }

  for (int i = 0; i < OVEN_INPUTS; ++i) {
    oven_real push = moving[1 + i];
    const oven_real change = state->started ? e[i] - state->last_error[i] : 0;
    const oven_real lag = oven_filter_time[i];
    state->derivative[i] = (lag * state->derivative[i] + change) / (lag + dt);
    state->last_error[i] = e[i];
    push += oven_kp[i] * e[i] + state->integral[i] + oven_kd[i] * state->derivative[i];
    wanted[i] = rest[1 + i] + push;
    state->last_u[i] = wanted[i];
    if (wanted[i] < oven_u_min[i]) state->last_u[i] = oven_u_min[i];
    if (wanted[i] > oven_u_max[i]) state->last_u[i] = oven_u_max[i];
    state->base[i] = wanted[i] - moving[1 + i];
  }
  for (int i = 0; i < OVEN_INPUTS; ++i) u[i] = state->last_u[i];
  state->started = 1;

  for (int i = 0; i < OVEN_INPUTS; ++i) {
    oven_real growth = oven_ki[i] * dt * e[i];
    if ((wanted[i] - u[i]) * growth > 0) growth = 0;  // anti-windup
    growth += state->carry[i];  // Kahan's sum, so that a small error still counts
    state->carry[i] = growth - ((oven_real)(state->integral[i] + growth) - state->integral[i]);
    state->integral[i] += growth;
  }
}

// Takes over from the input u without a bump, as if the reference had long been y.
static inline void oven_start(oven_state *state, const oven_real *y, const oven_real *u) {
  oven_real rest[2], away[2];
  oven_init(state);
  if (!oven_usable(y, OVEN_MEASUREMENTS) || !oven_usable(u, OVEN_INPUTS)) return;
  state->started = 1;
  for (int j = 0; j < 1; ++j) state->target[j] = state->reference[j] = y[oven_tracked[j]];
  oven_rest(state, rest);
  for (int j = 0; j < OVEN_MEASUREMENTS; ++j) away[j] = y[j] - rest[j];
  for (int i = 0; i < OVEN_INPUTS; ++i) {
    oven_real push = u[i] - rest[1 + i];
    away[1 + i] = push;
    state->last_u[i] = u[i];
    if (u[i] < oven_u_min[i]) state->last_u[i] = oven_u_min[i];
    if (u[i] > oven_u_max[i]) state->last_u[i] = oven_u_max[i];
    state->base[i] = u[i];
  }
  for (int i = 0; i < OVEN_INPUTS; ++i) {
    state->last_error[i] = -away[i];
    state->integral[i] = away[1 + i] + oven_kp[i] * away[i];
  }
}

// Moves the reference towards its target, and writes the path's moving part. The feedback does not depend on these
// numbers, which come from a model of the plant.
static inline void oven_shape(oven_state *state, oven_real *moving) {
  static const oven_real a[4][4] = {
      {-0.17327389f, 0.048781067f, -0.055854745f, 0.0016820243f},
      {-0.19464278f, -0.32891673f, 0.16085222f, -0.03982268f},
      {-0.050170537f, -0.23280644f, -0.70385224f, 0.35663468f},
      {-0.00946534f, -0.030721115f, -0.3801032f, -1.3385023f}};
  static const oven_real b[4][1] = {
      {-0.23239996f},
      {-0.11351977f},
      {-0.03250921f},
      {-0.0056352895f}};
  static const oven_real c[2][4] = {
      {5.986296f, -3.8755322f, 1.5487173f, -0.2864193f},
      {-10.626999f, -5.7908716f, -0.9219976f, -0.31857568f}};
  // What the transient, and a jump, will do to each input in turn at some coming steps.
  static const oven_real ahead[16][4] = {
      {-10.626999f, -5.7908716f, -0.9219976f, -0.31857568f},
      {-7.609194f, -4.1801195f, -0.4898621f, -0.0082445545f},
      {-5.4524345f, -3.0620966f, -0.3893097f, -0.018246317f},
      {-3.8919504f, -2.229703f, -0.2963584f, -0.019895166f},
      {-2.7685246f, -1.6165645f, -0.22147243f, -0.016710734f},
      {-1.9628894f, -1.1678274f, -0.1646295f, -0.013608926f},
      {-1.3870744f, -0.84071636f, -0.1217928f, -0.010901553f},
      {-0.9768777f, -0.6031646f, -0.08968136f, -0.008598851f},
      {-0.6856279f, -0.43128425f, -0.06574759f, -0.0066962526f},
      {-0.47951815f, -0.30736113f, -0.048003193f, -0.005159524f},
      {-0.33414736f, -0.21832235f, -0.03491124f, -0.0039397106f},
      {-0.23196468f, -0.15456395f, -0.025295308f, -0.0029848213f},
      {-0.16038917f, -0.10906015f, -0.018262235f, -0.002245835f},
      {-0.110432655f, -0.07669184f, -0.013138743f, -0.001679437f},
      {-0.07569497f, -0.053743254f, -0.009420515f, -0.001248914f},
      {-0.035036147f, -0.026106972f, -0.0047947518f, -0.0006804726f}};
  static const oven_real ahead_by_jump[16][1] = {
      {3.8249922f},
      {2.925005f},
      {2.2936437f},
      {1.8334818f},
      {1.5003419f},
      {1.2603064f},
      {1.0879456f},
      {0.96459216f},
      {0.87660515f},
      {0.814052f},
      {0.7697277f},
      {0.7384246f},
      {0.7163921f},
      {0.700938f},
      {0.69013655f},
      {0.6773966f}};
  static const oven_real least_room[] = {2.0f};
  oven_real share = 1;
  oven_real *transient = state->transient;
  oven_real jump[1], growth[4];

  for (int j = 0; j < 1; ++j) jump[j] = state->target[j] - state->reference[j];
  for (int k = 0; k < 16; ++k) {
    const int i = k % OVEN_INPUTS;
    const oven_real push = oven_dot(ahead_by_jump[k], jump, 1);
    const oven_real side = push > 0 ? 1 : -1;
    oven_real room = side * ((push > 0 ? oven_u_max[i] : oven_u_min[i]) - state->base[i]);
    if (room < least_room[i]) room = least_room[i];
    room -= side * oven_dot(ahead[k], transient, 4);
    if (share * side * push > room) share = room > 0 ? room / (side * push) : 0;
  }
  for (int j = 0; j < 1; ++j) {
    const oven_real moved = share < 1 ? state->reference[j] + share * jump[j] : state->target[j];
    jump[j] = moved - state->reference[j];
    state->reference[j] = moved;
  }
  for (int j = 0; j < 4; ++j) transient[j] += oven_dot(b[j], jump, 1);
  for (int i = 0; i < 2; ++i) moving[i] = oven_dot(c[i], transient, 4);
  for (int j = 0; j < 4; ++j) growth[j] = oven_dot(a[j], transient, 4);
  for (int j = 0; j < 4; ++j) transient[j] += growth[j];
}

// Reads OVEN_MEASUREMENTS values from y, and writes OVEN_INPUTS values to u.
static inline void oven_step(oven_state *state, const oven_real *y, oven_real *u) {
  oven_real moving[2] = {0};
  if (oven_usable(y, OVEN_MEASUREMENTS)) {
    oven_shape(state, moving);
    oven_feedback(state, y, moving, u);
  } else {
    for (int i = 0; i < OVEN_INPUTS; ++i) u[i] = state->last_u[i];
  }
}

// The same, with OVEN_REFERENCES values in r. They may jump, and stay until they are given again.
static inline void oven_step_to(oven_state *state, const oven_real *y, const oven_real *r, oven_real *u) {
  for (int j = 0; j < 1 && oven_usable(r, 1); ++j) state->target[j] = r[j];
  oven_step(state, y, u);
}

// The same along a planned move, which is followed as it is given.
static inline void oven_step_along(oven_state *state, const oven_real *y, const oven_real *r,
    const oven_real *r_rate, const oven_real *r_acceleration, oven_real *u) {
  static const oven_real by_rate[2][1] = {
      {0.0f},
      {5.071527f}};
  static const oven_real by_acceleration[2][1] = {
      {0.0f},
      {7.541114f}};
  oven_real moving[2];
  if (!oven_usable(y, OVEN_MEASUREMENTS) || !oven_usable(r, 1) ||
      !oven_usable(r_rate, 1) || !oven_usable(r_acceleration, 1)) {
    oven_step(state, y, u);
    return;
  }
  for (int j = 0; j < 1; ++j) state->target[j] = state->reference[j] = r[j];
  for (int j = 0; j < 4; ++j) state->transient[j] = 0;
  for (int i = 0; i < 2; ++i) {
    moving[i] = oven_dot(by_rate[i], r_rate, 1) + oven_dot(by_acceleration[i], r_acceleration, 1);
  }
  oven_feedback(state, y, moving, u);
}

#endif
