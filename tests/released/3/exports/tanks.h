// A feedback controller, exported by bayeslqr 0.1.0.
//
// Control law: a PID on the error e = set-point - y, with the gains below.
// Sample time: not recorded. The gain holds only at the rate of the log's rows.
// Status of the design: ok
//
// States, in order and in the log's units:
//   x[0]  "left", measured as y[0]
//   x[1]  "right", measured as y[1]
// References, which start at x0:
//   r[0]  for y[0]
//   r[1]  for y[1]
// Inputs:
//   u[0]  "a", from 4 to 6.5
//   u[1]  "b", from 2.5 to 5
//
// Use:
//   tanks_state state;
//   tanks_init(&state);
//   tanks_start(&state, y, u);  // to take over from the input u without a bump
//   tanks_step(&state, y, u);   // once a sample
//   tanks_step_to(&state, y, r, u);  // in its place, with a reference r that may jump
//   tanks_step_along(&state, y, r, r_rate, r_acceleration, u);  // or along a planned move
//
// A step with a reading that is not finite holds the last input. Do not compile with -ffast-math.
#ifndef TANKS_BAYESLQR_H
#define TANKS_BAYESLQR_H

typedef double tanks_real;

#define TANKS_MEASUREMENTS 2
#define TANKS_STATES 2
#define TANKS_INPUTS 2
#define TANKS_REFERENCES 2

// The gains, for each loop in turn: u = u0 + kp e + ki (integral of e) + kd (filtered rate of e).
static const tanks_real tanks_kp[] = {2.0, 1.5};
static const tanks_real tanks_ki[] = {0.1, 0.0};
static const tanks_real tanks_kd[] = {0.0, 1.0};
static const tanks_real tanks_filter_time[] = {0.0, 2.0};

static const tanks_real tanks_x0[] = {3.0, 2.0};
static const tanks_real tanks_u0[] = {5.000430886455644, 3.999819345786791};
static const tanks_real tanks_u_min[] = {4.0, 2.5};
static const tanks_real tanks_u_max[] = {6.5, 5.0};
// How far each measurement, and then each input, moves at rest for a unit of each reference.
static const tanks_real tanks_steady[4][2] = {
      {1.0, 0.0},
      {0.0, 1.0},
      {1.0879132481444993, -0.40773367640253005},
      {-0.2642031212511174, 1.3427085622589152}};
static const int tanks_tracked[] = {0, 1};

typedef struct {
  tanks_real integral[2], derivative[2], last_error[2];
  int started;
  tanks_real last_u[2];
  tanks_real offset[2];  // from the start, where no integral holds it
  tanks_real target[2], reference[2];
  tanks_real transient[4];
  tanks_real base[2];  // the last input that was wanted, without the path's moving part
} tanks_state;

static inline tanks_real tanks_dot(const tanks_real *a, const tanks_real *b, int size) {
  tanks_real sum = 0;
  for (int j = 0; j < size; ++j) sum += a[j] * b[j];
  return sum;
}

// Whether all are finite, and so are their squares, which leaves room for the gains.
static inline int tanks_usable(const tanks_real *values, int size) {
  for (int j = 0; j < size; ++j) {
    const tanks_real square = values[j] * values[j];
    if (!(square * 0 < 1)) return 0;
  }
  return 1;
}

// Forgets the past. Call it before the first step, and whenever the loop is closed anew.
static inline void tanks_init(tanks_state *state) {
  for (int j = 0; j < 2; ++j) state->target[j] = state->reference[j] = tanks_x0[tanks_tracked[j]];
  for (int j = 0; j < 4; ++j) state->transient[j] = 0;
  for (int i = 0; i < TANKS_INPUTS; ++i) {
    state->last_u[i] = tanks_u0[i];
    state->integral[i] = state->derivative[i] = state->last_error[i] = 0;
    state->offset[i] = 0;
    state->base[i] = tanks_u0[i];
  }
  state->started = 0;
}

// Writes the measurements and then the inputs at which the plant would rest.
static inline void tanks_rest(const tanks_state *state, tanks_real *rest) {
  for (int j = 0; j < TANKS_MEASUREMENTS; ++j) rest[j] = tanks_x0[j];
  for (int i = 0; i < TANKS_INPUTS; ++i) rest[2 + i] = tanks_u0[i];
  for (int j = 0; j < 2; ++j) {
    const tanks_real moved = state->reference[j] - tanks_x0[tanks_tracked[j]];
    for (int i = 0; i < 4; ++i) rest[i] += tanks_steady[i][j] * moved;
  }
}

// The feedback around a path, which is `moving` away from rest. The steps below call it.
static inline void tanks_feedback(tanks_state *state, const tanks_real *y, const tanks_real *moving, tanks_real *u) {
  const tanks_real dt = 1.0;
  tanks_real rest[4], e[2], wanted[2];

  tanks_rest(state, rest);
  for (int j = 0; j < TANKS_MEASUREMENTS; ++j) {
    e[j] = rest[j] - y[j] + moving[j];
  }

  for (int i = 0; i < TANKS_INPUTS; ++i) {
    tanks_real push = moving[2 + i];
    const tanks_real change = state->started ? e[i] - state->last_error[i] : 0;
    const tanks_real lag = tanks_filter_time[i];
    state->derivative[i] = (lag * state->derivative[i] + change) / (lag + dt);
    state->last_error[i] = e[i];
    push += tanks_kp[i] * e[i] + state->integral[i] + tanks_kd[i] * state->derivative[i];
    push += state->offset[i];
    state->offset[i] *= 0.972553739725976;
    wanted[i] = rest[2 + i] + push;
    state->last_u[i] = wanted[i];
    if (wanted[i] < tanks_u_min[i]) state->last_u[i] = tanks_u_min[i];
    if (wanted[i] > tanks_u_max[i]) state->last_u[i] = tanks_u_max[i];
    state->base[i] = wanted[i] - moving[2 + i];
  }
  for (int i = 0; i < TANKS_INPUTS; ++i) u[i] = state->last_u[i];
  state->started = 1;

  for (int i = 0; i < TANKS_INPUTS; ++i) {
    tanks_real growth = tanks_ki[i] * dt * e[i];
    if ((wanted[i] - u[i]) * growth > 0) growth = 0;  // anti-windup
    state->integral[i] += growth;
  }
}

// Takes over from the input u without a bump, as if the reference had long been y.
static inline void tanks_start(tanks_state *state, const tanks_real *y, const tanks_real *u) {
  tanks_real rest[4], away[4];
  tanks_init(state);
  if (!tanks_usable(y, TANKS_MEASUREMENTS) || !tanks_usable(u, TANKS_INPUTS)) return;
  state->started = 1;
  for (int j = 0; j < 2; ++j) state->target[j] = state->reference[j] = y[tanks_tracked[j]];
  tanks_rest(state, rest);
  for (int j = 0; j < TANKS_MEASUREMENTS; ++j) away[j] = y[j] - rest[j];
  for (int i = 0; i < TANKS_INPUTS; ++i) {
    tanks_real push = u[i] - rest[2 + i];
    away[2 + i] = push;
    state->last_u[i] = u[i];
    if (u[i] < tanks_u_min[i]) state->last_u[i] = tanks_u_min[i];
    if (u[i] > tanks_u_max[i]) state->last_u[i] = tanks_u_max[i];
    state->base[i] = u[i];
  }
  for (int i = 0; i < TANKS_INPUTS; ++i) {
    state->last_error[i] = -away[i];
    (tanks_ki[i] < 0 || tanks_ki[i] > 0 ? state->integral : state->offset)[i] = away[2 + i] + tanks_kp[i] * away[i];
  }
}

// Moves the reference towards its target, and writes the path's moving part. The feedback does not depend on these
// numbers, which come from a model of the plant.
static inline void tanks_shape(tanks_state *state, tanks_real *moving) {
  static const tanks_real a[4][4] = {
      {-0.21026047825193084, -0.013711454600721455, 0.0222891997894182, 0.04153719225558326},
      {-0.029392630958622903, -0.3143011539039542, 0.06321586322602846, 0.007386545764775026},
      {-0.05655031495565836, -0.28279907220602923, -0.6487633587662661, 0.026075844580665572},
      {-0.1596749446858032, 0.05097654055569543, 0.0337625372964414, -0.5593081732658096}};
  static const tanks_real b[4][2] = {
      {-3.2004052689817226, 1.7241766392211453},
      {1.7747607933548846, 2.955031501910093},
      {0.3632780399705074, 1.1710830178502802},
      {-1.2773693123311536, 0.27486950678941363}};
  static const tanks_real c[4][4] = {
      {0.286873683881389, -0.17454616465767442, 0.055997539781397154, -0.16244985991832603},
      {-0.1789612105773681, -0.31907696966186755, 0.19972161097334085, 0.06114372987311413},
      {-0.7497999295057138, 0.40270179993199345, 0.1776526539992955, -0.31053194784488775},
      {0.5568985453091199, 0.8699818601022373, 0.4533610333231512, 0.06592443417385377}};
  // What the transient, and a jump, will do to each input in turn at some coming steps.
  static const tanks_real ahead[32][4] = {
      {-0.7497999295057138, 0.40270179993199345, 0.1776526539992955, -0.31053194784488775},
      {0.5568985453091199, 0.8699818601022373, 0.4533610333231512, 0.06592443417385377},
      {-0.5644452450674143, 0.22034315706811677, 0.06065847650065344, -0.1603864569104082},
      {0.3780695454767385, 0.4640601884695027, 0.22887225999440022, 0.07043229393388678},
      {-0.43006174030779337, 0.13349830629800874, 0.017238575857677803, -0.09091717552201767},
      {0.2607474411447519, 0.2518871842519699, 0.12052912985918243, 0.05613872297143205},
      {-0.3300182714851088, 0.08792671026814665, 0.0018387035747905274, -0.056494411577399525},
      {0.18273902467670117, 0.1379197566767686, 0.06596475006897824, 0.040574068041474384},
      {-0.25429610645967776, 0.06141640099080803, -0.0030590549071528236, -0.03790723741086169},
      {0.1300534159804108, 0.07547935567368906, 0.03733094384415741, 0.028209963328989306},
      {-0.19640704855175456, 0.04453264287397216, -0.004139862605508289, -0.026894268348597455},
      {0.09387428472563694, 0.04085377563664927, 0.0217347144656736, 0.01936492161933973},
      {-0.15189088878367712, 0.033028780704479246, -0.003924676659113309, -0.0197892895925404},
      {0.068614235036194, 0.021566833446257073, 0.012962826375764793, 0.013301756215311395},
      {-0.11754324520593822, 0.02483154723726474, -0.003344210358368452, -0.014888469887951603},
      {0.050696458083992674, 0.010859754082319739, 0.007894843023924254, 0.009209338965619275},
      {-0.09099197900287155, 0.01882542905518756, -0.0027274789161814425, -0.011347427116134234},
      {0.03780084326807391, 0.00498820461859144, 0.004900381008679229, 0.006450349708088897},
      {-0.0704471512806551, 0.014349083297901962, -0.002179181115688039, -0.008712336133158275},
      {0.028399126104415334, 0.0018450949155022125, 0.003096857747571414, 0.004577384465448857},
      {-0.05454228170228444, 0.010977228417900959, -0.0017226797716599674, -0.006716466019869823},
      {0.02146765818150484, 0.00023333685329141192, 0.001991907090774142, 0.0032912179419808283},
      {-0.04222697566658455, 0.008419716917548734, -0.0013536020349813266, -0.00518926145052937},
      {0.016308831705114425, -0.0005298885817804292, 0.0013039981375517742, 0.0023957833052577837},
      {-0.03269064754345314, 0.00647065023743856, -0.0010595830896722362, -0.004013958806620181},
      {0.012439015698473917, -0.0008336025132366933, 0.000868913093303115, 0.0017633140057613436},
      {-0.025306437383231913, 0.004980185111752912, -0.000827286473387528, -0.003106630320757066},
      {0.009517389704338231, -0.0008979974491431243, 0.0005892868749260051, 0.001310260056504102},
      {-0.019589040164021666, 0.0038374858323448283, -0.0006446945822499344, -0.0024050107741921648},
      {0.007300113240595903, -0.000846110328106415, 0.00040658416336928293, 0.0009814795974272912},
      {-0.01173577607512354, 0.002284299708442464, -0.0003899351704596569, -0.0014416012676958642},
      {0.004318313655450176, -0.0006308411719150784, 0.00020309064273634378, 0.0005611292616614401}};
  static const tanks_real ahead_by_jump[32][2] = {
      {4.663477547765355, -0.38783445144288065},
      {-0.4220082052691139, 5.422767850976125},
      {3.512331811380095, -0.7028652462886915},
      {-0.657406843237693, 3.6532678231126905},
      {2.8236098738351085, -0.7595469376573329},
      {-0.6795854027079018, 2.6931982136386945},
      {2.372986529436176, -0.7302925884269418},
      {-0.6321320061764512, 2.1537429180496845},
      {2.0580735220000905, -0.6786996338467308},
      {-0.5689419871950276, 1.841459190785879},
      {1.8283801816849055, -0.6270192958079241},
      {-0.5089736095903283, 1.6560645864478172},
      {1.6564963163588273, -0.5820549055585222},
      {-0.45780265518215424, 1.5435790886588234},
      {1.5259725222680305, -0.5450297238913204},
      {-0.4160745709329934, 1.4739860094480886},
      {1.4260391125629275, -0.5153033509957547},
      {-0.38278754719488084, 1.4301359523736412},
      {1.3491760949163225, -0.4917417733047884},
      {-0.3565392219884133, 1.402010846589049},
      {1.2899062043527187, -0.47319970131290245},
      {-0.3359746952045779, 1.3836494587658732},
      {1.244136536473813, -0.45867146275489556},
      {-0.3199250038364887, 1.371447649295885},
      {1.2087628096704455, -0.4473213265682563},
      {-0.30742920384471767, 1.3631945514730768},
      {1.1814105201928857, -0.43847257975396264},
      {-0.29771596707955394, 1.3575148668900112},
      {1.1602546184745888, -0.4315848053176867},
      {-0.29017409438814057, 1.353540886920291},
      {1.1312263756292622, -0.42207094844176335},
      {-0.27978605813435253, 1.348682015574952}};
  static const tanks_real least_room[] = {0.125, 0.125};
  tanks_real share = 1;
  tanks_real *transient = state->transient;
  tanks_real jump[2], growth[4];

  for (int j = 0; j < 2; ++j) jump[j] = state->target[j] - state->reference[j];
  for (int k = 0; k < 32; ++k) {
    const int i = k % TANKS_INPUTS;
    const tanks_real push = tanks_dot(ahead_by_jump[k], jump, 2);
    const tanks_real side = push > 0 ? 1 : -1;
    tanks_real room = side * ((push > 0 ? tanks_u_max[i] : tanks_u_min[i]) - state->base[i]);
    if (room < least_room[i]) room = least_room[i];
    room -= side * tanks_dot(ahead[k], transient, 4);
    if (share * side * push > room) share = room > 0 ? room / (side * push) : 0;
  }
  for (int j = 0; j < 2; ++j) {
    const tanks_real moved = share < 1 ? state->reference[j] + share * jump[j] : state->target[j];
    jump[j] = moved - state->reference[j];
    state->reference[j] = moved;
  }
  for (int j = 0; j < 4; ++j) transient[j] += tanks_dot(b[j], jump, 2);
  for (int i = 0; i < 4; ++i) moving[i] = tanks_dot(c[i], transient, 4);
  for (int j = 0; j < 4; ++j) growth[j] = tanks_dot(a[j], transient, 4);
  for (int j = 0; j < 4; ++j) transient[j] += growth[j];
}

// Reads TANKS_MEASUREMENTS values from y, and writes TANKS_INPUTS values to u.
static inline void tanks_step(tanks_state *state, const tanks_real *y, tanks_real *u) {
  tanks_real moving[4] = {0};
  if (tanks_usable(y, TANKS_MEASUREMENTS)) {
    tanks_shape(state, moving);
    tanks_feedback(state, y, moving, u);
  } else {
    for (int i = 0; i < TANKS_INPUTS; ++i) u[i] = state->last_u[i];
  }
}

// The same, with TANKS_REFERENCES values in r. They may jump, and stay until they are given again.
static inline void tanks_step_to(tanks_state *state, const tanks_real *y, const tanks_real *r, tanks_real *u) {
  for (int j = 0; j < 2 && tanks_usable(r, 2); ++j) state->target[j] = r[j];
  tanks_step(state, y, u);
}

// The same along a planned move, which is followed as it is given.
static inline void tanks_step_along(tanks_state *state, const tanks_real *y, const tanks_real *r,
    const tanks_real *r_rate, const tanks_real *r_acceleration, tanks_real *u) {
  static const tanks_real by_rate[4][2] = {
      {0.0, 1.3326892876175893e-15},
      {-1.9292279085294497e-15, 0.0},
      {19.90506767946627, -4.714322303530886},
      {-5.179892636786852, 16.187078816001122}};
  static const tanks_real by_acceleration[4][2] = {
      {0.0, -4.261064662389415e-14},
      {7.514359584993925e-14, 0.0},
      {51.097853662741535, -11.733218760110775},
      {-6.25917199395537, 34.43047416419951}};
  tanks_real moving[4];
  if (!tanks_usable(y, TANKS_MEASUREMENTS) || !tanks_usable(r, 2) ||
      !tanks_usable(r_rate, 2) || !tanks_usable(r_acceleration, 2)) {
    tanks_step(state, y, u);
    return;
  }
  for (int j = 0; j < 2; ++j) state->target[j] = state->reference[j] = r[j];
  for (int j = 0; j < 4; ++j) state->transient[j] = 0;
  for (int i = 0; i < 4; ++i) {
    moving[i] = tanks_dot(by_rate[i], r_rate, 2) + tanks_dot(by_acceleration[i], r_acceleration, 2);
  }
  tanks_feedback(state, y, moving, u);
}

#endif
