#include "sdp/program.hpp"

#include <stdexcept>

#include "linalg/dense.hpp"

namespace bayeslqr::sdp {
namespace {

void place(const Affine& block, Index row, Index col, Lmi& lmi) {
  // Every block is mirrored, so one on the diagonal goes in at half weight.
  const double share = row == col ? 0.5 : 1;
  lmi.constant.block(row, col, block.rows(), block.cols()) += share * block.constant();
  lmi.constant.block(col, row, block.cols(), block.rows()) += share * block.constant().transpose();
  for (const Term& term : block.terms()) {
    lmi.terms.push_back(term.transposed ? PlacedTerm{term.transpose(), col, row}
                                        : PlacedTerm{term, row, col});
    lmi.terms.back().term.weight *= share;
  }
}

}  // namespace

Matrix Lmi::linear_part(const Vector& y) const {
  Matrix half = Matrix::Zero(constant.rows(), constant.cols());
  for (const auto& [term, row, col] : terms) {
    half.block(row, col, term.left.rows(), term.right.cols()) += term.value(y);
  }
  return half + half.transpose();
}

void Lmi::add_gradient(const Matrix& Z, Vector& gradient) const {
  for (const auto& [term, row, col] : terms) {
    term.add_gradient(2 * Z.block(row, col, term.left.rows(), term.right.cols()), gradient);
  }
}

Affine Program::matrix(Index rows, Index cols) { return add({unknowns_, rows, cols, false}); }

Affine Program::symmetric(Index n) { return add({unknowns_, n, n, true}); }

Affine Program::add(const Variable& variable) {
  unknowns_ += variable.unknowns();
  return Affine(variable);
}

void Program::minimise_trace(const Affine& square) {
  if (square.rows() != square.cols()) throw std::logic_error("a trace needs a square matrix");
  offset_ += square.constant().trace();
  objective_.insert(objective_.end(), square.terms().begin(), square.terms().end());
}

void Program::require(std::initializer_list<std::initializer_list<Affine>> lower_triangle) {
  std::vector<Index> edges{0};
  for (const auto& blocks : lower_triangle) {
    if (blocks.size() != edges.size()) throw std::logic_error("an LMI is not a lower triangle");
    edges.push_back(edges.back() + std::rbegin(blocks)->rows());
  }
  Lmi lmi{.constant = Matrix::Zero(edges.back(), edges.back())};
  std::size_t i = 0;
  for (const auto& blocks : lower_triangle) {
    for (std::size_t j = 0; j <= i; ++j) {
      const Affine& block = blocks.begin()[j];
      if (block.constant().size() == 0) continue;
      if (block.rows() != edges[i + 1] - edges[i] || block.cols() != edges[j + 1] - edges[j]) {
        throw std::logic_error("a block of an LMI does not fit its place");
      }
      place(block, edges[i], edges[j], lmi);
    }
    ++i;
  }
  lmis_.push_back(std::move(lmi));
}

Vector Program::c() const {
  Vector gradient = Vector::Zero(unknowns_);
  for (const Term& term : objective_) term.add_gradient(identity(term.left.rows()), gradient);
  return gradient;
}

}  // namespace bayeslqr::sdp
