#include "sdp/blocks.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "linalg/dense.hpp"
#include "support/limits.hpp"
#include "support/parallel.hpp"

namespace bayeslqr::sdp {
namespace {

constexpr Index max_tasks = 16;
constexpr double least_work_for_a_task =
    5e4;  // Multiply-adds, below which a thread costs more than it saves.

// The numbers of the LMIs in each batch.
std::vector<std::vector<Index>> group(const Analysis& analysis) {
  std::vector<std::vector<Index>> groups;
  std::map<std::vector<double>, std::size_t> open;
  for (Index i = 0; i < std::ssize(analysis.lmis); ++i) {
    const auto [entry, is_new] = open.try_emplace(analysis.lmis[i].signature());
    if (is_new || groups[entry->second].size() == pack_width) {
      entry->second = groups.size();
      groups.emplace_back();
    }
    groups[entry->second].push_back(i);
  }
  return groups;
}

}  // namespace

Blocks::Blocks(const Program& program) : analysis_(analyse(program)), unknowns_(program.unknowns()) {
  const auto groups = group(analysis_);
  double work = 0;
  double packs = 0;
  for (const auto& members : groups) {
    const Structure& lmi = analysis_.lmis[members.front()];
    degree_ += lmi.size * std::ssize(members);
    work += std::pow(lmi.size, 3);
    packs += static_cast<double>(12 * lmi.size * lmi.size + lmi.unknowns * lmi.own);
  }
  const Index shared = std::ssize(analysis_.shared);
  const Index tasks = std::max<Index>(
      1, std::min({static_cast<Index>(work / least_work_for_a_task), std::ssize(groups), max_tasks}));
  require_memory(packs * sizeof(Pack) + static_cast<double>(tasks + 4) * std::pow(shared, 2) * sizeof(double),
                 "this semidefinite program", "Use fewer --samples, or --method expected-cost.");
  reduced_.assign(tasks, Matrix(shared, shared));
  batches_.resize(groups.size());
  parallel_for(std::ssize(groups), [&](Index b) { batches_[b].emplace(program, analysis_, groups[b]); });
}

void Blocks::for_each_task(const std::function<void(Index, Batch&)>& step) {
  const Index tasks = std::ssize(reduced_);
  const Index count = std::ssize(batches_);
  parallel_for(tasks, [&](Index task) {
    for (Index b = task * count / tasks; b < (task + 1) * count / tasks; ++b) step(task, *batches_[b]);
  });
}

void Blocks::for_each(const std::function<void(Batch&)>& step) {
  for_each_task([&](Index, Batch& batch) { step(batch); });
}

Vector Blocks::yielded_vector(Index column) const {
  Vector sum = Vector::Zero(unknowns_);
  for (const auto& batch : batches_) batch->add_share(column, sum.data());
  return sum;
}

Products Blocks::yielded_products() const {
  Products sum;
  for (const auto& batch : batches_) {
    for (const auto product :
         {&Products::S_Z, &Products::F_Z, &Products::R_Z, &Products::R_R, &Products::R_HR, &Products::E_C}) {
      sum.*product += batch->products().*product;
    }
  }
  return sum;
}

bool Blocks::linearise() {
  for (Matrix& part : reduced_) part.setZero();
  for_each_task([&](Index task, Batch& batch) { batch.linearise(reduced_[task]); });
  if (!std::isfinite(yielded_products().R_HR)) return false;
  if (analysis_.shared.empty()) return true;
  for (std::size_t task = 1; task < reduced_.size(); ++task) reduced_[0] += reduced_[task];
  Matrix H = reduced_[0].transpose();

  // Near the optimum, rounding can leave H indefinite. An unknown that no LMI feels has a zero row.
  const Vector diagonal = (H.diagonal().array() == 0).select(1, H.diagonal().cwiseAbs());
  for (const double shift : {1e-15, 1e-13, 1e-11, 1e-9, 1e-7, 1e-5}) {
    H.diagonal() = (1 + shift) * diagonal;
    if (auto L = cholesky(H)) {
      lower_ = std::move(*L);
      upper_ = lower_.transpose();
      return true;
    }
  }
  return false;
}

Matrix Blocks::solve(const Matrix& right_sides) {
  const std::vector<Index>& shared = analysis_.shared;
  Matrix x(unknowns_, right_sides.cols());
  const auto collect = [&] {
    for (Index c = 0; c < x.cols(); ++c) x.col(c) = yielded_vector(c);
  };
  for_each([&](Batch& batch) { batch.forward(right_sides); });
  collect();
  Matrix x_shared = right_sides(shared, Eigen::indexing::all) + x(shared, Eigen::indexing::all);
  if (!shared.empty()) x_shared = solve_upper(upper_, solve_lower(lower_, x_shared));
  x(shared, Eigen::indexing::all) = x_shared;
  for_each([&](Batch& batch) { batch.backward(x); });
  collect();
  x(shared, Eigen::indexing::all) = x_shared;
  return x;
}

double Blocks::step_along(const std::function<void(Batch&)>& find_direction, double limit, double precision) {
  std::vector<double> steps(reduced_.size(), limit);
  for_each_task([&](Index task, Batch& batch) {
    find_direction(batch);
    steps[task] = batch.longest_step(steps[task], precision);
  });
  return std::ranges::min(steps);
}

}  // namespace bayeslqr::sdp
