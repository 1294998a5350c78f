#include "support/random.hpp"

// Random123 refuses a processor that it does not know. Philox asks nothing of WebAssembly but a 128-bit
// product.
#ifdef __wasm__
#define R123_USE_GNU_UINT128 1
#define __arm__
#include <Random123/philox.h>
#undef __arm__
#else
#include <Random123/philox.h>
#endif

#include <boost/random/gamma_distribution.hpp>
#include <boost/random/normal_distribution.hpp>
#include <charconv>
#include <cstdlib>

#include "support/error.hpp"

namespace bayeslqr {
namespace {

/// In a build with the tests, this gives every seed other numbers, so that no test can lean on its own.
std::uint64_t read_seed_shift() {
  std::int64_t shift = 0;
#ifdef BAYESLQR_SHIFTS_SEEDS
  const char* const given = std::getenv("BAYESLQR_TEST_SEED_SHIFT");
  const std::string_view text = given == nullptr || *given == '\0' ? "0" : given;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), shift);
  if (error != std::errc() || end != text.data() + text.size())
    refuse("BAYESLQR_TEST_SEED_SHIFT must be a whole number.");
#endif
  return static_cast<std::uint64_t>(shift);
}

}  // namespace

void Random::refill() {
  static const std::uint64_t shift = read_seed_shift();
  const r123::Philox4x64 philox;
  const r123::Philox4x64::key_type key{{seed_, static_cast<std::uint64_t>(purpose_)}};
  // Two independent blocks hide the latency of the multiplications.
  const auto first = philox({{index_, counter_, 0, shift}}, key);
  const auto second = philox({{index_, counter_, 1, shift}}, key);
  block_ = {first[0], first[1], first[2], first[3], second[0], second[1], second[2], second[3]};
  ++counter_;
  unused_ = block_.size();
}

double Random::uniform(double low, double high) {
  return low + (high - low) * static_cast<double>((*this)() >> 11U) * 0x1p-53;
}

double Random::normal() { return boost::random::normal_distribution<double>()(*this); }

double Random::chi_squared(double degrees) {
  return boost::random::gamma_distribution<double>(degrees / 2, 2)(*this);
}

[[gnu::flatten]] void Random::fill_normal(double* values, Index count) {
  for (Index i = 0; i < count; ++i) values[i] = normal();
}

Matrix Random::normal(Index rows, Index cols) {
  Matrix values(rows, cols);
  fill_normal(values.data(), values.size());
  return values;
}

}  // namespace bayeslqr
