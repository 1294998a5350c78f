// Tables in a running controller: straight lines between points.
#pragma once

#include "control/diagram/diagram.hpp"

namespace bayeslqr {

/// How far a value has come along each line of a table, from 0 to 1. With `goes_on`, the outer lines have no
/// end.
Expression shares_along(Program& program, const std::string& name, const Expression& points,
                        const Expression& value, bool goes_on);
/// The table's entry at those shares, as a new local variable.
Expression looked_up(Program& program, const std::string& name, const Expression& entries,
                     const Expression& shares);

/// Straightens the plant's curves. It passes the operating point with a slope of 1.
class TableBlock final : public Block {
 public:
  explicit TableBlock(std::vector<Schedule::Output> tables)
      : Block({{"wanted"}}, "shaped"), tables_(std::move(tables)) {}

  void send(Program& program, const Diagram& diagram) const override;
  void update(Program& program, const Diagram& diagram) const override;
  void take_over(Program& program, const Diagram& diagram) const override;

 private:
  /// A new signal, with each input that has a table taken through it, forwards or back.
  Expression through(Program& program, const Diagram& diagram, const std::string& name,
                     const Expression& values, bool forwards) const;

  std::vector<Schedule::Output> tables_;
};

/// The law with its schedule. Throws InputError for one that does not fit it.
Diagram with_schedule(Diagram law, const Schedule& schedule);

}  // namespace bayeslqr
