#include "control/firmware.hpp"

#include <array>

#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

constexpr double marlin_period = 0.16384;  // 160 interrupts, on a 16 MHz AVR

using Windup = WholeLaw::Windup;

// clang-format off
constexpr std::string_view isa_settings = "Kc=kp Ti=ti Td=td filter_share=filter_share b=weight";
constexpr std::string_view isa_lines =
    "Kc = {kp}\nTi = {ti} s, or {ti_minutes} min\nTd = {td} s, or {td_minutes} min\nfilter time = {filter_share} Td\nset-point weight = {weight}";

constexpr Firmware klipper(std::string_view name, double watched_seconds) {
  return {.name = name, .form = {.present_share = 1, .longest_filter = 5},
     .whole = {.windup = Windup::clipped_and_held, .least_change = 0.05, .longest_hold = 4.05, .watchdog = {2, watched_seconds, 5, 120, true}},
     .filter = FilterSetting::smoothing_time,
     .period = 0.3, .fixed_period = true, .late_periods = 1, .full_power = 255, .logged_power = 1, .positive_gains = true,
     .settings = "pid_Kp=kp pid_Ki=ki pid_Kd=kd smooth_time=smooth_time max_power=power_share",
     .lines = "control: pid\npid_Kp: {kp}\npid_Ki: {ki}\npid_Kd: {kd}\nsmooth_time: {smooth_time}\nmax_power: {power_share}",
     .note = "Put them in the heater's section of printer.cfg, and remove any gains that SAVE_CONFIG left at its end."};
}

constexpr Firmware marlin(std::string_view name, double watched_seconds, std::string_view lines) {
  return {.name = name, .form = {.present_share = 1, .filter_time = 0.95 / 0.05 * marlin_period},
     .whole = {.windup = Windup::clipped, .functional_range = 10, .watchdog = {2, watched_seconds, 6}},
     .period = marlin_period, .fixed_period = true, .full_power = 255, .logged_power = 127, .positive_gains = true,
     .settings = "P=kp I=ki D=kd PID_K1=pole PID_FUNCTIONAL_RANGE=range", .lines = lines,
     .note = "The lines after a semicolon are for Configuration.h. Check them there, since its defaults differ between releases."};
}

const std::array table = std::to_array<Firmware>({
    klipper("klipper", 20),
    klipper("klipper-bed", 60),
    marlin("marlin", 20, "M301 P{kp} I{ki} D{kd}\nM500\n; #define PID_FUNCTIONAL_RANGE {range}\n; #define PID_MAX {most_power}\n"
                         "; #define PID_K1 {pole}, or {fast_pole} on a board with HAL_ADC_FILTERED"),
    marlin("marlin-bed", 60, "M304 P{kp} I{ki} D{kd}\nM500\n; #define PIDTEMPBED\n; #define PID_FUNCTIONAL_RANGE {range}\n; #define MAX_BED_POWER {most_power}\n"
                             "; #define PID_K1 {pole}, or {fast_pole} on a board with HAL_ADC_FILTERED"),
    {.name = "arduino", .form = {.present_share = 1, .filter_time = 0}, .whole = {.windup = Windup::clipped, .sums_proportional = true},
     .weighting = Weighting::zero_or_one,
     .period = 0.1, .whole_milliseconds = true, .positive_gains = true, .has_direction = true, .least_integral = 0, .most_integral = 255,
     .settings = "Kp=kp Ki=ki Kd=kd SampleTime=milliseconds ControllerDirection=reversed POn=on_error",
     .lines = "PID pid(&input, &output, &setpoint, {kp}, {ki}, {kd}, {p_on_m}{direction});\n"
              "static_assert(sizeof(int) > 2, \"SetSampleTime cannot take {long_milliseconds} on this board\");\n"
              "pid.SetSampleTime({milliseconds});\npid.SetOutputLimits({low}, {high});\npid.SetMode(AUTOMATIC);",
     .reversed = "The lines say REVERSE, since the library ignores negative gains."},
    {.name = "esphome", .form = {.present_share = 1, .averages = true}, .whole = {Windup::clipped}, .filter = FilterSetting::samples,
     .full_power = 1, .logged_power = 1, .positive_gains = true,
     .settings = "kp=kp ki=ki kd=kd derivative_averaging_samples=averaged min_integral=low max_integral=high",
     .lines = "control_parameters:\n  kp: {kp}\n  ki: {ki}\n  kd: {kd}\n  derivative_averaging_samples: {averaged}\n"
              "  min_integral: {low}\n  max_integral: {high}",
     .reversed = "Name the output as cool_output.",
     .note = "It runs at each reading, so the sensor must report every {:g} s. Leave out deadband_parameters and "
             "output_averaging_samples."},
    {.name = "simple-pid", .form = {.present_share = 1, .filter_time = 0}, .whole = {Windup::clipped}, .weighting = Weighting::zero_or_one,
     .settings = "Kp=kp Ki=ki Kd=kd sample_time=period proportional_on_measurement=on_measurement",
     .lines = "pid = PID({kp}, {ki}, {kd}, setpoint={setpoint}, sample_time={period}{on_measurement_argument})\npid.output_limits = ({low}, {high})",
     .note = "A call that comes sooner than sample_time gets the old output. If a timer calls it every {:g} s, give "
             "sample_time=None. Without output_limits, its integral winds up."},
    {.name = "wpilib", .form = {.present_share = 1, .derivative_of_error = true, .filter_time = 0}, .whole = {Windup::clipped},
     .period = 0.02, .positive_gains = true, .takes_motor = true, .least_integral = -1, .most_integral = 1,
     .settings = "Kp=kp Ki=ki Kd=kd period=period minimumIntegral=low maximumIntegral=high kS=kS kV=kV kA=kA kG=kG",
     .lines = "var pid = new PIDController({kp}, {ki}, {kd}, {period});\npid.setIntegratorRange({low}, {high});\n"
              "var feedforward = new {feedforward}Feedforward({kS}, {kG_argument}{kV}, {kA});{angles}",
     .reversed = "Negate its output, since it refuses negative gains.",
     .note = "The step is that of the PID alone. Use a feed-forward only with a motion profile."},
    {.name = "ros2", .form = {.derivative_of_error = true, .filter_time = 0},
     .settings = "p=kp i=ki d=kd u_clamp_min=low u_clamp_max=high i_clamp_min=lowest i_clamp_max=highest",
     .lines = "p: {kp}\ni: {ki}\nd: {kd}\ni_clamp_min: {lowest}\ni_clamp_max: {highest}\nu_clamp_min: {low}\nu_clamp_max: {high}\n"
              "antiwindup_strategy: conditional_integration",
     .note = "Run it every {:g} s. Humble has no u_clamp and no antiwindup_strategy, so there set antiwindup: true. Without the "
             "i_clamp lines it would have no integral."},
    {.name = "simplefoc",
     .form = {.present_share = 0.5, .derivative_of_error = true, .filter_time = 0.005, .filters_measurement = true}, .whole = {Windup::clipped},
     .settings = "P=kp I=ki D=kd Tf=filter_time",
     .lines = "motor.PID_velocity.P = {kp};\nmotor.PID_velocity.I = {ki};\nmotor.PID_velocity.D = {kd};\n"
              "motor.PID_velocity.output_ramp = 0;\nmotor.LPF_velocity.Tf = {filter_time};",
     .position_lines = "motor.controller = MotionControlType::angle_nocascade;\nmotor.P_angle.P = {kp};\nmotor.P_angle.I = {ki};\n"
                       "motor.P_angle.D = {kd};\nmotor.P_angle.output_ramp = 0;\nmotor.P_angle.limit = {high};\nmotor.LPF_angle.Tf = {filter_time};",
     .note = "Call motor.move() every {:g} s.",
     .outer_settings = "P=kp I=ki D=kd Tf=filter_time",
     .outer_lines = "motor.controller = MotionControlType::angle;\nmotor.P_angle.P = {kp};\nmotor.P_angle.I = {ki};\n"
                    "motor.P_angle.D = {kd};\nmotor.P_angle.output_ramp = 0;\nmotor.LPF_angle.Tf = {filter_time};", .is_drive = true},
    {.name = "odrive", .form = {.filter_time = 0}, .period = 1.25e-4, .fixed_period = true, .positive_gains = true,
     .settings = "vel_gain=kp vel_integrator_gain=ki",
     .lines = "odrv0.axis0.controller.config.vel_gain = {kp}\nodrv0.axis0.controller.config.vel_integrator_gain = {ki}",
     .note = "The input must be the torque in N m, and the speed its own vel_estimate. The move is judged without vel_limit.",
     .outer_settings = "pos_gain=kp", .outer_lines = "odrv0.axis0.controller.config.pos_gain = {kp}", .is_drive = true, .counts_turns = true},
    {.name = "cmsis", .form = {.present_share = 1, .derivative_of_error = true, .filter_time = 0}, .whole = {Windup::unlimited}, .gains = GainForm::each_step,
     .settings = "Kp=kp Ki=ki_each_step Kd=kd_each_step",
     .lines = "arm_pid_instance_f32 pid = {{.Kp = {kp}, .Ki = {ki_each_step}, .Kd = {kd_each_step}}};\narm_pid_init_f32(&pid, 1);",
     .note = "These gains are for one call every {:g} s. Clip a copy of its output, and leave pid.state alone: a clipped value "
             "there sends the next steps the wrong way. It has no anti-windup, so state your largest move."},
    {.name = "isa", .gains = GainForm::isa, .filter = FilterSetting::share, .weighting = Weighting::any,
     .settings = isa_settings, .lines = isa_lines,
     .note = "The derivative is of the measurement alone. Where signals count in percent of span, multiply Kc by the "
             "measurement's span over the output's.",
     .outer_settings = isa_settings, .outer_lines = isa_lines},
});
// clang-format on

}  // namespace

std::vector<std::string_view> firmware_names() {
  std::vector<std::string_view> names(table.size());
  std::ranges::transform(table, names.begin(), &Firmware::name);
  return names;
}

const Firmware* firmware_named(std::string_view name) {
  if (name.empty()) return nullptr;
  for (const Firmware& firmware : table)
    if (firmware.name == lower_case(name)) return &firmware;
  refuse("--for: there is no firmware '{}'. Use one of {}. For any other, leave it out and use export.",
         excerpt(name), fmt::join(firmware_names(), ", "));
}

void check_loops(const Firmware& firmware, const std::vector<PidTerms>& loops) {
  if (firmware.counts_turns &&
      (std::ranges::any_of(loops, &PidTerms::derivative) || (loops.size() > 1 && loops[0].integral)))
    refuse(
        "--for: {} has only a PI for a speed, and a P loop over that. Give --controller pi, or --cascade "
        "p,pi.",
        firmware.name);
  if (loops.size() < 2) return;
  if (firmware.outer_lines.empty())
    refuse("--for: {} has no cascade. Use isa, simplefoc or odrive, or leave it out and use export.",
           firmware.name);
  if (firmware.is_drive && (loops.size() > 2 || loops[1].derivative))
    refuse(
        "--for: {} has a position loop over a speed loop, whose derivative is left at 0. Give --cascade "
        "p,pi.",
        firmware.name);
}

std::optional<double> control_period_of(const Options& options, std::optional<double> dt) {
  const Firmware* firmware = firmware_named(options.firmware);
  if (options.control_period || firmware == nullptr || !firmware->fixed_period || !dt)
    return options.control_period;
  const double samples = std::min<double>(std::round(firmware->period / *dt), max_period);
  return samples > 1 ? std::optional(samples * *dt) : std::nullopt;
}

double functional_range_of(const Pid& loop, const Firmware& firmware) {
  const auto own = loop.settings.find(functional_range_setting);
  return own == loop.settings.end() ? firmware.whole.functional_range : own->second;
}

PidForm form_at(const Firmware& firmware, const Options& options, double dt) {
  PidForm form = firmware.form;
  if (form.filter_time > 0 && firmware.fixed_period)
    form.filter_time =
        std::max(0.0, *form.filter_time + std::min(firmware_period(firmware, options, dt) - dt, 0.0));
  form.longest_filter = std::max(form.longest_filter - dt, dt / 10);
  return form;
}

double firmware_period(const Firmware& firmware, const Options& options, double dt) {
  return options.control_period.value_or(firmware.fixed_period ? firmware.period : dt);
}

}  // namespace bayeslqr
