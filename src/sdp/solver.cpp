// The program, minimise c'y subject to S = F + 𝒜(y) ⪰ 0, and its dual, maximise −⟨F, Z⟩ subject to 𝒜*(Z) = c
// and Z ⪰ 0, are embedded in the homogeneous system
//
//   R = τF + 𝒜(y) − S = 0,   r = 𝒜*(Z) − τc = 0,   c'y + ⟨F, Z⟩ + κ = 0,   S, Z ⪰ 0,   τ, κ ≥ 0.
//
// It ends with τ > 0 and an optimum y/τ, or with κ > 0 and a certificate. Each Newton step cuts the residuals
// by the fraction η = 1 − σ and aims at SZ = σμI, linearised in the HKM way with G = S⁻¹ and ℋ(V) = sym(ZVG):
//
//   ΔZ = C − Z − ℋ(ΔS),   κΔτ + τΔκ = c_κ − τκ,
//
// where C and c_κ are zero for Mehrotra's predictor, and hold the target and the second-order term for his
// corrector. Put Δτ = tτ, Δy = d + ty and E = S + R. Then ΔS = 𝒜(d) + tE + ηR and, with H = 𝒜*ℋ𝒜,
//
//   Hd = 𝒜*(C − Z − ηℋ(R)) + ηr − t (g + τc),   g = 𝒜*(ℋ(E)),
//   t (⟨E, ℋ(E)⟩ + τκ) + (g − τc)'d = ⟨E, C − ηℋ(R)⟩ + c_κ − σ (⟨E, Z⟩ + τκ).
//
// As ℋ(S) = Z, every term of the last line is of order μ. Written with F for E, it would be a small
// difference of terms of order 1/μ.
#include "sdp/solver.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/dense.hpp"
#include "sdp/blocks.hpp"

namespace bayeslqr::sdp {
namespace {

constexpr double certificate_tolerance = 1e-8;

class InteriorPoint {
 public:
  InteriorPoint(const Program& program, const Solution* near);

  /// Recomputes the residuals, and returns the relative error of the point (y, S, Z) / τ.
  double measure();

  /// How far Z is from a certificate, in the terms of proves_infeasible.
  [[nodiscard]] double certificate_error() const;

  /// False if no step can be made.
  bool step();

  [[nodiscard]] Vector point() const { return y_ / tau_; }
  void unpack(Solution& solution);

 private:
  struct Direction {
    Vector d;
    double t = 0;
    double kappa = 0;
    double longest = 0;
  };

  [[nodiscard]] double mu() const {
    return (at_.S_Z + tau_ * kappa_) / static_cast<double>(blocks_.degree() + 1);
  }
  Direction direction(const Vector& d_fixed, double sigma, double E_C, double c_kappa, bool predictor);
  Vector refine(const Vector& target);

  Blocks blocks_;
  std::size_t lmi_count_;
  Vector c_;
  double c_scale_ = 1;
  double F_norm_ = 0;
  Vector y_;
  double tau_ = 1;
  double kappa_ = 1;

  Products at_;
  Vector adjoint_Z_;
  Vector g_;
  Vector d_per_t_;
};

InteriorPoint::InteriorPoint(const Program& program, const Solution* near)
    : blocks_(program), lmi_count_(program.lmis().size()), c_(program.c()), y_(Vector::Zero(c_.size())) {
  for (const Lmi& lmi : program.lmis()) F_norm_ = std::max(F_norm_, lmi.constant.norm());

  // The objective is scaled so that the multipliers, which start at I, end at about that size.
  if (near != nullptr) {
    double trace = 0;
    for (const Matrix& Z : near->Z) trace += Z.trace();
    c_scale_ = static_cast<double>(blocks_.degree()) / trace;
    constexpr double share = 0.99;
    blocks_.for_each([&](Batch& batch) { batch.start_near(near->S, near->Z, share, c_scale_); });
    y_ = share * near->y;
    kappa_ = 1 - share;
  } else if (!c_.isZero(0)) {
    c_scale_ = 0.1 * std::sqrt(static_cast<double>(blocks_.degree())) / c_.norm();
  }
  c_ *= c_scale_;
}

double InteriorPoint::measure() {
  blocks_.for_each([&](Batch& batch) { batch.measure(y_, tau_); });
  at_ = blocks_.yielded_products();
  adjoint_Z_ = blocks_.yielded_vector();
  const double primal = std::sqrt(at_.R_R) / (tau_ * (1 + F_norm_));
  const double dual = (adjoint_Z_ - tau_ * c_).norm() / (tau_ * (1 + c_.norm()));
  const double objective = c_.dot(y_);
  const double gap = std::max(std::abs(objective + at_.F_Z), at_.S_Z / tau_) / (tau_ + std::abs(objective));
  return std::isnan(primal + dual + gap) ? std::numeric_limits<double>::infinity()
                                         : std::max({primal, dual, gap});
}

double InteriorPoint::certificate_error() const {
  return at_.F_Z < 0 ? adjoint_Z_.norm() / -at_.F_Z : std::numeric_limits<double>::infinity();
}

// d = d_fixed − t d_per_t_, and the scalar equation gives t.
InteriorPoint::Direction InteriorPoint::direction(const Vector& d_fixed, double sigma, double E_C,
                                                  double c_kappa, bool predictor) {
  const double eta = 1 - sigma;
  const double E_Z = at_.S_Z + at_.R_Z;
  const double E_HR = at_.R_Z + at_.R_HR;
  const Vector row = g_ - tau_ * c_;
  const double t = (E_C - eta * E_HR + c_kappa - sigma * (E_Z + tau_ * kappa_) - row.dot(d_fixed)) /
                   (E_Z + E_HR + tau_ * kappa_ - row.dot(d_per_t_));
  Direction found{.d = d_fixed - t * d_per_t_, .t = t, .kappa = c_kappa / tau_ - (1 + t) * kappa_};
  if (!std::isfinite(t)) return found;
  const double limit = 1 / std::max({1.0, -t, -found.kappa / kappa_});
  std::function<void(Batch&)> find = [&](Batch& batch) { batch.find_direction(found.d, t, eta, predictor); };
  if (!predictor && mu() < 1e-6) {
    blocks_.for_each(find);
    find = [](Batch&) {};
    found.d += refine(t * tau_ * c_ - eta * (adjoint_Z_ - tau_ * c_));
  }
  found.longest = blocks_.step_along(find, limit, predictor ? 1.0 / 16 : 1.0 / 64);
  return found;
}

// As μ falls, rounding in the Schur matrix makes 𝒜*(ΔZ) miss its target. This mends that, where it would
// spoil the dual residual, and returns the change in d.
Vector InteriorPoint::refine(const Vector& target) {
  constexpr int max_rounds = 3;
  const double harmless = std::max(0.02 * (adjoint_Z_ - tau_ * c_).norm(), 1e-9 * tau_ * c_.norm());
  Vector change = Vector::Zero(c_.size());
  double last = std::numeric_limits<double>::infinity();
  for (int round = 0; round < max_rounds; ++round) {
    blocks_.for_each([](Batch& batch) { batch.measure_direction(); });
    const Vector miss = blocks_.yielded_vector() - target;
    if (!(miss.norm() > harmless && miss.norm() < last / 2)) break;
    last = miss.norm();
    const Vector d = blocks_.solve(miss);
    blocks_.for_each([&](Batch& batch) { batch.adjust_direction(d); });
    change += d;
  }
  return change;
}

bool InteriorPoint::step() {
  if (!blocks_.linearise()) return false;
  at_.R_HR = blocks_.yielded_products().R_HR;
  const Vector adjoint_HR = blocks_.yielded_vector();
  const Vector r = adjoint_Z_ - tau_ * c_;
  g_ = adjoint_Z_ + adjoint_HR;

  Matrix right_sides(c_.size(), 2);
  right_sides << r - g_, g_ + tau_ * c_;
  const Matrix solved = blocks_.solve(right_sides);
  d_per_t_ = solved.col(1);
  const Direction predictor = direction(solved.col(0), 0, 0, 0, true);

  const double sigma = std::max(std::pow(1 - predictor.longest, 2), 1e-3);
  const double target = sigma * mu();
  blocks_.for_each([&](Batch& batch) { batch.aim_at(target); });
  const double E_C = blocks_.yielded_products().E_C;
  const Vector d_fixed =
      blocks_.solve(blocks_.yielded_vector() - adjoint_Z_ + (1 - sigma) * (r - adjoint_HR));
  const Direction corrector =
      direction(d_fixed, sigma, E_C, target - predictor.t * tau_ * predictor.kappa, false);

  // Short steps show that the point is badly centred, so they stop further from the boundary.
  const double length = corrector.longest * (0.8 + 0.19 * corrector.longest);
  if (!(length > 1e-6)) return false;
  blocks_.for_each([&](Batch& batch) { batch.advance(length); });
  y_ += length * (corrector.d + corrector.t * y_);
  tau_ *= 1 + length * corrector.t;
  kappa_ += length * corrector.kappa;
  return true;
}

void InteriorPoint::unpack(Solution& solution) {
  solution.S.resize(lmi_count_);
  solution.Z.resize(lmi_count_);
  blocks_.for_each(
      [&](Batch& batch) { batch.unpack(1 / tau_, solution.S, 1 / (tau_ * c_scale_), solution.Z); });
}

Solution iterate(const Program& program, const Settings& settings, const Solution* near) {
  InteriorPoint method(program, near);
  Solution solution;
  double halved = std::numeric_limits<double>::infinity();  // The error when it last fell by half.
  for (int idle = 0;; ++solution.iterations) {
    if (settings.on_iteration) settings.on_iteration();
    const double error = method.measure();
    idle = error < halved / 2 ? 0 : idle + 1;
    if (idle == 0) halved = error;
    if (error < solution.error) {
      solution.error = error;
      solution.y = method.point();
    }
    const int patience = solution.error <= 10 * settings.tolerance ? 2 : 8;
    if (error <= settings.tolerance || (solution.error <= settings.acceptable && idle >= patience)) break;
    if (method.certificate_error() < certificate_tolerance / 2) {
      method.unpack(solution);
      if (proves_infeasible(program, solution.Z)) {
        solution.outcome = Outcome::infeasible;
        return solution;
      }
    }
    if (solution.iterations >= settings.max_iterations || !method.step()) break;
  }
  method.unpack(solution);
  if (solution.error <= settings.acceptable) {
    solution.outcome = Outcome::optimal;
    solution.objective = program.c().dot(solution.y) + program.offset();
  }
  return solution;
}

bool same_shape(const Program& program, const Solution& solution) {
  const auto size = [](const Lmi& lmi) { return lmi.constant.rows(); };
  return solution.y.size() == program.unknowns() &&
         std::ranges::equal(program.lmis(), solution.S, {}, size, [](const Matrix& S) { return S.rows(); });
}

}  // namespace

Solution solve(const Program& program, const Settings& settings) {
  if (settings.near != nullptr && settings.near->optimal() && same_shape(program, *settings.near)) {
    Solution warm = iterate(program, settings, settings.near);
    if (warm.outcome != Outcome::stalled) return warm;
  }
  return iterate(program, settings, nullptr);
}

bool proves_infeasible(const Program& program, const std::vector<Matrix>& Z) {
  if (Z.size() != program.lmis().size()) return false;
  Vector adjoint = Vector::Zero(program.unknowns());
  double F_Z = 0;
  for (std::size_t i = 0; i < Z.size(); ++i) {
    const Lmi& lmi = program.lmis()[i];
    if (Z[i].rows() != lmi.constant.rows() || !Z[i].allFinite()) return false;
    // An eigenvalue below zero is lifted, and the lifted matrix must pass.
    const double least = symmetric_eigenvalues(Z[i])(0);
    const Matrix lifted = Z[i] - std::min(2 * least, 0.0) * identity(Z[i].rows());
    lmi.add_gradient(lifted, adjoint);
    F_Z += lmi.constant.cwiseProduct(lifted).sum();
  }
  return adjoint.norm() < -certificate_tolerance * F_Z;
}

}  // namespace bayeslqr::sdp
