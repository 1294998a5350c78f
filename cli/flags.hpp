// The groups of flags that the commands share. Each group writes into the struct that it is given.
#pragma once

#include <string>
#include <variant>
#include <vector>

#include "bayeslqr/design.hpp"
#include "command.hpp"
#include "options/table.hpp"

namespace bayeslqr::cli {

using Flags = std::vector<Flag>;

Vector read_list(const Value& value);
Matrix read_matrix(const Value& value);

Flags log_flags(LogOptions& log);
Flags option_flags(Options& options, Task task);
Flag seed_flag(std::uint64_t& seed);
Flag threads_flag(int& threads);
Flag json_flag(bool& json);

Flags joined(std::initializer_list<Flags> groups);

/// --gain: a design file, or a matrix.
std::variant<Design, Matrix> read_gain(const Value& value);

/// --pid and --compare: a design file, or KP,KI[,KD[,FILTER_TIME]] for each loop.
Design read_tuning(const Value& value);

ModelSet read_models(const std::string& path);

/// Refuses to write a result over one of the files that it came from.
void protect_inputs(const std::string& output, const std::vector<std::string>& inputs);

}  // namespace bayeslqr::cli
