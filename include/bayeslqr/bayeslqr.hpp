// The whole public API.
#pragma once

#include "bayeslqr/design.hpp"
#include "bayeslqr/excite.hpp"
#include "bayeslqr/export.hpp"
#include "bayeslqr/io.hpp"
#include "bayeslqr/report.hpp"
