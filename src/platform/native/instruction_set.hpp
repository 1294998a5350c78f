#pragma once

namespace bayeslqr {

/// Keeps the kernels to the instruction set that BAYESLQR_MAX_INSTRUCTION_SET names, or a lesser one. Without
/// it they take the processor's best. Call it before any work starts. Throws InputError for an unknown name.
void cap_instruction_set();

}  // namespace bayeslqr
