// The bank's evidence, against the Gaussian density that it stands for.
#include "inference/bank/evidence.hpp"

#include "support.hpp"

namespace bayeslqr::test {
namespace {

Data two_rollouts() {
  Random random(0, Purpose::test);
  Data data;
  for (const Index rows : {70, 90}) {
    const Matrix u = random.normal(rows, 1);
    Matrix x = random.normal(rows, 2);
    for (Index t = 1; t < rows; ++t)
      x.row(t) << 0.8 * x(t - 1, 0) + u(t - 1), 0.9 * x(t - 1, 1) + x(t - 1, 0);
    data.rollouts.push_back({x + 0.3 * random.normal(rows, 2), u});
  }
  return data;
}

/// With V = I + ZDZ' over all the rows, it is (r / 2) log det V + (N / 2) log det Y'V⁻¹Y, and a constant.
double plain_score(const Transitions& transitions, const BankPrior& prior) {
  constexpr double flat = 1e4;
  const Index count = transitions.size();
  const Index p = transitions.layout().regressors();
  const Matrix rows = transitions.rows(0, count);
  const Vector deviations = prior.deviations(transitions);
  Matrix V = identity(count) + Matrix::Constant(count, count, flat * flat) +
             congruence((rows.middleCols(1, p) * deviations.head(p).asDiagonal()).transpose(), identity(p));
  for (const auto& [first, length] : transitions.by_rollout()) {
    const Matrix H =
        transitions.start_terms(first, length) * deviations.tail(deviations.size() - p).asDiagonal();
    V.block(first, first, H.rows(), H.rows()) += congruence(H.transpose(), identity(H.cols()));
  }
  const Matrix root = cholesky(V).value();
  const Matrix white = solve_lower(root, rows.rightCols(2) - rows.middleCols(1, 2));
  return 2 * root.diagonal().array().log().sum() +
         static_cast<double>(count) * qr_triangle(white).diagonal().array().log().sum();
}

TEST(Transitions, RowsFromACheckpointAreThoseOfAnUnbrokenRun) {
  for (const Index length : {900, 5000}) {
    const Data data = second_order_log(length, 0.1);
    const ScaledLog log(data);
    StartedBank bank{{0.98, 6, {0.999}, {3}}};
    bank.notches = {{0, 0.001}, {0.3, 0.002}};
    const Transitions transitions(log, bank);
    const Index count = transitions.size();
    const Matrix rows = transitions.rows(0, count);
    const Matrix starts = transitions.start_terms(0, count);
    for (const Index first : {Index{256}, Index{600}, count - 40}) {
      EXPECT_LT(relative_error(transitions.rows(first, 40), rows.middleRows(first, 40)), 1e-11);
      EXPECT_LT(relative_error(transitions.start_terms(first, 40), starts.middleRows(first, 40)), 1e-11);
    }
  }
}

TEST(BankEvidence, FindsAnOptimumOfThePlainDensity) {
  const Data data = two_rollouts();
  const ScaledLog log(data);
  const Transitions transitions(log, StartedBank{{0.3, 6, {0.9}, {0}}});
  const BankPrior best = BankEvidence(transitions).optimum_near({}).prior;
  const double score = plain_score(transitions, best);
  EXPECT_LT(score, plain_score(transitions, {}) - 10);
  for (const auto entry :
       {BankPrior::log_states, BankPrior::log_inputs, BankPrior::log_starts, BankPrior::beta}) {
    for (const double change : {-0.2, 0.2}) {
      BankPrior other = best;
      other.values(entry) += change;
      EXPECT_GT(plain_score(transitions, other), score - 0.05) << entry;
    }
  }
}

}  // namespace
}  // namespace bayeslqr::test
