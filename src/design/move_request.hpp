// Which move a job is for, from its options and its firmware.
#pragma once

#include "design/problem.hpp"
#include "design/request.hpp"

namespace bayeslqr {

struct ChosenMove {
  std::optional<MoveGoal> move;  ///< None where only the linear step is judged.
  std::vector<Warning> warnings;
  std::string obstacle;  ///< Why the input cannot make the move that was stated.
};

/// That of --move. Else, in a single loop's firmware, a printer's start from cold or a stated step.
ChosenMove choose_move(const DesignRequest& request, const Problem& problem, bool is_designed);

}  // namespace bayeslqr
