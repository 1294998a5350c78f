#include <cstring>

#include "control/diagram/tape.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "control/diagram/tape_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace bayeslqr::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

template <typename Tag, typename Pack>
HWY_INLINE Pack elementwise(Tag tag, Operation operation, Pack a, Pack b, Pack c) {
  const Pack zero = hn::Zero(tag);
  const Pack one = hn::Set(tag, 1);
  switch (operation) {
    case Operation::add:
      return hn::Add(a, b);
    case Operation::subtract:
      return hn::Sub(a, b);
    case Operation::multiply:
      return hn::Mul(a, b);
    case Operation::divide:
      return hn::Div(a, b);
    case Operation::least:
      return hn::Min(a, b);
    case Operation::most:
      return hn::Max(a, b);
    case Operation::magnitude:
      return hn::Abs(a);
    case Operation::sign:
      return hn::Sub(hn::IfThenElseZero(hn::Gt(a, zero), one), hn::IfThenElseZero(hn::Lt(a, zero), one));
    case Operation::above:
      return hn::IfThenElseZero(hn::Gt(a, b), one);
    default:
      return hn::IfThenElse(hn::Gt(a, zero), b, c);
  }
}

template <std::ptrdiff_t lanes>
HWY_INLINE void run_once(const Tape& tape, double* registers) {
  constexpr hn::CappedTag<double, (lanes < 8 ? lanes : 8)> tag;
  constexpr std::ptrdiff_t width = hn::MaxLanes(tag);
  constexpr int packs = lanes / width;
  const Tape::Scaled* term = tape.terms.data();
  for (const auto& [operation, to, first, second, third, count] : tape.instructions) {
    const double* a = registers + first * lanes;
    const double* b = registers + second * lanes;
    if (operation == Operation::variable) {
      std::memmove(registers + to * lanes, a, sizeof(double) * lanes * count);
      continue;
    }
    hn::Vec<decltype(tag)> out[packs];
    for (auto& pack : out) pack = hn::Zero(tag);
    if (operation == Operation::times) {
      for (const Tape::Scaled* end = term + count; term != end; ++term) {
        const double* from = registers + term->place * lanes;
        for (int p = 0; p < packs; ++p)
          out[p] = hn::MulAdd(hn::Set(tag, term->factor), hn::LoadU(tag, from + p * width), out[p]);
      }
    } else if (operation == Operation::inner) {
      for (int k = 0; k < count; ++k, a += lanes, b += lanes) {
        for (int p = 0; p < packs; ++p)
          out[p] = hn::MulAdd(hn::LoadU(tag, a + p * width), hn::LoadU(tag, b + p * width), out[p]);
      }
    } else {
      for (int p = 0; p < packs; ++p)
        out[p] = elementwise(tag, operation, hn::LoadU(tag, a + p * width), hn::LoadU(tag, b + p * width),
                             hn::LoadU(tag, registers + third * lanes + p * width));
    }
    for (int p = 0; p < packs; ++p) hn::StoreU(out[p], tag, registers + to * lanes + p * width);
  }
}

}  // namespace

void repeat_tape(const Tape& tape, double* registers, int lanes, int repeats) {
  for (int k = 0; k < repeats; ++k)
    lanes == 1 ? run_once<1>(tape, registers) : run_once<batch_lanes>(tape, registers);
}

}  // namespace bayeslqr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace bayeslqr {

HWY_EXPORT(repeat_tape);

void run_tape(const Tape& tape, double* registers, int lanes, int repeats) {
  HWY_DYNAMIC_DISPATCH(repeat_tape)(tape, registers, lanes, repeats);
}

}  // namespace bayeslqr
#endif
