// The Python module. It follows RunningLaw, and generate.cpp explains the marks.
#pragma once

#include <string_view>

namespace bayeslqr {

inline constexpr std::string_view python_template = R"(@about@
"""A feedback controller. Make a Controller(), and call its step(y) once a sample."""

import math

STATES = [@states@]
INPUTS = [@inputs@]
MEASUREMENTS = @measured@
DT = @dt@
?pid:
# The gains, for each loop in turn: u = u0 + kp e + ki (integral of e) + kd (filtered rate of e).
KP = [@kp@]
KI = [@ki@]
KD = [@kd@]
FILTER_TIME = [@filter_time@]
?end
?!pid: K = [[@K@]]
X0 = [@x0@]
U0 = [@u0@]
?limits: U_MIN = [@min@]
?limits: U_MAX = [@max@]
?dead_zone: DEAD_ZONE = [@dead_zone@]
?friction: FRICTION = [@friction@]
?friction: SPEED_BY_VALUE = [[@by_value@]]
?friction: SPEED_BY_CHANGE = [[@by_change@]]
?memory:
?!dynamic: RATED = [@rated@]
INTEGRATED = [@integrated@]
?!dynamic: # With e = y - X0, the rest of x is C s + D e, and the next s is A s + B e.
?dynamic: # With e = y - X0, the rest of x is s, and the next s is A s + B e.
A = [[@A@]]
B = [[@B@]]
?!dynamic: C = [[@C@]]
?!dynamic: D = [[@D@]]
?dynamic limits: WINDUP = [[@windup@]]
START = [[@start@]]
?integrals limits: PUSH = [[@push@]]
?end
?!pid: # From the errors and the inputs at rest, to s and then the offsets.
?!pid: TAKEOVER = [[@takeover@]]
?tracks:
# The path for a reference, with a row for each measurement and then each input. The feedback does not depend on
# these numbers, which come from a model of the plant.
TRACKED = [@tracked@]
STEADY = [[@steady@]]
BY_RATE = [[@rate@]]
BY_ACCELERATION = [[@acceleration@]]
?shapes: PATH_A = [[@path_A@]]
?shapes: PATH_B = [[@path_B@]]
?shapes: PATH_C = [[@path_C@]]
?governs: # What the transient, and a jump, will do to each input in turn at some coming steps.
?governs: AHEAD = [[@ahead@]]
?governs: AHEAD_BY_JUMP = [[@ahead_by_jump@]]
?governs: LEAST_ROOM = [@least_room@]
?end


def _dot(a, b):
    return sum(p * q for p, q in zip(a, b))


def _times(matrix, vector):
    return [_dot(row, vector) for row in matrix]


def _plus(a, b, sign=1):
    return [p + sign * q for p, q in zip(a, b)]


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
?!pid:         self.x = [0.0] * len(STATES)
?pid:         self.integral = [0.0] * len(INPUTS)
?pid:         self.derivative = [0.0] * len(INPUTS)
        self.started = False
?fades:         self.offset = [0.0] * len(INPUTS)  # from the start, where no integral holds it
?tracks:         self.target = self.reference = [X0[j] for j in TRACKED]
?shapes:         self.transient = [0.0] * len(PATH_A)
?governs:         self.base = U0  # the last input that was wanted, without the path's moving part

    def start(self, y, u):
        """Takes over from the input u without a bump, as if the reference had long been y."""
        y, u = _checked(y, "y", STATES[:MEASUREMENTS]), _checked(u, "u", INPUTS)
        self.reset()
        self.started = True
?tracks:         self.target = self.reference = [y[j] for j in TRACKED]
?governs:         self.base = u
?friction:         self.last_y = y
?dead_zone:         u = [value - min(max(value, -size), size) for value, size in zip(u, DEAD_ZONE)]
        away = _plus(y + u, self._rest(), -1)
?friction:
        for i, (speed, size) in enumerate(zip(_times(SPEED_BY_VALUE, y), FRICTION), MEASUREMENTS):
            away[i] -= size * math.copysign(1, speed) if abs(speed) > 1 else min(max(away[i], -size), size)
?end
?pid:
        self.last_error = [-value for value in away]
        for i in range(len(INPUTS)):
?!fades:             self.integral[i] = away[MEASUREMENTS + i] + KP[i] * away[i]
?fades:             (self.integral if KI[i] else self.offset)[i] = away[MEASUREMENTS + i] + KP[i] * away[i]
?end
?memory:         self.s = _times(TAKEOVER[: len(A)], away)
?fades !pid:         self.offset = _times(TAKEOVER[-len(INPUTS) :], away)

?!tracks:
    def step(self, y):
        """Returns the list of inputs to apply now, given the measured states."""
        return self._feedback(_checked(y, "y", STATES[:MEASUREMENTS]), [0.0] * (MEASUREMENTS + len(INPUTS)))

    def _rest(self):
        return X0[:MEASUREMENTS] + U0
?end
?tracks:
    def step(self, y, r=None, r_rate=None, r_acceleration=None):
        """Returns the list of inputs to apply now, given the measured states.

        The reference r may jump, and stays until it is given again. With its rate and its acceleration it is a
        planned move, which is followed as it is given.
        """
        y, names = _checked(y, "y", STATES[:MEASUREMENTS]), [STATES[j] for j in TRACKED]
        if r_rate is None and r_acceleration is None:
            self.target = self.target if r is None else _checked(r, "r", names)
            return self._feedback(y, self._shape())
        if r is None or r_rate is None or r_acceleration is None:
            raise ValueError("give r alone, or r with both r_rate and r_acceleration")
        by_rate = _times(BY_RATE, _checked(r_rate, "r_rate", names))
        by_acceleration = _times(BY_ACCELERATION, _checked(r_acceleration, "r_acceleration", names))
        self.target = self.reference = _checked(r, "r", names)
?shapes:         self.transient = [0.0] * len(PATH_A)
        return self._feedback(y, _plus(by_rate, by_acceleration))

    def _rest(self):
        """The measurements and then the inputs at which the plant would rest."""
        moved = [value - X0[j] for value, j in zip(self.reference, TRACKED)]
        return _plus(X0[:MEASUREMENTS] + U0, _times(STEADY, moved))

    def _shape(self):
        """Moves the reference towards its target, and returns the path's moving part."""
?!shapes:         self.reference = self.target
?!shapes:         return [0.0] * len(STEADY)
?shapes:         moved = self.target
?governs:
        gap, share = _plus(moved, self.reference, -1), 1
        for k, (push, coming) in enumerate(zip(_times(AHEAD_BY_JUMP, gap), _times(AHEAD, self.transient))):
            i, side = k % len(INPUTS), 1 if push > 0 else -1
            room = max(side * ((U_MAX if push > 0 else U_MIN)[i] - self.base[i]), LEAST_ROOM[i]) - side * coming
            if share * abs(push) > room:
                share = room / abs(push) if room > 0 else 0
        if share < 1:
            moved = _plus(self.reference, gap, share)
?end
?shapes:
        transient = _plus(self.transient, _times(PATH_B, _plus(moved, self.reference, -1)))
        self.reference, self.transient = moved, _times(PATH_A, transient)
        return _times(PATH_C, transient)
?end
?end

    def _feedback(self, y, moving):
        """The inputs that hold a path, which is `moving` away from rest."""
        rest, push = self._rest(), moving[MEASUREMENTS:]
?pid:
        e, dt = _plus(_plus(rest, y, -1), moving), DT or 1.0
        for i in range(len(INPUTS)):
            change = e[i] - self.last_error[i] if self.started else 0.0
            self.derivative[i] = (FILTER_TIME[i] * self.derivative[i] + change) / (FILTER_TIME[i] + dt)
            push[i] += KP[i] * e[i] + self.integral[i] + KD[i] * self.derivative[i]
        self.last_error = e
?end
?!pid:
        e = _plus(_plus(y, rest, -1), moving, -1)
?!memory:         self.x = y
?memory:         s = self.s if self.started else _times(START, e)
?memory !dynamic:         self.x = y + _plus(_times(C, s), _times(D, e))
?memory dynamic:         self.x = y + s
        push = _plus(push, _times(K, e + _plus(self.x, X0, -1)[MEASUREMENTS:]), -1)
?end
?fades:         push = _plus(push, self.offset)
?fades:         self.offset = [@fade@ * value for value in self.offset]
        wanted = _plus(rest[MEASUREMENTS:], push)
?friction:
        change = _plus(y, self.last_y if self.started else y, -1)
        speed = _plus(_times(SPEED_BY_VALUE, y), _times(SPEED_BY_CHANGE, change))
        speed = [own if abs(own) > 1 else other for own, other in zip(speed, push)]  # at rest, it opposes the push
        wanted = [want + size * ((own > 0) - (own < 0)) for want, size, own in zip(wanted, FRICTION, speed)]
        self.last_y = y
?end
?dead_zone:         wanted = [want + size * ((want > 0) - (want < 0)) for want, size in zip(wanted, DEAD_ZONE)]
        u = wanted
?limits:         u = [min(max(value, low), high) for value, low, high in zip(u, U_MIN, U_MAX)]
?governs:         self.base = _plus(wanted, moving[MEASUREMENTS:], -1)
        self.started = True
?pid:

        for i in range(len(INPUTS)):
            growth = KI[i] * dt * e[i]
?limits:             self.integral[i] += 0.0 if (wanted[i] - u[i]) * growth > 0 else growth  # anti-windup
?!limits:             self.integral[i] += growth
?end
?memory:

        self.s = _plus(_times(A, s), _times(B, e))
?dynamic limits:         self.s = _plus(self.s, _times(WINDUP, _plus(u, wanted, -1)))
?integrals limits:
        for j in range(@first_held@, len(s)):
            if any((want - got) * row[j] * (self.s[j] - s[j]) > 0 for want, got, row in zip(wanted, u, PUSH)):
                self.s[j] = s[j]  # anti-windup
?end
?end
        return u
)";

}  // namespace bayeslqr
