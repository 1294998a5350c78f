// What the summary and the report both say.
#pragma once

#include "bayeslqr/design.hpp"

namespace bayeslqr {

/// A table, whose first row and first column are headings.
using Rows = std::vector<std::vector<std::string>>;

/// With five digits.
std::string figure(double value);

/// With three digits, or `none` where it is missing or not finite.
std::string figure_or(std::optional<double> value, const char* none);

/// Rounded down, so that 0.99996 does not read as certain.
std::string percent(double probability);

/// The rival to show beside a design: the fair one, where the model has memory.
struct ShownRival {
  std::string name;
  Design::Rival result;  ///< A static one may lack its `controller`.
};
std::optional<ShownRival> shown_rival(const Design& design);

/// "3 lags", or "a filter bank of 14 terms".
std::string memory_words(const Fit& fit);

/// Sentences on the load, delay and drift that were assumed, and on what a dynamic controller would gain.
std::vector<std::string> condition_sentences(const Design& design);

/// On the plant as a process model, and on the present tuning's gains.
std::vector<std::string> finding_sentences(const Design& design);

/// Sentences on what is proved, as opposed to sampled.
std::vector<std::string> proof_sentences(const Design& design);

bool has_steps(const Design& design);

/// On the traps of Options::firmware. It may be empty.
std::string firmware_note(const Design& design);

/// On what the step's figures are for.
std::vector<std::string> step_sentences(const Design& design);

/// Each of a schedule's tables, after the sentences that say how to use it.
std::vector<std::pair<std::string, Rows>> schedule_tables(const Design& design);

/// Whether the move is the user's own, or a cold start, and not the linear step.
bool has_move(const Design& design);

/// On which is better, the design or Design::compared.
std::string comparison_sentence(const Design& design);

Rows move_rows(const Design& design);     ///< Only for has_move().
Rows present_rows(const Design& design);  ///< The design beside Design::compared, in plain terms.
Rows gain_rows(const Design& design);
Rows comparison_rows(const Design& design);  ///< The cost and the stability, beside the rival's.
/// Of a cascade, notches, feed-forward and a schedule. Each has a sentence before it.
std::vector<std::pair<std::string, Rows>> structure_tables(const Design& design);
/// On resonances, and on structures that would do far better.
std::vector<std::string> structure_sentences(const Design& design);

Rows pid_rows(const Design& design);
Rows step_rows(const Design& design);  ///< Only for has_steps().
Rows goal_rows(const Design& design);
Rows margin_rows(const Design& design);

}  // namespace bayeslqr
