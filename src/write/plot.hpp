// Small SVG plots, for the report and the studies. They need no script, style sheet or font file.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace bayeslqr::plot {

using Values = std::vector<double>;

/// Text that is safe in XML and HTML, between tags or in a quoted attribute. Control characters and bytes
/// that are not UTF-8 become U+FFFD.
std::string escaped(std::string_view text);

/// Okabe and Ito's colours, which colour-blind readers can tell apart, and then two more. They repeat.
std::string colour(std::size_t index);

struct Axis {
  std::string label;
  bool log = false;
  std::optional<double> min;  ///< Default: fitted to the data. What lies outside is clipped.
  std::optional<double> max;
  Values ticks;  ///< Default: round numbers.
};

struct Style {
  std::string label;  ///< For the legend, which shows each label once. Empty for no entry.
  std::string colour = plot::colour(0);
  double size = 1.6;  ///< A line's width, or a point's radius.
  double opacity = 1;
  bool dashed = false;
};

/// Layers are drawn in the order in which they are added. A value that cannot be drawn (NaN, ±∞, or not
/// positive on a log axis) breaks a line or a band, and drops a point.
class Plot {
 public:
  Plot(std::string title, Axis x, Axis y);

  Plot& line(Values x, Values y, Style style = {});
  Plot& points(Values x, Values y, Style style = {});

  /// A translucent fill. Here +∞ reaches the top of the frame, and −∞ (or 0 on a log axis) its bottom.
  Plot& band(Values x, Values low, Values high, Style style = {});

  /// The values' shares, in per cent of `total`, in equal bins from `low` to `high` along the x axis.
  Plot& histogram(const Values& values, double total, double low, double high, int bins, Style style = {});

  /// Lines across the frame. The axes grow to include them.
  Plot& horizontal(double y, Style style = {});
  Plot& vertical(double x, Style style = {});

  /// Widens one linear axis until a unit is as long on both, so that circles are round.
  Plot& equal_aspect();

  /// In pixels. The height is the frame's: the title, the legend and the labels add to it.
  Plot& size(double width, double frame_height);

  /// One <svg> element, which is a whole file too.
  [[nodiscard]] std::string svg() const { return grid({*this}, 1); }

  /// Several plots in one <svg> element, row by row, with an optional line of text below them.
  static std::string grid(const std::vector<Plot>& plots, std::size_t columns, std::string_view caption = {});

 private:
  enum class Kind { line, points, band, horizontal, vertical };
  struct Layer {
    Kind kind;
    Values x;
    Values y;
    Values y_high;
    Style style;
  };
  class Drawing;

  std::string title_;
  Axis x_;
  Axis y_;
  std::vector<Layer> layers_;
  bool equal_aspect_ = false;
  double width_ = 380;
  double frame_height_ = 210;
};

}  // namespace bayeslqr::plot
