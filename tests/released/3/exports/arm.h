// A feedback controller, exported by bayeslqr 0.1.0.
//
// Control law: u = u0 - K (x - x0). The step applies the minus sign itself.
// Sample time: 0.02 s. The gain holds only at this rate.
// Status of the design: ok
//
// States, in order and in the log's units:
//   x[0]  "angle", measured as y[0]
//   x[1]  "angle_rate", the rate of x[0], low-passed at 60 rad/s
// References, which start at x0:
//   r[0]  for y[0]
// Inputs:
//   u[0]  "volts", from -2.5 to 3
// The step then adds the inverse of the plant's friction and dead zone, which u0 leaves out.
//
// Use:
//   arm_state state;
//   arm_init(&state);
//   arm_start(&state, y, u);  // to take over from the input u without a bump
//   arm_step(&state, y, u);   // once a sample
//   arm_step_to(&state, y, r, u);  // in its place, with a reference r that may jump
//   arm_step_along(&state, y, r, r_rate, r_acceleration, u);  // or along a planned move
//
// A step with a reading that is not finite holds the last input. Do not compile with -ffast-math.
#ifndef ARM_BAYESLQR_H
#define ARM_BAYESLQR_H

typedef double arm_real;

#define ARM_MEASUREMENTS 1
#define ARM_STATES 2
#define ARM_INPUTS 1
#define ARM_REFERENCES 1
#define ARM_DT 0.02

static const arm_real arm_x0[] = {-1.3848085030296051, 0.0};
static const arm_real arm_u0[] = {0.005423268488458782};
static const arm_real arm_u_min[] = {-2.5};
static const arm_real arm_u_max[] = {3.0};
static const arm_real arm_dead_zone[] = {0.3820688098638712};
static const arm_real arm_friction[] = {0.25834295082443026};
static const arm_real arm_speed_by_value[1][1] = {
      {0.0}};
static const arm_real arm_speed_by_change[1][1] = {
      {364.5040592379012}};
// How far each measurement, and then each input, moves at rest for a unit of each reference.
static const arm_real arm_steady[2][1] = {
      {1.0},
      {0.0}};
static const int arm_tracked[] = {0};

typedef struct {
  arm_real x[ARM_STATES];
  arm_real s[1];
  int started;
  arm_real last_u[1];
  arm_real last_y[1];
  arm_real offset[1];  // from the start, where no integral holds it
  arm_real target[1], reference[1];
} arm_state;

static inline arm_real arm_dot(const arm_real *a, const arm_real *b, int size) {
  arm_real sum = 0;
  for (int j = 0; j < size; ++j) sum += a[j] * b[j];
  return sum;
}

// Whether all are finite, and so are their squares, which leaves room for the gains.
static inline int arm_usable(const arm_real *values, int size) {
  for (int j = 0; j < size; ++j) {
    const arm_real square = values[j] * values[j];
    if (!(square * 0 < 1)) return 0;
  }
  return 1;
}

// Forgets the past. Call it before the first step, and whenever the loop is closed anew.
static inline void arm_init(arm_state *state) {
  for (int j = 0; j < ARM_STATES; ++j) state->x[j] = 0;
  for (int j = 0; j < 1; ++j) state->s[j] = 0;
  for (int j = 0; j < 1; ++j) state->last_y[j] = 0;
  for (int j = 0; j < 1; ++j) state->target[j] = state->reference[j] = arm_x0[arm_tracked[j]];
  for (int i = 0; i < ARM_INPUTS; ++i) {
    state->last_u[i] = arm_u0[i];
    state->offset[i] = 0;
  }
  state->started = 0;
}

// Writes the measurements and then the inputs at which the plant would rest.
static inline void arm_rest(const arm_state *state, arm_real *rest) {
  for (int j = 0; j < ARM_MEASUREMENTS; ++j) rest[j] = arm_x0[j];
  for (int i = 0; i < ARM_INPUTS; ++i) rest[1 + i] = arm_u0[i];
  for (int j = 0; j < 1; ++j) {
    const arm_real moved = state->reference[j] - arm_x0[arm_tracked[j]];
    for (int i = 0; i < 2; ++i) rest[i] += arm_steady[i][j] * moved;
  }
}

// The feedback around a path, which is `moving` away from rest. The steps below call it.
static inline void arm_feedback(arm_state *state, const arm_real *y, const arm_real *moving, arm_real *u) {
  static const arm_real gain[1][2] = {
      {4.7512077686871645, 0.4850230009802207}};
  // With e = y - x0, the rest of x is c s + d e, and s grows by a s + b e.
  static const arm_real a[1][1] = {
      {-0.5454545454545454}};
  static const arm_real b[1][1] = {
      {0.5454545454545454}};
  static const arm_real c[1][1] = {
      {-27.272727272727273}};
  static const arm_real d[1][1] = {
      {27.272727272727273}};
  static const arm_real start[1][1] = {
      {1.0}};
  arm_real *s = state->s;
  arm_real growth[1];
  arm_real *x = state->x;
  arm_real rest[2], e[1], wanted[1];

  arm_rest(state, rest);
  for (int j = 0; j < ARM_MEASUREMENTS; ++j) {
    e[j] = y[j] - rest[j] - moving[j];
    x[j] = y[j];
    if (!state->started) state->last_y[j] = y[j];
  }
  for (int j = 0; !state->started && j < 1; ++j) s[j] = arm_dot(start[j], e, 1);
  for (int j = 0; j < 1; ++j) {
    x[1 + j] = arm_dot(c[j], s, 1) + arm_dot(d[j], e, 1);
  }

  for (int i = 0; i < ARM_INPUTS; ++i) {
    arm_real push = moving[1 + i];
    arm_real speed = arm_dot(arm_speed_by_value[i], y, 1);
    push -= arm_dot(gain[i], e, 1);
    for (int j = 1; j < ARM_STATES; ++j) push -= gain[i][j] * (x[j] - arm_x0[j]);
    push += state->offset[i];
    state->offset[i] *= 0.9545513142468818;
    wanted[i] = rest[1 + i] + push;
    for (int j = 0; j < ARM_MEASUREMENTS; ++j) speed += arm_speed_by_change[i][j] * (y[j] - state->last_y[j]);
    if (speed >= -1 && speed <= 1) speed = push;  // at rest, friction opposes the push
    wanted[i] += speed > 0 ? arm_friction[i] : speed < 0 ? -arm_friction[i] : 0;
    wanted[i] += wanted[i] > 0 ? arm_dead_zone[i] : wanted[i] < 0 ? -arm_dead_zone[i] : 0;
    state->last_u[i] = wanted[i];
    if (wanted[i] < arm_u_min[i]) state->last_u[i] = arm_u_min[i];
    if (wanted[i] > arm_u_max[i]) state->last_u[i] = arm_u_max[i];
  }
  for (int j = 0; j < ARM_MEASUREMENTS; ++j) state->last_y[j] = y[j];
  for (int i = 0; i < ARM_INPUTS; ++i) u[i] = state->last_u[i];
  state->started = 1;

  for (int j = 0; j < 1; ++j) {
    growth[j] = arm_dot(a[j], s, 1) + arm_dot(b[j], e, 1);
  }
  for (int j = 0; j < 1; ++j) {
    s[j] += growth[j];
  }
}

// Takes over from the input u without a bump, as if the reference had long been y.
static inline void arm_start(arm_state *state, const arm_real *y, const arm_real *u) {
  // From the errors and the inputs at rest, to s and then the offsets.
  static const arm_real takeover[2][2] = {
      {1.0, 0.0},
      {4.7512077686871645, 1.0}};
  arm_real rest[2], away[2];
  arm_init(state);
  if (!arm_usable(y, ARM_MEASUREMENTS) || !arm_usable(u, ARM_INPUTS)) return;
  state->started = 1;
  for (int j = 0; j < 1; ++j) state->target[j] = state->reference[j] = y[arm_tracked[j]];
  for (int j = 0; j < ARM_MEASUREMENTS; ++j) state->last_y[j] = y[j];
  arm_rest(state, rest);
  for (int j = 0; j < ARM_MEASUREMENTS; ++j) away[j] = y[j] - rest[j];
  for (int i = 0; i < ARM_INPUTS; ++i) {
    arm_real push = u[i] - rest[1 + i];
    const arm_real edge = arm_dead_zone[i];
    const arm_real friction = arm_friction[i];
    const arm_real speed = arm_dot(arm_speed_by_value[i], y, 1);
    push -= u[i] > edge ? edge : u[i] < -edge ? -edge : u[i];
    push -= speed > 1 ? friction : speed < -1 ? -friction : push > friction ? friction : push < -friction ? -friction : push;
    away[1 + i] = push;
    state->last_u[i] = u[i];
    if (u[i] < arm_u_min[i]) state->last_u[i] = arm_u_min[i];
    if (u[i] > arm_u_max[i]) state->last_u[i] = arm_u_max[i];
  }
  for (int j = 0; j < 1; ++j) state->s[j] = arm_dot(takeover[j], away, 2);
  for (int i = 0; i < ARM_INPUTS; ++i) state->offset[i] = arm_dot(takeover[1 + i], away, 2);
}

// Moves the reference towards its target, and writes the path's moving part. The feedback does not depend on these
// numbers, which come from a model of the plant.
static inline void arm_shape(arm_state *state, arm_real *moving) {

  for (int j = 0; j < 1; ++j) state->reference[j] = state->target[j];
  (void)moving;
}

// Reads ARM_MEASUREMENTS values from y, and writes ARM_INPUTS values to u.
static inline void arm_step(arm_state *state, const arm_real *y, arm_real *u) {
  arm_real moving[2] = {0};
  if (arm_usable(y, ARM_MEASUREMENTS)) {
    arm_shape(state, moving);
    arm_feedback(state, y, moving, u);
  } else {
    for (int i = 0; i < ARM_INPUTS; ++i) u[i] = state->last_u[i];
  }
}

// The same, with ARM_REFERENCES values in r. They may jump, and stay until they are given again.
static inline void arm_step_to(arm_state *state, const arm_real *y, const arm_real *r, arm_real *u) {
  for (int j = 0; j < 1 && arm_usable(r, 1); ++j) state->target[j] = r[j];
  arm_step(state, y, u);
}

// The same along a planned move, which is followed as it is given.
static inline void arm_step_along(arm_state *state, const arm_real *y, const arm_real *r,
    const arm_real *r_rate, const arm_real *r_acceleration, arm_real *u) {
  static const arm_real by_rate[2][1] = {
      {0.0},
      {0.5155626795277406}};
  static const arm_real by_acceleration[2][1] = {
      {0.0},
      {0.0726536934445228}};
  arm_real moving[2];
  if (!arm_usable(y, ARM_MEASUREMENTS) || !arm_usable(r, 1) ||
      !arm_usable(r_rate, 1) || !arm_usable(r_acceleration, 1)) {
    arm_step(state, y, u);
    return;
  }
  for (int j = 0; j < 1; ++j) state->target[j] = state->reference[j] = r[j];
  for (int i = 0; i < 2; ++i) {
    moving[i] = arm_dot(by_rate[i], r_rate, 1) + arm_dot(by_acceleration[i], r_acceleration, 1);
  }
  arm_feedback(state, y, moving, u);
}

#endif
