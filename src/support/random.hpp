// Counter-based random numbers. A stream is keyed by (seed, purpose, index), so that threads change
// nothing and the draws of one purpose never meet those of another.
#pragma once

#include <array>
#include <cstdint>
#include <limits>

#include "bayeslqr/types.hpp"

namespace bayeslqr {

/// The values key the generator, so changing one changes results.
enum class Purpose : std::uint8_t {
  design = 0,
  pool = 1,
  validation = 2,
  region = 3,
  radii = 4,
  simulation = 5,
  study = 6,
  report = 7,
  checks = 8,
  test = 9,
  conditions = 10,
  goals = 11,
  excitation = 12,
  dither = 13,
  gains = 14,
  levels = 15,
  sensors = 16,
};

class Random {
 public:
  using result_type = std::uint64_t;

  Random(std::uint64_t seed, Purpose purpose, std::uint64_t index = 0)
      : seed_(seed), purpose_(purpose), index_(index) {}

  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return std::numeric_limits<result_type>::max(); }
  result_type operator()() {
    if (unused_ == 0) refill();
    return block_[--unused_];
  }

  double uniform(double low = 0, double high = 1);
  double normal();
  double chi_squared(double degrees);
  void fill_normal(double* values, Index count);
  Matrix normal(Index rows, Index cols);

 private:
  void refill();

  std::uint64_t seed_;
  Purpose purpose_;
  std::uint64_t index_;
  std::uint64_t counter_ = 0;
  std::array<std::uint64_t, 8> block_{};
  std::size_t unused_ = 0;
};

}  // namespace bayeslqr
