// Matrices, linear systems, errors and warnings.
#pragma once

#include <Eigen/Core>
#include <stdexcept>
#include <string>
#include <vector>

namespace bayeslqr {

using Index = Eigen::Index;
using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;

/// s⁺ = As + Bv, with the output Cs + Dv. It may have no states.
struct StateSpace {
  Matrix A;
  Matrix B;
  Matrix C;
  Matrix D;
};

/// Bad input. The message names the place and the cure.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Thrown when Options::progress returns false.
class Interrupted : public std::runtime_error {
 public:
  Interrupted() : std::runtime_error("interrupted") {}
};

/// Something that the user should know about the data or the result.
struct Warning {
  std::string code;                  ///< Stable, such as "weak-excitation".
  std::string message;               ///< What was found, then what to do.
  std::vector<std::string> columns;  ///< The states and inputs concerned.
  bool casts_doubt = false;          ///< Whether it keeps a design from being ok.
};

/// The library's version, such as "0.1.0".
std::string version();

}  // namespace bayeslqr
