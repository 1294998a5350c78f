// A semidefinite program, stated as it is on paper:
//
//   Program program;
//   const Affine P = program.symmetric(n);
//   program.minimise_trace(P);
//   program.require({{P - Q},
//                    {P * A, P}});
#pragma once

#include <initializer_list>
#include <iosfwd>
#include <vector>

#include "sdp/affine.hpp"

namespace bayeslqr::sdp {

/// A term with its top left corner at (row, col), plus its mirror image. Its variable is not transposed.
struct PlacedTerm {
  Term term;
  Index row = 0;
  Index col = 0;
};

/// constant + Σ terms ⪰ 0.
struct Lmi {
  Matrix constant;
  std::vector<PlacedTerm> terms;

  /// Σ terms.
  [[nodiscard]] Matrix linear_part(const Vector& y) const;

  /// Adds the gradient of ⟨Z, Σ terms⟩ for a symmetric Z.
  void add_gradient(const Matrix& Z, Vector& gradient) const;
};

/// Minimise c'y + offset subject to LMIs.
class Program {
 public:
  Affine matrix(Index rows, Index cols);
  Affine symmetric(Index n);

  /// Adds tr(square) to the objective.
  void minimise_trace(const Affine& square);

  /// Requires a symmetric block matrix, given by the rows of its lower triangle, to be ⪰ 0.
  void require(std::initializer_list<std::initializer_list<Affine>> lower_triangle);

  [[nodiscard]] Index unknowns() const { return unknowns_; }
  [[nodiscard]] const std::vector<Lmi>& lmis() const { return lmis_; }
  [[nodiscard]] Vector c() const;
  [[nodiscard]] double offset() const { return offset_; }

 private:
  Affine add(const Variable& variable);

  Index unknowns_ = 0;
  std::vector<Lmi> lmis_;
  std::vector<Term> objective_;
  double offset_ = 0;
};

/// Writes the sparse SDPA format, which has no place for Program::offset.
void write_sdpa(const Program& program, std::ostream& out);

}  // namespace bayeslqr::sdp
