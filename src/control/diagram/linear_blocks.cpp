#include "control/diagram/linear_blocks.hpp"

#include "control/state_space.hpp"
#include "linalg/dense.hpp"

namespace bayeslqr {
namespace {

void hold_each(Program& program, const Expression& growth, const Expression& excess, const Matrix& moves,
               Index integrals) {
  const Expression push = program.matrix("push", moves, "How each of s moves the inputs.");
  for (Index j = moves.cols() - integrals; j < moves.cols(); ++j)
    program.assign(growth({j}), choose(above(excess * push.col(j) * growth({j}), 0), 0, growth({j})),
                   "anti-windup");
}

/// Judged by its relative gains, which do not depend on the units.
bool is_invertible(const Matrix& square) {
  constexpr double most = 1e3;
  return square.rows() == square.cols() &&
         (square.cwiseProduct(inverse(square).transpose()).array().abs() < most).all();
}

void project(Program& program, const Expression& growth, const Expression& excess, const Matrix& moves) {
  const Expression pushed = program.let(
      "pushed", times(program.matrix("push", moves, "How the integrals move the inputs."), growth));
  program.assign(pushed, choose(above(excess * pushed, 0), pushed, 0), "the part that a limit stops");
  program.assign(growth, growth - times(program.matrix("push_inverse", inverse(moves)), pushed),
                 "anti-windup");
}

}  // namespace

StateSpace of_difference(StateSpace system) {
  for (Matrix* part : {&system.B, &system.D}) {
    *part = part->replicate(1, 2).eval();
    part->rightCols(part->cols() / 2) *= -1;
  }
  return system;
}

StateSpace GainBlock::system(const ControllerStructure& structure) const {
  return series(measurement_filter(structure), static_gain(-K));
}

LinearBlock::Realisation GainBlock::realised(const ControllerStructure& structure) const {
  const StateSpace filter = measurement_filter(structure);
  return {filter, K, Matrix::Zero(filter.A.rows(), K.rows()), resting_state(filter)};
}

std::vector<std::string> GainBlock::derived(const ControllerStructure& structure) const {
  std::vector<std::string> names = structure.states;
  names.resize(K.cols());
  return {names.begin() + structure.measured, names.end()};
}

// It starts as an observer would be that had long seen this y, with the inputs at u0.
LinearBlock::Realisation CompensatorBlock::realised(const ControllerStructure& structure) const {
  const auto [A, B, C, D] = system(structure);
  const Index r = structure.measured;
  const Index n = A.rows();
  const Index order = compensator.order();
  Realisation form{{A, B, identity(r + n).rightCols(n), Matrix::Identity(r + n, r)},
                   Matrix(D.rows(), r + n),
                   Matrix::Zero(n, D.rows()),
                   Matrix::Zero(n, r)};
  form.K.leftCols(r) = -D;
  form.K.rightCols(n) = -C;
  const Matrix L = form.windup.topRows(order) = observer_gain(compensator);
  if (order > 0) {
    const StateSpace& own = compensator.system;
    form.start.topRows(order) = least_squares(identity(order) - own.A + L * own.C, B.topRows(order) - L * D);
  }
  return form;
}

std::vector<std::string> CompensatorBlock::derived(const ControllerStructure& structure) const {
  std::vector<std::string> names;
  for (Index i = 1; i <= compensator.order(); ++i) names.push_back("s" + std::to_string(i));
  names.insert(names.end(), structure.states.end() - std::ssize(structure.integrals), structure.states.end());
  return names;
}

std::optional<StateSpace> LinearBlock::linear(const ControllerStructure& structure) const {
  return of_difference(system(structure));
}

Expression LinearBlock::error(Program& program) const {
  return program.let("e", inputs[0].in(program) - inputs[1].in(program));
}

void LinearBlock::send(Program& program, const Diagram& diagram) const {
  const Realisation form = realised(diagram.structure);
  const Index r = diagram.structure.measured;
  const Index derived = form.K.cols() - r;
  const Expression e = error(program);
  const Expression x = program.state("x", r + derived).tail(derived);
  const Expression s = program.state("s", form.filter.A.rows());
  const Expression K = program.matrix("K", form.K);
  program.assign(s, choose(program.started(), s, times(program.matrix("start", form.start), e)),
                 "the first step has no kick");
  program.assign(x, diagram.find<GainBlock>() == nullptr
                        ? s
                        : times(program.matrix("C", form.filter.C.bottomRows(derived)), s) +
                              times(program.matrix("D", form.filter.D.bottomRows(derived)), e));
  const Expression away =
      derived == 0 ? e
                   : program.declare({"away", Variable::local, Variable::vector, Vector::Zero(r + derived)});
  if (derived > 0) program.assign(away.head(r), e);
  program.assign(away.tail(derived), x - diagram.x0(program).tail(derived));
  const bool fades = !takeover(form, std::ssize(diagram.structure.integrals)).bottomRows(K.size()).isZero(0);
  program.let(output, (fades ? diagram.offset(program) : 0) - times(K, away));
  if (fades) diagram.fade_offset(program);
}

void LinearBlock::update(Program& program, const Diagram& diagram) const {
  const Realisation form = realised(diagram.structure);
  const Index n = form.filter.A.rows();
  if (n == 0) return;
  const Expression s = program.state("s", n);
  const Expression growth =
      program.let("growth", program.growth_of("A", form.filter.A, s) +
                                times(program.matrix("B", form.filter.B), program["e"]));
  if (program.has(output + "_excess")) {
    const Expression excess = program[output + "_excess"];
    if (diagram.find<GainBlock>() == nullptr)
      program.assign(growth, growth - times(program.matrix("windup", form.windup), excess));
    const Index integrals = std::ssize(diagram.structure.integrals);
    const Matrix moves = -form.K * form.filter.C;
    if (diagram.structure.projected_integrals && is_invertible(moves.rightCols(integrals))) {
      project(program, growth.tail(integrals), excess, moves.rightCols(integrals));
    } else {
      hold_each(program, growth, excess, moves, integrals);
    }
  }
  program.accumulate(s, growth, "carry");
}

// The other states rest as an observer's would, s = As + Be + L (u − v), and the integrals make v = u.
Matrix LinearBlock::takeover(const Realisation& form, Index integrals) {
  const auto& [A, B, C, D] = form.filter;
  const Index n = A.rows();
  const Index m = form.K.rows();
  const Index r = D.cols();
  const Index own = n - integrals;
  const Matrix push = -form.K * C;
  Matrix missing(m, r + m);  // u − v where s = 0
  missing << form.K * D, identity(m);
  Matrix driven = form.windup * missing;
  driven.leftCols(r) += B;
  const Matrix observer = A - form.windup * push;
  const Matrix rest = least_squares(identity(own) - observer.topLeftCorner(own, own), identity(own));
  Matrix found = Matrix::Zero(n + m, r + m);
  found.topRows(own) = rest * driven.topRows(own);
  Matrix by_integrals = identity(n).rightCols(integrals);
  by_integrals.topRows(own) = rest * observer.topRightCorner(own, integrals);
  found.topRows(n) += by_integrals * least_squares(push * by_integrals, missing - push * found.topRows(n));
  found.bottomRows(m) = missing - push * found.topRows(n);
  if (found.bottomRows(m).norm() < 1e-9 * missing.norm()) found.bottomRows(m).setZero();
  return found;
}

void LinearBlock::take_over(Program& program, const Diagram& diagram) const {
  const Matrix rows = takeover(realised(diagram.structure), std::ssize(diagram.structure.integrals));
  const Index m = diagram.point.u0.size();
  const Index n = rows.rows() - m;
  const Expression away =
      program.declare({"away", Variable::local, Variable::vector, Vector::Zero(rows.cols())});
  program.assign(away.head(rows.cols() - m), error(program));
  program.assign(away.tail(m), program[output]);
  const Expression matrix =
      program.matrix("takeover", rows, "From the errors and the inputs at rest, to s and then the offsets.");
  program.assign(program.state("s", n), times(matrix.head(n), away));
  if (!rows.bottomRows(m).isZero(0)) program.assign(diagram.offset(program), times(matrix.tail(m), away));
}

}  // namespace bayeslqr
