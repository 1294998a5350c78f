// The structure of a LabVIEW measurement file (.lvm): a header, then segments, each of which may have its
// own. A header's line is a tag, and then a value in each channel's column.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "bayeslqr/types.hpp"
#include "read/text/values.hpp"

namespace bayeslqr::labview {

/// What a segment's header says of one column.
struct Channel {
  bool is_x() const { return name == "X_Value"; }

  std::string name;  ///< In the file's encoding, as is the rest.
  std::string unit;
  std::string x_dimension;
  std::string x_unit;
  std::optional<Moment> stamp;  ///< When it started.
  double x0 = 0;
  std::optional<double> delta_x;
  double delta_x_error = 0;  ///< How far rounding may have moved it.
};

/// Rows with nothing between them.
struct Stretch {
  std::string_view text;
  Index first_line = 0;
};

struct Segment {
  std::vector<Channel> channels;  ///< For each column. The first is X_Value, even where that is empty.
  std::vector<Stretch> stretches;
  bool x_is_written = true;
  bool has_one_sample = false;  ///< As its header says. LabVIEW then knows no Delta_X, and writes 1.
};

struct Measurement {
  char separator = '\t';
  char decimal = '.';
  std::vector<Segment> segments;  ///< Those with rows. Without repeated headers there is one.
};

/// Throws InputError.
Measurement split_into_segments(std::string_view text, const std::string& name);

}  // namespace bayeslqr::labview
