// Firmware written against the third release's exported C. It must work as it stands: do not adapt it.
// It makes the calls of a table in runs/, which it reads from standard input, and prints each one's inputs.
#include <stdio.h>

#include "law.h"

#ifndef LAW_REFERENCES
#define TRACKED 0
#else
#define TRACKED LAW_REFERENCES
#endif
enum { RESET, START, STEP, JUMP, ALONG };
enum { COLUMNS = 1 + LAW_MEASUREMENTS + 3 * TRACKED + LAW_INPUTS };

int main(void) {
  law_state state;
  law_init(&state);
  for (;;) {
    law_real row[COLUMNS], u[LAW_INPUTS] = {0};
    const law_real *y = row + 1, *r = y + LAW_MEASUREMENTS, *given = r + 3 * TRACKED;
    for (int j = 0; j < COLUMNS; ++j) {
      double value = 0;
      if (scanf("%lf", &value) != 1) return j;
      row[j] = (law_real)value;
    }
    const int call = (int)row[0];
    if (call == RESET) law_init(&state);
    if (call == START) law_start(&state, y, given);
    if (call == STEP) law_step(&state, y, u);
#ifdef LAW_REFERENCES
    if (call == JUMP) law_step_to(&state, y, r, u);
    if (call == ALONG) law_step_along(&state, y, r, r + TRACKED, r + 2 * TRACKED, u);
#endif
    for (int i = 0; call >= STEP && i < LAW_INPUTS; ++i) printf("%.17g\n", (double)u[i]);
  }
}
