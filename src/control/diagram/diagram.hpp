// A controller, as blocks that are wired by the names of their signals. Its linear system, its step and its
// exports all follow from it. The usual one is:
//
//     r ─▶ Path ─path─▶ a gain, a compensator or PID loops ─feedback─▶ FeedForward ─wanted─▶ Limit ─▶ u
//            │    y ──▶                                                     ▲
//            └──────────────────────── u_rest, u_moving ────────────────────┘
//
// A cascade has a PID block for each loop. A block whose output is also its first input, such as a notch,
// changes that signal in place. The ports are the readings y, the references r, and any other signal that no
// block sends.
#pragma once

#include <memory>

#include "control/diagram/program.hpp"
#include "control/structure.hpp"

namespace bayeslqr {

struct OperatingPoint {
  Vector x0;
  Vector u0;  ///< The input that is applied, so it includes what a dead zone and friction take.
};

/// Some entries of a signal.
struct Wire {
  std::string signal;
  Columns entries;  ///< Empty for all of them. Only a block's last wire may then be at rest.

  /// A signal that no block has sent is a port.
  [[nodiscard]] Expression in(Program& program) const;
};

struct Diagram;

class Block {
 public:
  Block(std::vector<Wire> inputs, std::string output)
      : inputs(std::move(inputs)), output(std::move(output)) {}
  virtual ~Block() = default;

  /// From its inputs, one after another, to its output. None where small signals pass through unchanged.
  [[nodiscard]] virtual std::optional<StateSpace> linear(const ControllerStructure& /*structure*/) const {
    return std::nullopt;
  }
  /// The names of what it adds to y, to make the x that exported code shows.
  [[nodiscard]] virtual std::vector<std::string> derived(const ControllerStructure& /*structure*/) const {
    return {};
  }

  // A step goes forwards through the blocks, and then backwards. Where a limit follows a block, its update
  // finds what was not applied of its output, in the signal OUTPUT_excess.
  virtual void send(Program& program, const Diagram& diagram) const = 0;
  virtual void update(Program& /*program*/, const Diagram& /*diagram*/) const {}
  // So does a start. On the way back, each block is told the output that it must give.
  virtual void prepare(Program& /*program*/, const Diagram& /*diagram*/) const {}
  virtual void take_over(Program& program, const Diagram& diagram) const = 0;

  std::vector<Wire> inputs;
  std::string output;
};

struct Diagram {
  ControllerStructure structure;
  OperatingPoint point;
  std::vector<std::shared_ptr<const Block>> blocks;  ///< Each follows those that it reads.
  double crossover = 0.2;                            ///< In radians for each step, as far as it is known.

  /// The first block of this kind, or null.
  template <typename Kind>
  [[nodiscard]] const Kind* find() const {
    for (const auto& block : blocks) {
      if (const auto* found = dynamic_cast<const Kind*>(block.get())) return found;
    }
    return nullptr;
  }

  /// All of them, in order.
  template <typename Kind>
  [[nodiscard]] std::vector<const Kind*> all() const {
    std::vector<const Kind*> found;
    for (const auto& block : blocks) {
      if (const auto* own = dynamic_cast<const Kind*>(block.get())) found.push_back(own);
    }
    return found;
  }

  /// Puts a block that works in place after the last that sends its signal.
  void insert(std::shared_ptr<const Block> block);

  /// With this block in place of the first one that has the same output.
  template <typename Kind>
  [[nodiscard]] Diagram with(Kind block) const {
    Diagram other = *this;
    const auto place = std::ranges::find(other.blocks, block.output, &Block::output);
    *place = std::make_shared<Kind>(std::move(block));
    return other;
  }

  /// For small departures from rest, with the blocks' states in order. A signal in `from` that a block sends
  /// is a point where the loop is broken: the blocks after it read the system's input instead.
  [[nodiscard]] StateSpace linear_system(const std::vector<std::pair<std::string, Index>>& from,
                                         const std::string& to) const;

  /// The names of x, which starts with y.
  [[nodiscard]] std::vector<std::string> states() const;

  /// It reads the port y, and leaves the inputs in the state last_u. `start` also reads the port u.
  [[nodiscard]] Program program(bool single_precision = false) const;

  // The operating point, as the program's parameters.
  [[nodiscard]] Expression x0(Program& program) const;
  [[nodiscard]] Expression u0(Program& program) const { return program.parameter("u0", point.u0); }
  /// What a start leaves at the inputs that no integral holds. Each step takes it, and lets it fade.
  [[nodiscard]] Expression offset(Program& program, const std::string& prefix = "") const;
  void fade_offset(Program& program, const std::string& prefix = "") const;
};

/// From y − x0 to u − u0. The integrals are its last states.
StateSpace as_system(const Diagram& law);

}  // namespace bayeslqr
