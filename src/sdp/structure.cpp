#include "sdp/structure.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace bayeslqr::sdp {
namespace {

bool same(const Factor& a, const Factor& b) {
  return a.row == b.row && a.values.rows() == b.values.rows() && a.values.cols() == b.values.cols() &&
         a.values == b.values;
}

struct Pair {
  Factor U;
  Factor W;
  double weight = 0;
};

// aU + bW.
Factor combined(double a, const Factor& U, double b, const Factor& W) {
  const Index top = std::min(U.row, W.row);
  const Index bottom = std::max(U.row + U.values.rows(), W.row + W.values.rows());
  Matrix sum = Matrix::Zero(bottom - top, U.values.cols());
  sum.middleRows(U.row - top, U.values.rows()) += a * U.values;
  sum.middleRows(W.row - top, W.values.rows()) += b * W.values;
  return {.row = top, .values = std::move(sum)};
}

// U₁VW' + U₂VW' = (U₁ + U₂)VW'. The Schur matrix costs the square of the number of terms.
void merge_into(std::vector<Pair>& pairs, Pair added) {
  const auto match = std::ranges::find_if(pairs, [&](const Pair& pair) { return same(pair.W, added.W); });
  if (match == pairs.end()) return pairs.push_back(std::move(added));
  match->U = combined(match->weight, match->U, added.weight, added.U);
  match->weight = 1;
}

// UVU' − WVW' is the symmetric part of (U + W)V(U − W)'. In the Lyapunov inequality of a slow plant the two
// terms nearly cancel, and the Schur matrix would lose twice the digits if they were kept apart.
void factor_difference(std::vector<Pair>& pairs) {
  if (pairs.size() != 2 || !(pairs[0].weight * pairs[1].weight < 0)) return;
  if (!same(pairs[0].U, pairs[0].W) || !same(pairs[1].U, pairs[1].W)) return;
  const double ratio = std::sqrt(-pairs[1].weight / pairs[0].weight);
  pairs[0].W = combined(1, pairs[0].U, -ratio, pairs[1].U);
  pairs[0].U = combined(1, pairs[0].U, ratio, pairs[1].U);
  pairs.pop_back();
}

Index column_of(Factor factor, Structure& structure) {
  for (const Factor& known : structure.factors) {
    if (same(known, factor)) return known.col;
  }
  factor.col = structure.columns;
  structure.columns += factor.values.cols();
  return structure.factors.emplace_back(std::move(factor)).col;
}

void add_terms(const Lmi& lmi, Slot& slot, Structure& structure) {
  std::vector<Pair> pairs;
  for (const auto& [term, row, col] : lmi.terms) {
    if (term.variable.first != slot.variable.first) continue;
    merge_into(
        pairs,
        {{.row = row, .values = term.left}, {.row = col, .values = term.right.transpose()}, term.weight});
  }
  if (slot.variable.symmetric) factor_difference(pairs);
  for (Pair& pair : pairs) {
    const Index u = column_of(std::move(pair.U), structure);
    const Index w = column_of(std::move(pair.W), structure);
    const bool own_mirror = slot.variable.symmetric && u == w;
    slot.terms.push_back({u, w, own_mirror ? 2 * pair.weight : pair.weight});
    if (slot.variable.symmetric && !own_mirror) slot.terms.push_back({w, u, pair.weight});
  }
}

// By first unknown.
std::map<Index, Variable> variables_of(const Lmi& lmi) {
  std::map<Index, Variable> variables;
  for (const PlacedTerm& placed : lmi.terms)
    variables.emplace(placed.term.variable.first, placed.term.variable);
  return variables;
}

Structure structure_of(const Lmi& lmi, const std::vector<Index>& shared) {
  Structure structure{.size = lmi.constant.rows()};
  for (const auto& [first, variable] : variables_of(lmi)) {
    const auto place = std::ranges::lower_bound(shared, first);
    const bool is_shared = place != shared.end() && *place == first;
    structure.slots.push_back({.variable = variable, .shared = is_shared ? place - shared.begin() : -1});
  }
  std::ranges::sort(structure.slots, {},
                    [](const Slot& slot) { return std::pair(slot.shared, slot.variable.first); });
  for (Slot& slot : structure.slots) {
    slot.local = structure.unknowns;
    structure.unknowns += slot.variable.unknowns();
    if (slot.shared < 0) structure.own = structure.unknowns;
    add_terms(lmi, slot, structure);
  }
  return structure;
}

}  // namespace

std::vector<double> Structure::signature() const {
  std::vector<double> key;
  const auto append = [&key](auto... numbers) { (key.push_back(static_cast<double>(numbers)), ...); };
  append(size, factors.size());
  for (const Factor& factor : factors) append(factor.row, factor.values.rows(), factor.values.cols());
  for (const Slot& slot : slots) {
    append(slot.variable.rows, slot.variable.cols, slot.variable.symmetric, slot.shared, slot.terms.size());
    for (const Sandwich& term : slot.terms) append(term.u, term.w, term.weight);
  }
  return key;
}

Analysis analyse(const Program& program) {
  std::vector<Index> users(program.unknowns());
  for (const Lmi& lmi : program.lmis()) {
    for (const auto& [first, variable] : variables_of(lmi)) {
      for (Index k = 0; k < variable.unknowns(); ++k) ++users[first + k];
    }
  }
  Analysis analysis;
  for (Index k = 0; k < program.unknowns(); ++k) {
    if (users[k] > 1) analysis.shared.push_back(k);
  }
  for (const Lmi& lmi : program.lmis()) analysis.lmis.push_back(structure_of(lmi, analysis.shared));
  return analysis;
}

}  // namespace bayeslqr::sdp
