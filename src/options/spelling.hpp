// Messages are written with the command's flags. This gives each front end its own names for them.
#pragma once

#include <string>
#include <string_view>

namespace bayeslqr {

enum class FrontEnd { cpp, command, python };

/// "--lags 3" becomes "Options::lags = 3" or "lags=3".
std::string spelled_for(FrontEnd front_end, std::string_view message);

/// For the front end that this program has chosen, which is C++ unless it says otherwise at its start.
std::string spelled(std::string_view message);
void choose_front_end(FrontEnd front_end);

}  // namespace bayeslqr
