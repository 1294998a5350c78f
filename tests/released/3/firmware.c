// Firmware written against the third release's exported C. It must work as it stands: do not adapt it.
// It runs five controllers in one program, and prints every macro, constant and member that they have.
#include <stdio.h>

#include "arm.h"
#include "mean.h"
#include "motor.h"
#include "oven.h"
#include "tanks.h"

#if !defined(OVEN_BAYESLQR_H) || defined(TANKS_DT)
#error "A header has its guard, and a sample time only where its design has one."
#endif

#define COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))
#define ONE(value) printf("%s %.17g\n", #value, (double)(value))
#define ALL(array) \
  for (int j = 0; j < COUNT(array); ++j) ONE((array)[j])
#define ROWS(matrix) \
  for (int i = 0; i < COUNT(matrix); ++i) ALL((matrix)[i])

// Takes over, follows a planned move, and stops a few steps into a jump that the limits cannot follow.
#define RUN(name, NAME, size)                                                                   \
  name##_state name;                                                                            \
  {                                                                                             \
    name##_real y[NAME##_MEASUREMENTS], u[NAME##_INPUTS];                                       \
    name##_real r[NAME##_REFERENCES], rate[NAME##_REFERENCES], acceleration[NAME##_REFERENCES]; \
    for (int j = 0; j < NAME##_MEASUREMENTS; ++j) y[j] = name##_x0[j];                          \
    for (int i = 0; i < NAME##_INPUTS; ++i) u[i] = (name##_u0[i] + name##_u_max[i]) / 2;        \
    name##_init(&name);                                                                         \
    ONE(name.started);                                                                          \
    name##_start(&name, y, u);                                                                  \
    for (int t = 1; t <= 12; ++t) {                                                             \
      for (int j = 0; j < NAME##_MEASUREMENTS; ++j) y[j] += (name##_real)(0.03125 * (size));    \
      for (int j = 0; j < NAME##_REFERENCES; ++j) {                                             \
        r[j] = name##_x0[name##_tracked[j]] + (name##_real)((size) * (t < 8 ? t / 16.0 : -4));  \
        rate[j] = acceleration[j] = (name##_real)((size) / 16.0);                               \
      }                                                                                         \
      if (t < 8) name##_step_along(&name, y, r, rate, acceleration, u);                         \
      if (t == 8) name##_step_to(&name, y, r, u);                                               \
      if (t > 8) name##_step(&name, y, u);                                                      \
      ALL(u);                                                                                   \
    }                                                                                           \
  }                                                                                             \
  ONE(sizeof(name##_real));                                                                     \
  ONE(NAME##_MEASUREMENTS);                                                                     \
  ONE(NAME##_STATES);                                                                           \
  ONE(NAME##_INPUTS);                                                                           \
  ONE(NAME##_REFERENCES);                                                                       \
  ALL(name##_x0);                                                                               \
  ALL(name##_u0);                                                                               \
  ALL(name##_u_min);                                                                            \
  ALL(name##_u_max);                                                                            \
  ROWS(name##_steady);                                                                          \
  ALL(name##_tracked);                                                                          \
  ONE(name.started);                                                                            \
  ALL(name.last_u);                                                                             \
  ALL(name.target);                                                                             \
  ALL(name.reference)

#define PID(name)          \
  ALL(name##_kp);          \
  ALL(name##_ki);          \
  ALL(name##_kd);          \
  ALL(name##_filter_time); \
  ALL(name.integral);      \
  ALL(name.derivative);    \
  ALL(name.last_error);    \
  ALL(name.transient);     \
  ALL(name.base)

#define COMPENSATED(name)        \
  ALL(name##_dead_zone);         \
  ALL(name##_friction);          \
  ROWS(name##_speed_by_value);   \
  ROWS(name##_speed_by_change);  \
  ALL(name.last_y)

int main(void) {
  RUN(oven, OVEN, 4);  // a PID in float
  PID(oven);
  ONE(OVEN_DT);
  ALL(oven.carry);

  RUN(tanks, TANKS, 0.25);  // a PI and a PD
  PID(tanks);
  ALL(tanks.offset);

  RUN(arm, ARM, 0.125);  // a gain on an angle and its rate
  COMPENSATED(arm);
  ONE(ARM_DT);
  ALL(arm.x);
  ALL(arm.s);
  ALL(arm.offset);

  RUN(motor, MOTOR, 0.125);  // a dynamic controller in float
  COMPENSATED(motor);
  ONE(MOTOR_DT);
  ALL(motor.x);
  ALL(motor.s);
  ALL(motor.carry);
  ALL(motor.transient);
  ALL(motor.base);

  RUN(mean, MEAN, 4);  // a PID with a moving average
  ONE(MEAN_DT);
  ALL(mean.x);
  ALL(mean.s);
  ALL(mean.transient);
  return 0;
}
