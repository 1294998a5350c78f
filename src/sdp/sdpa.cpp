// SDPA's form is: minimise c'y subject to Σ yₖFₖ − F₀ ⪰ 0.
#include <fmt/format.h>

#include <ostream>
#include <set>

#include "sdp/program.hpp"

namespace bayeslqr::sdp {
namespace {

void write_upper_triangle(Index matrix, std::size_t block, const Matrix& F, std::ostream& out) {
  for (Index i = 0; i < F.rows(); ++i) {
    for (Index j = i; j < F.cols(); ++j) {
      if (F(i, j) != 0) out << fmt::format("{} {} {} {} {}\n", matrix, block + 1, i + 1, j + 1, F(i, j));
    }
  }
}

}  // namespace

void write_sdpa(const Program& program, std::ostream& out) {
  const std::vector<Lmi>& lmis = program.lmis();
  out << fmt::format("{}\n{}\n", program.unknowns(), lmis.size());
  for (const Lmi& lmi : lmis) out << fmt::format("{} ", lmi.constant.rows());
  out << '\n';
  for (const double coefficient : program.c()) out << fmt::format("{} ", coefficient);
  out << '\n';

  Vector unit = Vector::Zero(program.unknowns());
  for (std::size_t block = 0; block < lmis.size(); ++block) {
    write_upper_triangle(0, block, -lmis[block].constant, out);
    std::set<Index> unknowns;
    for (const PlacedTerm& placed : lmis[block].terms) {
      const Variable& variable = placed.term.variable;
      for (Index k = 0; k < variable.unknowns(); ++k) unknowns.insert(variable.first + k);
    }
    for (const Index k : unknowns) {
      unit(k) = 1;
      write_upper_triangle(k + 1, block, lmis[block].linear_part(unit), out);
      unit(k) = 0;
    }
  }
}

}  // namespace bayeslqr::sdp
