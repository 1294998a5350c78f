// Logs whose newest row is the first, as databases export them.
#pragma once

#include "data/roles.hpp"

namespace bayeslqr {

/// Another sheet's rows, from its last to its first. It has been read already.
class ReversedSheet final : public Sheet {
 public:
  ReversedSheet(const Sheet& sheet, Index rows) : Sheet(sheet), sheet_(sheet), rows_(rows) {}

  Cells read(const std::vector<Request>& /*requests*/) override { return {}; }
  Matrix peek(const std::vector<Index>& rows, const std::vector<Index>& wanted) const override;
  std::string place(Index row) const override { return sheet_.place(rows_ - 1 - row); }

 private:
  const Sheet& sheet_;
  Index rows_;
};

/// Reverses the cells if nearly every step of their time goes back, and then gives the sheet for those rows.
std::optional<ReversedSheet> put_oldest_first(const Sheet& sheet, const Roles& roles, Cells& cells);

}  // namespace bayeslqr
