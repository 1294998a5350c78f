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

/// Calls body(p) for each vector of a register. It is unrolled, so that a result stays out of memory.
template <int packs>
HWY_INLINE void for_packs(const auto& body) {
#pragma GCC unroll 16
  for (int p = 0; p < packs; ++p) body(p);
}

template <std::ptrdiff_t lanes>
HWY_INLINE void run_once(const Tape& tape, double* registers) {
  constexpr hn::CappedTag<double, (lanes < 8 ? lanes : 8)> tag;
  constexpr std::ptrdiff_t width = hn::MaxLanes(tag);
  constexpr int packs = lanes / width;
  using Pack = hn::Vec<decltype(tag)>;
  const Pack zero = hn::Zero(tag);
  const Pack one = hn::Set(tag, 1);
  const auto at = [&](const double* from, int p) HWY_ATTR { return hn::LoadU(tag, from + p * width); };
  const Tape::Scaled* term = tape.terms.data();
  for (const Tape::Instruction& next : tape.instructions) {
    const double* a = registers + next.a * lanes;
    const double* b = registers + next.b * lanes;
    double* to = registers + next.to * lanes;
    const auto store = [&](const auto& value) HWY_ATTR {
      for_packs<packs>([&](int p) HWY_ATTR { hn::StoreU(value(p), tag, to + p * width); });
    };
    Pack sum[packs];
    for_packs<packs>([&](int p) HWY_ATTR { sum[p] = zero; });
    switch (next.operation) {
      case Operation::variable:
        if (next.count == 1) {
          store([&](int p) HWY_ATTR { return at(a, p); });
        } else {
          std::memmove(to, a, sizeof(double) * lanes * next.count);
        }
        break;
      case Operation::times:
        for (const Tape::Scaled* end = term + next.count; term != end; ++term) {
          const Pack factor = hn::Set(tag, term->factor);
          const double* from = registers + term->place * lanes;
          for_packs<packs>([&](int p) HWY_ATTR { sum[p] = hn::MulAdd(factor, at(from, p), sum[p]); });
        }
        store([&](int p) HWY_ATTR { return sum[p]; });
        break;
      case Operation::inner:
        for (int k = 0; k < next.count; ++k, a += lanes, b += lanes)
          for_packs<packs>([&](int p) HWY_ATTR { sum[p] = hn::MulAdd(at(a, p), at(b, p), sum[p]); });
        store([&](int p) HWY_ATTR { return sum[p]; });
        break;
      case Operation::add:
        store([&](int p) HWY_ATTR { return hn::Add(at(a, p), at(b, p)); });
        break;
      case Operation::subtract:
        store([&](int p) HWY_ATTR { return hn::Sub(at(a, p), at(b, p)); });
        break;
      case Operation::multiply:
        store([&](int p) HWY_ATTR { return hn::Mul(at(a, p), at(b, p)); });
        break;
      case Operation::divide:
        store([&](int p) HWY_ATTR { return hn::Div(at(a, p), at(b, p)); });
        break;
      case Operation::least:
        store([&](int p) HWY_ATTR { return hn::Min(at(a, p), at(b, p)); });
        break;
      case Operation::most:
        store([&](int p) HWY_ATTR { return hn::Max(at(a, p), at(b, p)); });
        break;
      case Operation::magnitude:
        store([&](int p) HWY_ATTR { return hn::Abs(at(a, p)); });
        break;
      case Operation::sign:
        store([&](int p) HWY_ATTR {
          return hn::Sub(hn::IfThenElseZero(hn::Gt(at(a, p), zero), one),
                         hn::IfThenElseZero(hn::Lt(at(a, p), zero), one));
        });
        break;
      case Operation::above:
        store([&](int p) HWY_ATTR { return hn::IfThenElseZero(hn::Gt(at(a, p), at(b, p)), one); });
        break;
      default:
        store([&](int p) HWY_ATTR {
          return hn::IfThenElse(hn::Gt(at(a, p), zero), at(b, p), at(registers + next.c * lanes, p));
        });
    }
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
