// The whole public API.
#pragma once

#include "bayeslqr/design.hpp"
#include "bayeslqr/io.hpp"
