// A design as a controller that runs: in this library, or as code for elsewhere.
#pragma once

#include <memory>
#include <string>

#include "bayeslqr/design.hpp"

namespace bayeslqr {

/// Bounds on the inputs. Each is empty for none, one value for all, or a value for each, which may be
/// infinite. Where a design has a limit of its own, that is the default.
struct InputLimits {
  Vector min;
  Vector max;
};

/// The design's control law, stepped once a sample:
///
///     x = [y; rates; integrals],   u = clip(u0 − K (x − x0)).
///
/// y is the logged states. An integral is held while it would push a clipped input further past its limit.
/// A dynamic design runs Design::controller, and feeds the clipped input back into its states.
class Controller {
 public:
  /// `compensate` adds the inverse of the model's friction and dead zone. By default, only a design with
  /// Options::track adds any, and only the dead zone's. Throws InputError for a design without a gain, or
  /// limits that do not fit it.
  explicit Controller(const Design& design, const InputLimits& limits = {},
                      std::optional<bool> compensate = {});
  Controller(const Controller& other);
  Controller& operator=(const Controller& other);
  ~Controller();

  // These throw InputError, and change nothing, if an argument has the wrong size or is not finite.

  /// The input to apply now, at the last reference. That starts at x0.
  Vector step(const Vector& y);

  /// r has the tracked states' references. It may jump, and the controller shapes the move.
  Vector step(const Vector& y, const Vector& r);

  /// A planned move, which is followed as it is given.
  Vector step(const Vector& y, const Vector& r, const Vector& r_rate, const Vector& r_acceleration);

  /// Takes over from the input u without a bump, as if the reference had long been y.
  void start(const Vector& y, const Vector& u);

  /// The same, where the signals of Design::feedforward have these values.
  void start_with(const Vector& y, const Vector& u, const Vector& exogenous);

  /// Gives those signals' values, in the order in which it first names them, for the steps from now on.
  void set_exogenous(const Vector& exogenous);

  /// Forgets the past: the next step has zero rates and integrals, and the reference is x0.
  void reset();

 private:
  struct Running;
  std::unique_ptr<Running> running_;
};

enum class Language { c, matlab, python };

struct ExportOptions {
  std::string name = "controller";  ///< The prefix of C's names, and the MATLAB function's name.
  bool single_precision = false;    ///< In C, float in place of double.
  InputLimits limits;
  bool compensate = false;     ///< Adds the inverse of the model's friction and dead zone.
  bool no_compensate = false;  ///< Leaves out even the dead zone's, which a design with Options::track has.
};

/// Source code, with no dependencies, that does what Controller does. Throws InputError.
std::string export_controller(const Design& design, Language language, const ExportOptions& options = {});

}  // namespace bayeslqr
