// A design as a controller that runs: in this library, or as code for elsewhere.
#pragma once

#include <memory>
#include <string>

#include "bayeslqr/design.hpp"

namespace bayeslqr {

/// Bounds on the inputs. Each is empty for none, one value for all, or a value for each, which may be
/// infinite.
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
  /// Throws InputError for a design without a gain, or limits that do not fit it.
  explicit Controller(const Design& design, const InputLimits& limits = {});

  /// The input to apply now. Throws InputError, and changes nothing, if y has the wrong size or is not
  /// finite.
  Vector step(const Vector& y);

  /// Forgets the past: the next step has zero rates and integrals.
  void reset();

 private:
  struct Law;
  std::shared_ptr<const Law> law_;
  Vector x_;
  bool started_ = false;
};

enum class Language { c, matlab, python };

struct ExportOptions {
  std::string name = "controller";  ///< The prefix of C's names, and the MATLAB function's name.
  bool single_precision = false;    ///< In C, float in place of double.
  InputLimits limits;
  bool compensate = false;  ///< Adds the inverse of the model's friction and dead zone.
};

/// Source code, with no dependencies, that does what Controller does. Throws InputError.
std::string export_controller(const Design& design, Language language, const ExportOptions& options = {});

}  // namespace bayeslqr
