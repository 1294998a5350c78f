#include "sdp/batch.hpp"

#include <algorithm>
#include <limits>

namespace bayeslqr::sdp {
namespace {

struct Scratch {
  PackMatrix first;
  PackMatrix second;
};

Scratch& scratch() {
  thread_local Scratch instance;
  return instance;
}

void add_to_diagonal(const Panel& A, double value) {
  for (Index i = 0; i < A.rows; ++i) {
    for (double& entry : A(i, i).lane) entry += value;
  }
}

Matrix lane_of(const Panel& A, std::size_t lane, double scale) {
  Matrix values(A.rows, A.cols);
  for (Index i = 0; i < A.rows; ++i) {
    for (Index j = 0; j < A.cols; ++j) values(j, i) = scale * A(i, j).lane[lane];
  }
  return values;
}

}  // namespace

Batch::Batch(const Program& program, const Analysis& analysis, std::span<const Index> members)
    : kernels_(&kernels()),
      members_(members.begin(), members.end()),
      map_(analysis, members),
      size_(map_.structure().size),
      F_(interleave(std::ssize(members),
                    [&](Index lane) -> const Matrix& { return program.lmis()[members[lane]].constant; })),
      share_(2, map_.structure().unknowns) {
  for (PackMatrix* matrix : {&S_, &Z_, &R_, &G_, &C_, &dS_, &dZ_}) matrix->reshape(size_, size_);
  add_to_diagonal(S_, 1);
  add_to_diagonal(Z_, 1);
}

void Batch::start_near(const std::vector<Matrix>& S_0, const std::vector<Matrix>& Z_0, double share,
                       double Z_scale) {
  const auto blend = [&](const Panel& A, double weight, const std::vector<Matrix>& known) {
    const auto member = [&](Index lane) -> const Matrix& { return known[members_[lane]]; };
    kernels_->combine(A, weight, interleave(std::ssize(members_), member), 1 - share, A);
  };
  blend(S_, share, S_0);
  blend(Z_, share * Z_scale, Z_0);
}

void Batch::measure(const Vector& y, double tau) {
  map_.gather(y.data(), share_.data);
  map_.apply(R_, share_.data, tau, F_);
  kernels_->combine(R_, 1, R_, -1, S_);
  map_.adjoint(Z_, share_.data);
  products_ = {.S_Z = dot(S_, Z_), .F_Z = dot(F_, Z_), .R_Z = dot(R_, Z_), .R_R = dot(R_, R_)};
}

// Factoring [S; I] gives U = L⁻ᵀ, and G = UU'.
bool Batch::invert_slack() {
  PackMatrix& tall = scratch().first.reshape(2 * size_, size_);
  const Panel U = tall.middle_rows(size_, size_);
  std::copy_n(S_.data, size_ * size_, tall.data);
  std::fill_n(U.data, size_ * size_, Pack{});
  add_to_diagonal(U, 1);
  if (!kernels_->factor(tall, false)) return false;
  constexpr Index strip_height = 6;
  for (Index top = 0; top < size_; top += strip_height) {
    const Index bottom = std::min(top + strip_height, size_);
    kernels_->multiply(G_.block(top, 0, bottom - top, bottom), 1,
                       U.block(top, top, bottom - top, size_ - top),
                       U.block(0, top, bottom, size_ - top).transpose(), false);
  }
  for (Index i = 0; i < size_; ++i) {
    for (Index j = 0; j < i; ++j) G_(j, i) = G_(i, j);
  }
  return true;
}

void Batch::linearise(Matrix& reduced) {
  products_ = {.R_HR = std::numeric_limits<double>::quiet_NaN()};
  if (!invert_slack()) return;
  const Panel RG = scratch().first.reshape(size_, size_);
  const Panel HR = scratch().second.reshape(size_, size_);
  kernels_->multiply(RG, 1, R_, G_.transpose(), false);
  kernels_->multiply(HR, 1, Z_, RG, false);
  kernels_->symmetrise(HR, 0.5, HR, 0, R_);
  map_.adjoint(HR, share_.data);
  products_.R_HR = dot(R_, HR);
  map_.eliminate(Z_, G_, reduced);
}

void Batch::substitute(const Matrix& columns, decltype(Kernels::forward) kernel, bool keep_shared) {
  const Panel X = share_.middle_rows(0, columns.cols());
  const Index own = map_.structure().own;
  for (Index c = 0; c < X.rows; ++c) {
    if (own > 0) map_.gather(columns.col(c).data(), &X(c, 0));
    if (!keep_shared) std::fill(&X(c, own), &X(c, X.cols), Pack{});
  }
  if (own > 0) kernel(map_.eliminated(), X);
  for (Index c = 0; c < X.rows && keep_shared; ++c) std::fill(&X(c, own), &X(c, X.cols), Pack{});
}

void Batch::forward(const Matrix& right_sides) { substitute(right_sides, kernels_->forward, false); }

void Batch::backward(const Matrix& partly_solved) { substitute(partly_solved, kernels_->backward, true); }

void Batch::find_direction(const Vector& d, double t, double eta, bool predictor) {
  const Panel dS_G = scratch().first.reshape(size_, size_);
  map_.gather(d.data(), share_.data);
  kernels_->combine(dS_, t, S_, t + eta, R_);
  map_.apply(dS_, share_.data, 1, dS_);
  kernels_->multiply(dS_G, 1, dS_, G_.transpose(), false);
  kernels_->multiply(dZ_, 1, Z_, dS_G, false);
  kernels_->symmetrise(dZ_, -0.5, dZ_, -1, Z_);
  if (predictor) {
    kernels_->multiply(C_, 1, dZ_, dS_G, false);
  } else {
    kernels_->combine(dZ_, 1, dZ_, 1, C_);
  }
}

void Batch::adjust_direction(const Vector& d) {
  const Panel change = scratch().first.reshape(size_, size_);
  const Panel change_G = scratch().second.reshape(size_, size_);
  map_.gather(d.data(), share_.data);
  map_.apply(change, share_.data, 0, S_);
  kernels_->combine(dS_, 1, dS_, 1, change);
  kernels_->multiply(change_G, 1, change, G_.transpose(), false);
  kernels_->multiply(change, 1, Z_, change_G, false);
  kernels_->symmetrise(dZ_, -0.5, change, 1, dZ_);
}

void Batch::aim_at(double sigma_mu) {
  kernels_->symmetrise(C_, -0.5, C_, sigma_mu, G_);
  map_.adjoint(C_, share_.data);
  products_ = {.E_C = dot(S_, C_) + dot(R_, C_)};
}

// Bisection on whether Cholesky succeeds costs less than an eigenvalue, and all lanes take the same path.
double Batch::longest_step(double limit, double precision) const {
  constexpr int max_halvings = 40;
  const Panel trial = scratch().first.reshape(size_, size_);
  for (const auto& [point, direction] : {std::pair{&S_, &dS_}, std::pair{&Z_, &dZ_}}) {
    double good = 0;
    double bad = limit;
    double step = limit;
    for (int halving = 0; halving < max_halvings && bad - good > precision * bad; ++halving) {
      kernels_->combine(trial, 1, *point, step, *direction);
      (kernels_->factor(trial, false) ? good : bad) = step;
      step = (good + bad) / 2;
    }
    limit = good;
  }
  return limit;
}

void Batch::advance(double step) {
  kernels_->combine(S_, 1, S_, step, dS_);
  kernels_->combine(Z_, 1, Z_, step, dZ_);
}

void Batch::unpack(double S_scale, std::vector<Matrix>& S, double Z_scale, std::vector<Matrix>& Z) const {
  for (std::size_t lane = 0; lane < members_.size(); ++lane) {
    S[members_[lane]] = lane_of(S_, lane, S_scale);
    Z[members_[lane]] = lane_of(Z_, lane, Z_scale);
  }
}

}  // namespace bayeslqr::sdp
