// The functions that we use from matio.
#pragma once

#include <matio.h>

namespace bayeslqr {

struct Matio {
  decltype(&Mat_LogInitFunc) set_logger;
  decltype(&Mat_Open) open;
  decltype(&Mat_Close) close;
  decltype(&Mat_VarReadNextInfo) next_header;
  decltype(&Mat_VarRead) read;
  decltype(&Mat_VarFree) free;
  decltype(&Mat_VarGetNumberOfFields) field_count;
  decltype(&Mat_VarGetStructFieldnames) field_names;
};

/// Throws InputError where matio is not installed.
const Matio& matio();

}  // namespace bayeslqr
