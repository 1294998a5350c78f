// A feedback controller, exported by bayeslqr 0.1.0.
//
// Control law: u = u0 - K (x - x0). The step applies the minus sign itself.
// Sample time: 0.02 s. The gain holds only at this rate.
// Status of the design: ok
//
// States, in order and in the log's units:
//   x[0]  "angle", measured as y[0]
//   x[1]  "speed", measured as y[1]
//   x[2]  "s1", a state of the controller's own
//   x[3]  "s2", a state of the controller's own
//   x[4]  "angle_integral", the integral of x[0] less its set-point
// References, which start at x0:
//   r[0]  for y[0]
// Inputs:
//   u[0]  "volts", from -2.5 to 3
// The step then adds the inverse of the plant's friction and dead zone, which u0 leaves out.
//
// Use:
//   motor_state state;
//   motor_init(&state);
//   motor_start(&state, y, u);  // to take over from the input u without a bump
//   motor_step(&state, y, u);   // once a sample
//   motor_step_to(&state, y, r, u);  // in its place, with a reference r that may jump
//   motor_step_along(&state, y, r, r_rate, r_acceleration, u);  // or along a planned move
//
// A step with a reading that is not finite holds the last input. Do not compile with -ffast-math.
#ifndef MOTOR_BAYESLQR_H
#define MOTOR_BAYESLQR_H

typedef float motor_real;

#define MOTOR_MEASUREMENTS 2
#define MOTOR_STATES 5
#define MOTOR_INPUTS 1
#define MOTOR_REFERENCES 1
#define MOTOR_DT 0.02f

static const motor_real motor_x0[] = {-1.3848078f, -0.0002555037f, 0.0f, 0.0f, 0.0f};
static const motor_real motor_u0[] = {0.003684597f};
static const motor_real motor_u_min[] = {-2.5f};
static const motor_real motor_u_max[] = {3.0f};
static const motor_real motor_dead_zone[] = {0.37176803f};
static const motor_real motor_friction[] = {0.2930204f};
static const motor_real motor_speed_by_value[1][2] = {
      {0.0f, 23.376276f}};
static const motor_real motor_speed_by_change[1][2] = {
      {0.0f, 0.0f}};
// How far each measurement, and then each input, moves at rest for a unit of each reference.
static const motor_real motor_steady[3][1] = {
      {1.0f},
      {0.00045275682f},
      {-0.0005100714f}};
static const int motor_tracked[] = {0};

typedef struct {
  motor_real x[MOTOR_STATES];
  motor_real s[3];
  motor_real carry[3];  // what rounding has kept out of s
  int started;
  motor_real last_u[1];
  motor_real last_y[2];
  motor_real target[1], reference[1];
  motor_real transient[2];
  motor_real base[1];  // the last input that was wanted, without the path's moving part
} motor_state;

static inline motor_real motor_dot(const motor_real *a, const motor_real *b, int size) {
  motor_real sum = 0;
  for (int j = 0; j < size; ++j) sum += a[j] * b[j];
  return sum;
}

// Whether all are finite, and so are their squares, which leaves room for the gains.
static inline int motor_usable(const motor_real *values, int size) {
  for (int j = 0; j < size; ++j) {
    const motor_real square = values[j] * values[j];
    if (!(square * 0 < 1)) return 0;
  }
  return 1;
}

// Forgets the past. Call it before the first step, and whenever the loop is closed anew.
static inline void motor_init(motor_state *state) {
  for (int j = 0; j < MOTOR_STATES; ++j) state->x[j] = 0;
  for (int j = 0; j < 3; ++j) state->s[j] = 0;
  for (int j = 0; j < 3; ++j) state->carry[j] = 0;
  for (int j = 0; j < 2; ++j) state->last_y[j] = 0;
  for (int j = 0; j < 1; ++j) state->target[j] = state->reference[j] = motor_x0[motor_tracked[j]];
  for (int j = 0; j < 2; ++j) state->transient[j] = 0;
  for (int i = 0; i < MOTOR_INPUTS; ++i) {
    state->last_u[i] = motor_u0[i];
    state->base[i] = motor_u0[i];
  }
  state->started = 0;
}

// Writes the measurements and then the inputs at which the plant would rest.
static inline void motor_rest(const motor_state *state, motor_real *rest) {
  for (int j = 0; j < MOTOR_MEASUREMENTS; ++j) rest[j] = motor_x0[j];
  for (int i = 0; i < MOTOR_INPUTS; ++i) rest[2 + i] = motor_u0[i];
  for (int j = 0; j < 1; ++j) {
    const motor_real moved = state->reference[j] - motor_x0[motor_tracked[j]];
    for (int i = 0; i < 3; ++i) rest[i] += motor_steady[i][j] * moved;
  }
}

// The feedback around a path, which is `moving` away from rest. The steps below call it.
static inline void motor_feedback(motor_state *state, const motor_real *y, const motor_real *moving, motor_real *u) {
  static const motor_real gain[1][5] = {
      {0.55387247f, 0.77039456f, 0.08686327f, 0.010022474f, 12.652207f}};
  // With e = y - x0, the rest of x is s, and s grows by a s + b e.
  static const motor_real a[3][3] = {
      {-0.040303964f, -0.029045196f, -0.007158185f},
      {0.046803486f, -1.4647912f, 2.1721766f},
      {0.0f, 0.0f, 0.0f}};
  static const motor_real b[3][2] = {
      {3.7280977f, 1.8398525f},
      {-3.7690055f, -0.36411878f},
      {0.02f, 0.0f}};
  static const motor_real windup[3][1] = {
      {-4.9865022e-05f},
      {2.0361309e-05f},
      {0.0f}};
  static const motor_real start[3][2] = {
      {92.219635f, 44.79134f},
      {0.37368417f, 1.1826718f},
      {0.0f, 0.0f}};
  static const motor_real effect[1][3] = {
      {-0.08686327f, -0.010022474f, -12.652207f}};
  motor_real *s = state->s;
  motor_real growth[3];
  motor_real *x = state->x;
  motor_real rest[3], e[2], wanted[1];

  motor_rest(state, rest);
  for (int j = 0; j < MOTOR_MEASUREMENTS; ++j) {
    e[j] = y[j] - rest[j] - moving[j];
    x[j] = y[j];
    if (!state->started) state->last_y[j] = y[j];
  }
  for (int j = 0; !state->started && j < 3; ++j) s[j] = motor_dot(start[j], e, 2);
  for (int j = 0; j < 3; ++j) {
    x[2 + j] = s[j];
  }

  for (int i = 0; i < MOTOR_INPUTS; ++i) {
    motor_real push = moving[2 + i];
    motor_real speed = motor_dot(motor_speed_by_value[i], y, 2);
    push -= motor_dot(gain[i], e, 2);
    for (int j = 2; j < MOTOR_STATES; ++j) push -= gain[i][j] * (x[j] - motor_x0[j]);
    wanted[i] = rest[2 + i] + push;
    for (int j = 0; j < MOTOR_MEASUREMENTS; ++j) speed += motor_speed_by_change[i][j] * (y[j] - state->last_y[j]);
    if (speed >= -1 && speed <= 1) speed = push;  // at rest, friction opposes the push
    wanted[i] += speed > 0 ? motor_friction[i] : speed < 0 ? -motor_friction[i] : 0;
    wanted[i] += wanted[i] > 0 ? motor_dead_zone[i] : wanted[i] < 0 ? -motor_dead_zone[i] : 0;
    state->last_u[i] = wanted[i];
    if (wanted[i] < motor_u_min[i]) state->last_u[i] = motor_u_min[i];
    if (wanted[i] > motor_u_max[i]) state->last_u[i] = motor_u_max[i];
    state->base[i] = wanted[i] - moving[2 + i];
  }
  for (int j = 0; j < MOTOR_MEASUREMENTS; ++j) state->last_y[j] = y[j];
  for (int i = 0; i < MOTOR_INPUTS; ++i) u[i] = state->last_u[i];
  state->started = 1;

  for (int j = 0; j < 3; ++j) {
    growth[j] = motor_dot(a[j], s, 3) + motor_dot(b[j], e, 2);
    for (int i = 0; i < MOTOR_INPUTS; ++i) growth[j] += windup[j][i] * (u[i] - wanted[i]);
    for (int i = 0; j >= 2 && i < MOTOR_INPUTS; ++i) {
      if ((wanted[i] - u[i]) * effect[i][j] * growth[j] > 0) growth[j] = 0;  // anti-windup
    }
  }
  for (int j = 0; j < 3; ++j) {
    growth[j] += state->carry[j];  // Kahan's sum, so that a small error still counts
    state->carry[j] = growth[j] - ((motor_real)(s[j] + growth[j]) - s[j]);
    s[j] += growth[j];
  }
}

// Takes over from the input u without a bump, as if the reference had long been y.
static inline void motor_start(motor_state *state, const motor_real *y, const motor_real *u) {
  // From the errors and the inputs at rest, to s and then the offsets.
  static const motor_real takeover[4][3] = {
      {93.06116f, 45.250298f, 0.09698612f},
      {-0.61119926f, 0.64552563f, -0.11496033f},
      {-0.6822006f, -0.37206578f, -0.07961238f},
      {0.0f, 0.0f, 0.0f}};
  motor_real rest[3], away[3];
  motor_init(state);
  if (!motor_usable(y, MOTOR_MEASUREMENTS) || !motor_usable(u, MOTOR_INPUTS)) return;
  state->started = 1;
  for (int j = 0; j < 1; ++j) state->target[j] = state->reference[j] = y[motor_tracked[j]];
  for (int j = 0; j < MOTOR_MEASUREMENTS; ++j) state->last_y[j] = y[j];
  motor_rest(state, rest);
  for (int j = 0; j < MOTOR_MEASUREMENTS; ++j) away[j] = y[j] - rest[j];
  for (int i = 0; i < MOTOR_INPUTS; ++i) {
    motor_real push = u[i] - rest[2 + i];
    const motor_real edge = motor_dead_zone[i];
    const motor_real friction = motor_friction[i];
    const motor_real speed = motor_dot(motor_speed_by_value[i], y, 2);
    push -= u[i] > edge ? edge : u[i] < -edge ? -edge : u[i];
    push -= speed > 1 ? friction : speed < -1 ? -friction : push > friction ? friction : push < -friction ? -friction : push;
    away[2 + i] = push;
    state->last_u[i] = u[i];
    if (u[i] < motor_u_min[i]) state->last_u[i] = motor_u_min[i];
    if (u[i] > motor_u_max[i]) state->last_u[i] = motor_u_max[i];
    state->base[i] = u[i];
  }
  for (int j = 0; j < 3; ++j) state->s[j] = motor_dot(takeover[j], away, 3);
}

// Moves the reference towards its target, and writes the path's moving part. The feedback does not depend on these
// numbers, which come from a model of the plant.
static inline void motor_shape(motor_state *state, motor_real *moving) {
  static const motor_real a[2][2] = {
      {-0.055188484f, 0.04076682f},
      {-0.08957965f, -0.19731535f}};
  static const motor_real b[2][1] = {
      {-1.5889577f},
      {-1.1667846f}};
  static const motor_real c[3][2] = {
      {0.68306714f, -0.07257321f},
      {-1.55678f, 2.1223056f},
      {-1.1420201f, -0.57054234f}};
  // What the transient, and a jump, will do to each input in turn at some coming steps.
  static const motor_real ahead[16][2] = {
      {-1.1420201f, -0.57054234f},
      {-1.0278848f, -0.5045221f},
      {-0.9259625f, -0.44687572f},
      {-0.83482903f, -0.39644885f},
      {-0.7532424f, -0.35225672f},
      {-0.680117f, -0.31345835f},
      {-0.6145029f, -0.27933443f},
      {-0.5555667f, -0.24926879f},
      {-0.45488766f, -0.19927274f},
      {-0.37320864f, -0.16007036f},
      {-0.27823532f, -0.11616038f},
      {-0.18898563f, -0.07670092f},
      {-0.106568426f, -0.04199609f},
      {-0.045580454f, -0.017521216f},
      {-0.014823279f, -0.0056173387f},
      {-0.0025221726f, -0.0009495758f}};
  static const motor_real ahead_by_jump[16][1] = {
      {2.4798117f},
      {2.221424f},
      {1.9922129f},
      {1.7885684f},
      {1.6073679f},
      {1.4459054f},
      {1.3018321f},
      {1.1731049f},
      {0.95479554f},
      {0.7792703f},
      {0.57712823f},
      {0.38927355f},
      {0.21782304f},
      {0.09235882f},
      {0.029597716f},
      {0.0046055047f}};
  static const motor_real least_room[] = {0.275f};
  motor_real share = 1;
  motor_real *transient = state->transient;
  motor_real jump[1], growth[2];

  for (int j = 0; j < 1; ++j) jump[j] = state->target[j] - state->reference[j];
  for (int k = 0; k < 16; ++k) {
    const int i = k % MOTOR_INPUTS;
    const motor_real push = motor_dot(ahead_by_jump[k], jump, 1);
    const motor_real side = push > 0 ? 1 : -1;
    motor_real room = side * ((push > 0 ? motor_u_max[i] : motor_u_min[i]) - state->base[i]);
    if (room < least_room[i]) room = least_room[i];
    room -= side * motor_dot(ahead[k], transient, 2);
    if (share * side * push > room) share = room > 0 ? room / (side * push) : 0;
  }
  for (int j = 0; j < 1; ++j) {
    const motor_real moved = share < 1 ? state->reference[j] + share * jump[j] : state->target[j];
    jump[j] = moved - state->reference[j];
    state->reference[j] = moved;
  }
  for (int j = 0; j < 2; ++j) transient[j] += motor_dot(b[j], jump, 1);
  for (int i = 0; i < 3; ++i) moving[i] = motor_dot(c[i], transient, 2);
  for (int j = 0; j < 2; ++j) growth[j] = motor_dot(a[j], transient, 2);
  for (int j = 0; j < 2; ++j) transient[j] += growth[j];
}

// Reads MOTOR_MEASUREMENTS values from y, and writes MOTOR_INPUTS values to u.
static inline void motor_step(motor_state *state, const motor_real *y, motor_real *u) {
  motor_real moving[3] = {0};
  if (motor_usable(y, MOTOR_MEASUREMENTS)) {
    motor_shape(state, moving);
    motor_feedback(state, y, moving, u);
  } else {
    for (int i = 0; i < MOTOR_INPUTS; ++i) u[i] = state->last_u[i];
  }
}

// The same, with MOTOR_REFERENCES values in r. They may jump, and stay until they are given again.
static inline void motor_step_to(motor_state *state, const motor_real *y, const motor_real *r, motor_real *u) {
  for (int j = 0; j < 1 && motor_usable(r, 1); ++j) state->target[j] = r[j];
  motor_step(state, y, u);
}

// The same along a planned move, which is followed as it is given.
static inline void motor_step_along(motor_state *state, const motor_real *y, const motor_real *r,
    const motor_real *r_rate, const motor_real *r_acceleration, motor_real *u) {
  static const motor_real by_rate[3][1] = {
      {0.0f},
      {0.99917495f},
      {0.5222868f}};
  static const motor_real by_acceleration[3][1] = {
      {0.0f},
      {0.010758548f},
      {0.04225661f}};
  motor_real moving[3];
  if (!motor_usable(y, MOTOR_MEASUREMENTS) || !motor_usable(r, 1) ||
      !motor_usable(r_rate, 1) || !motor_usable(r_acceleration, 1)) {
    motor_step(state, y, u);
    return;
  }
  for (int j = 0; j < 1; ++j) state->target[j] = state->reference[j] = r[j];
  for (int j = 0; j < 2; ++j) state->transient[j] = 0;
  for (int i = 0; i < 3; ++i) {
    moving[i] = motor_dot(by_rate[i], r_rate, 1) + motor_dot(by_acceleration[i], r_acceleration, 1);
  }
  motor_feedback(state, y, moving, u);
}

#endif
