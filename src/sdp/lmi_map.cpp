#include "sdp/lmi_map.hpp"

#include <algorithm>

namespace bayeslqr::sdp {
namespace {

struct MapScratch {
  PackMatrix variable;
  PackMatrix partial;
  PackMatrix half;
  PackMatrix gram_z;
  PackMatrix gram_g;
};

MapScratch& map_scratch() {
  thread_local MapScratch instance;
  return instance;
}

}  // namespace

LmiMap::LmiMap(const Analysis& analysis, std::span<const Index> members) : kernels_(&kernels()) {
  for (const Index member : members) {
    in_use_.lane[lanes_.size()] = 1;
    lanes_.push_back(&analysis.lmis[member]);
  }
  for (std::size_t f = 0; f < structure().factors.size(); ++f) {
    const Factor& factor = structure().factors[f];
    const auto values = [&](Index lane) -> const Matrix& { return lanes_[lane]->factors[f].values; };
    factors_.push_back({factor.row, factor.col, interleave(std::ssize(lanes_), values)});
    factor_of_column_.resize(factor.col + factor.values.cols(), f);
  }
  eliminated_.reshape(structure().unknowns, structure().own);
}

double LmiMap::sum_lanes(const Pack& pack) const {
  double sum = 0;
  kernels_->add_lanes(&pack, 1, in_use_, &sum);
  return sum;
}

void LmiMap::gather(const double* whole, Pack* x) const {
  for (std::size_t lane = 0; lane < pack_width; ++lane) {
    for (const Slot& slot : lanes_[std::min(lane, lanes_.size() - 1)]->slots) {
      const Index count = slot.variable.unknowns();
      for (Index k = 0; k < count; ++k) x[slot.local + k].lane[lane] = whole[slot.variable.first + k];
    }
  }
}

void LmiMap::add_to(const Pack* x, double* whole) const {
  for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
    for (const Slot& slot : lanes_[lane]->slots) {
      const Index count = slot.variable.unknowns();
      for (Index k = 0; k < count; ++k) whole[slot.variable.first + k] += x[slot.local + k].lane[lane];
    }
  }
}

void LmiMap::apply(const Panel& out, Pack* x, double b, const Panel& B) const {
  MapScratch& work = map_scratch();
  const Panel half = work.half.reshape(out.rows, out.cols).set_zero();
  for (const Slot& slot : structure().slots) {
    const Variable& shape = slot.variable;
    Panel V{x + slot.local, shape.rows, shape.cols, shape.cols};
    if (shape.symmetric) {
      V = work.variable.reshape(shape.rows, shape.cols).set_zero();
      for (Index i = 0; i < V.rows; ++i) std::copy_n(x + slot.local + i * (i + 1) / 2, i + 1, &V(i, 0));
    }
    for (const Sandwich& term : slot.terms) {
      const PackedFactor& U = factor_at(term.u);
      const PackedFactor& W = factor_at(term.w);
      const Panel VW = work.partial.reshape(V.rows, W.values.rows);
      kernels_->multiply(VW, term.weight, V, W.values.transpose(), false);
      kernels_->multiply(half.block(U.row, W.row, U.values.rows, W.values.rows), 1, U.values, VW, true);
    }
  }
  kernels_->symmetrise(out, 1, half, b, B);
}

void LmiMap::adjoint(const Panel& Z, Pack* x) const {
  MapScratch& work = map_scratch();
  for (const Slot& slot : structure().slots) {
    const Panel V = work.variable.reshape(slot.variable.rows, slot.variable.cols);
    for (const Sandwich& term : slot.terms) {
      const PackedFactor& U = factor_at(term.u);
      const PackedFactor& W = factor_at(term.w);
      const Panel UZ = work.partial.reshape(V.rows, W.values.rows);
      kernels_->multiply(UZ, 1, U.values.transpose(), Z.block(U.row, W.row, U.values.rows, UZ.cols), false);
      kernels_->multiply(V, 2 * term.weight, UZ, W.values, &term != slot.terms.data());
    }
    for (Index i = 0; i < V.rows; ++i) x = std::copy_n(&V(i, 0), slot.variable.unknowns_in_row(i), x);
  }
}

// out ← Φ'ZΦ.
void LmiMap::gram(const Panel& Z, const Panel& out) const {
  const Panel PhiZ = map_scratch().half.reshape(out.rows, Z.cols);
  for (const auto& [row, col, U] : factors_) {
    kernels_->multiply(PhiZ.middle_rows(col, U.cols), 1, U.transpose(), Z.middle_rows(row, U.rows), false);
  }
  for (const auto& [row, col, W] : factors_) {
    kernels_->multiply(out.block(0, col, out.rows, W.cols), 1, PhiZ.block(0, row, out.rows, W.rows), W,
                       false);
  }
}

// H's row for `unknown`, at least up to the diagonal: either its own columns or its shared ones.
void LmiMap::schur_row(SchurRow& row, Index unknown, bool own_columns, Pack* out) const {
  const std::vector<Slot>& slots = structure().slots;
  const Slot& home = *std::prev(std::ranges::upper_bound(slots, unknown, {}, &Slot::local));
  row.row_terms = home.terms;
  row.j = unknown - home.local;
  for (row.i = 0; row.j >= home.variable.unknowns_in_row(row.i); ++row.i) {
    row.j -= home.variable.unknowns_in_row(row.i);
  }
  for (const Slot& slot : slots) {
    if (slot.local > unknown || (slot.shared < 0) != own_columns) continue;
    row.col_terms = slot.terms;
    row.rows = &slot == &home ? row.i + 1 : slot.variable.rows;
    row.cols = slot.variable.cols;
    row.lower = slot.variable.symmetric;
    kernels_->schur_row(row, out + slot.local - (own_columns ? 0 : structure().own));
  }
}

void LmiMap::add_reduced_row(Index unknown, const Pack* row, Matrix& reduced) const {
  const std::vector<Slot>& slots = structure().slots;
  const Slot& home = *std::prev(std::ranges::upper_bound(slots, unknown, {}, &Slot::local));
  double* column = &reduced(0, home.shared + unknown - home.local);
  for (const Slot& slot : slots) {
    if (slot.shared < 0 || slot.local > unknown) continue;
    const Index count = std::min(slot.variable.unknowns(), unknown - slot.local + 1);
    kernels_->add_lanes(row + slot.local - structure().own, count, in_use_, column + slot.shared);
  }
}

void LmiMap::eliminate(const Panel& Z, const Panel& G, Matrix& reduced) {
  MapScratch& work = map_scratch();
  const Index columns = structure().columns;
  const Index own = structure().own;
  const Index shared = structure().unknowns - own;
  SchurRow row{.gram_z = work.gram_z.reshape(columns, columns),
               .gram_g = work.gram_g.reshape(columns, columns)};
  gram(Z, row.gram_z);
  gram(G, row.gram_g);
  for (Index k = 0; k < eliminated_.rows && own > 0; ++k) schur_row(row, k, true, &eliminated_(k, 0));
  kernels_->factor(eliminated_, true);

  // H₂₂ − WW' is summed over the lanes a few rows at a time, and never stored whole.
  constexpr Index strip_height = 12;  // Whole tiles, of three or of four.
  const Panel W = eliminated_.middle_rows(own, shared);
  const Panel strip = work.partial.reshape(strip_height, shared);
  for (Index top = 0; top < shared; top += strip_height) {
    const Index height = std::min(strip_height, shared - top);
    for (Index r = 0; r < height; ++r) schur_row(row, own + top + r, false, &strip(r, 0));
    if (own > 0) {
      kernels_->multiply(strip.block(0, 0, height, top + height), -1, W.middle_rows(top, height),
                         W.middle_rows(0, top + height).transpose(), true);
    }
    for (Index r = 0; r < height; ++r) add_reduced_row(own + top + r, &strip(r, 0), reduced);
  }
}

}  // namespace bayeslqr::sdp
