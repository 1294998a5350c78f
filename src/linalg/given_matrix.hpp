// Matrices as users give them. Each function throws InputError, with a message that starts with `what`.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "bayeslqr/types.hpp"

namespace bayeslqr {

/// A matrix with a row and a column for each name, from itself, its diagonal, or one number times the
/// identity.
Matrix square(const Matrix& given, const std::vector<std::string>& names, std::string_view what);

/// A gain of the given shape, from itself or, where it is square, from the same shorthand.
Matrix gain_matrix(const Matrix& given, Index inputs, const std::vector<std::string>& states);

/// S made exactly symmetric and positive semidefinite, where only rounding keeps it from being so.
Matrix semidefinite(const Matrix& S, std::string_view what);

/// Likewise, where S must be positive definite.
Matrix definite(const Matrix& S, std::string_view what);

}  // namespace bayeslqr
