// An LMI rewritten for the solver, as a sum of terms U V W' + W V' U' with as few factors U and W as may be.
#pragma once

#include <vector>

#include "sdp/packs.hpp"
#include "sdp/program.hpp"

namespace bayeslqr::sdp {

/// Some columns of Φ = [U₁ W₁ U₂ …]. They are zero outside the rows that `values` covers.
struct Factor {
  Index row = 0;
  Index col = 0;
  Matrix values;
};

/// A variable as one LMI sees it. Where it is symmetric, V is its lower triangle Y, and the terms for Y' are
/// listed too.
struct Slot {
  Variable variable;
  Index local = 0;    ///< Its first unknown among the LMI's.
  Index shared = -1;  ///< The same among all shared unknowns; −1 if no other LMI has the variable.
  std::vector<Sandwich> terms;
};

struct Structure {
  std::vector<Factor> factors;
  std::vector<Slot> slots;  ///< The LMI's own variables, then the shared ones in the program's order.
  Index size = 0;           ///< Of the LMI.
  Index columns = 0;        ///< Of Φ.
  Index own = 0;            ///< Unknowns that no other LMI has.
  Index unknowns = 0;

  /// Equal for LMIs that differ only in their numbers and in which variables are their own.
  [[nodiscard]] std::vector<double> signature() const;
};

struct Analysis {
  std::vector<Structure> lmis;
  std::vector<Index> shared;  ///< The unknowns that more than one LMI has, in order.
};

Analysis analyse(const Program& program);

}  // namespace bayeslqr::sdp
