#include "write/plot.hpp"

#include "support/numbers.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace bayeslqr::plot {
namespace {

constexpr double left_margin = 58;
constexpr double right_margin = 16;
constexpr double bottom_margin = 42;
constexpr double row_height = 17;
constexpr double letter_width = 6.4;  // of 12 px sans-serif, on average
constexpr double fill_opacity = 0.22;

bool starts_character(char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) != 0x80; }

/// The length of the printable UTF-8 character that starts the text, or 0.
std::size_t character_length(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return lead >= 0x20 || lead == '\n' || lead == '\t' ? 1 : 0;
  const std::size_t length = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : 2;
  if (lead < 0xC2 || lead > 0xF4 || text.size() < length) return 0;
  char32_t code = lead & (0xFFU >> (length + 1));
  for (const char byte : text.substr(1, length - 1)) {
    if (starts_character(byte)) return 0;
    code = (code << 6U) | (static_cast<unsigned char>(byte) & 0x3FU);
  }
  constexpr std::array<char32_t, 5> least{0, 0, 0x80, 0x800, 0x10000};
  const bool excluded = (code >= 0xD800 && code <= 0xDFFF) || code == 0xFFFE || code == 0xFFFF;
  return code < least[length] || code > 0x10FFFF || excluded ? 0 : length;
}

double text_width(std::string_view text) {
  return letter_width * std::ranges::count_if(text, starts_character);
}

/// Escaped, and cut short with an ellipsis where it is wider than this.
std::string fitted(std::string_view text, double width) {
  if (text_width(text) <= width) return escaped(text);
  std::size_t end = 0;
  for (double used = 0; end < text.size(); ++end) {
    if (starts_character(text[end])) used += letter_width;
    if (used > width - letter_width) break;
  }
  return escaped(text.substr(0, end)) + "…";
}

/// Maps values to pixels along one axis. `low` and `high` are logarithms on a log axis.
struct Scale {
  bool log = false;
  double low = infinity;
  double high = -infinity;
  double start = 0;   ///< The pixel of `low`.
  double length = 1;  ///< Negative on the y axis.

  [[nodiscard]] double transformed(double value) const {
    return !log ? value : value <= 0 ? -infinity : std::log10(value);
  }
  [[nodiscard]] bool drawable(double value) const { return std::abs(transformed(value)) < 1e300; }

  /// What is far outside the frame stays outside, at a distance that renderers can bear.
  [[nodiscard]] double pixel(double value) const {
    return start + length * std::clamp((transformed(value) - low) / (high - low), -100.0, 100.0);
  }

  void include(const Values& values) {
    for (const double value : values) {
      if (!drawable(value)) continue;
      low = std::min(low, transformed(value));
      high = std::max(high, transformed(value));
    }
  }

  void settle(const Axis& axis) {
    if (low > high) low = high = 0;
    const double pad = 0.04 * (high - low);
    const bool fixed_low = axis.min && drawable(*axis.min);
    const bool fixed_high = axis.max && drawable(*axis.max);
    low = fixed_low ? transformed(*axis.min) : low - pad;
    high = fixed_high ? transformed(*axis.max) : high + pad;
    if (high - low > 1e-10 * std::max({std::abs(low), std::abs(high), 1e-280})) return;
    const double centre = fixed_high && !fixed_low ? high : low;
    const double half = log || std::abs(centre) < 1e-280 ? 0.5 : 0.05 * std::abs(centre);
    low = fixed_low && !fixed_high ? centre : centre - half;
    high = centre + half;
  }

  void widen(double span) {
    const double centre = (low + high) / 2;
    low = centre - span / 2;
    high = centre + span / 2;
  }
};

/// Multiples of 1, 2 or 5 times a power of ten: no more than about `count`.
Values round_ticks(double low, double high, double count) {
  const double least = (high - low) / count;
  const double power = std::pow(10.0, std::floor(std::log10(least)));
  const double step = power * (least > 5 * power ? 10 : least > 2 * power ? 5 : least > power ? 2 : 1);
  Values ticks;
  const double first = std::ceil(low / step);
  for (int k = 0; k <= count + 1 && (first + k) * step <= high; ++k)
    ticks.push_back((first + k) * step + 0.0);
  return ticks;
}

Values ticks_of(const Axis& axis, const Scale& scale, double count) {
  Values ticks = axis.ticks;
  const double span = scale.high - scale.low;
  if (ticks.empty() && !scale.log) return round_ticks(scale.low, scale.high, count);
  if (ticks.empty() && span < 0.9) {
    return round_ticks(std::pow(10.0, scale.low), std::pow(10.0, scale.high), count - 1);
  }
  if (ticks.empty()) {
    const int stride = std::ceil(span / count);
    const Values multiples = 3 * span <= count + 1 ? Values{1, 2, 5} : span < 2.5 ? Values{1, 3} : Values{1};
    for (int decade = stride * std::floor(scale.low / stride); decade <= scale.high; decade += stride) {
      for (const double multiple : multiples) ticks.push_back(multiple * std::pow(10.0, decade));
    }
  }
  std::erase_if(ticks, [&](double tick) {
    return !(std::abs(scale.transformed(tick) - (scale.low + scale.high) / 2) <= 0.500001 * span);
  });
  return ticks;
}

/// Twelve digits hide the rounding in k × step.
std::string tick_label(double value) {
  std::string text = fmt::format("{:.12g}", value);
  if (std::abs(value) >= 1e6 || (value != 0 && std::abs(value) < 1e-3)) {
    const int exponent = std::floor(std::log10(std::abs(value)) + 1e-12);
    text = fmt::format("{:.11g}e{}", value / std::pow(10.0, exponent), exponent);
  }
  return text[0] == '-' ? "−" + text.substr(1) : text;
}

std::string stroke(const Style& style, double width, double opacity) {
  return fmt::format(R"(fill="none" stroke="{}" stroke-width="{:g}" stroke-opacity="{:g}"{})",
                     escaped(style.colour), width, opacity,
                     style.dashed ? R"( stroke-dasharray="5 4")" : R"( stroke-linecap="round")");
}

}  // namespace

std::string escaped(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const std::size_t length = character_length(text);
    if (length == 0) {
      result += "\uFFFD";
    } else if (std::string_view("&<>\"'").find(text[0]) != std::string_view::npos) {
      result += fmt::format("&#{};", static_cast<int>(text[0]));
    } else {
      result += text.substr(0, length);
    }
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return result;
}

std::string colour(std::size_t index) {
  constexpr std::array colours{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00",
                               "#56b4e9", "#222222", "#882255", "#999933"};
  return colours[index % colours.size()];
}

/// One plot's layout and markup.
class Plot::Drawing {
 public:
  explicit Drawing(const Plot& plot) : plot_(plot), x_{.log = plot.x_.log}, y_{.log = plot.y_.log} {
    add_heading();
    fit_scales();
    add_axes();
    // A nested <svg> clips without an id, which could clash with another plot's on the same page.
    markup_ += fmt::format(R"(<svg x="{:g}" y="{:g}" width="{:g}" height="{:g}" overflow="hidden">)",
                           left_margin, top_, x_.length, plot.frame_height_);
    for (const Layer& layer : plot.layers_) add_layer(layer);
    markup_ += "</svg>";
  }

  [[nodiscard]] double top() const { return top_; }
  [[nodiscard]] const std::string& markup() const { return markup_; }

 private:
  void add_text(double x, double y, std::string_view attributes, const std::string& content) {
    markup_ += fmt::format(R"(<text x="{:.1f}" y="{:.1f}" {}>{}</text>)", x, y, attributes, content);
  }

  void add_heading() {
    if (!plot_.title_.empty()) {
      top_ += row_height;
      add_text(8, top_ - 4, R"(font-weight="bold")", fitted(plot_.title_, 0.88 * plot_.width_));
    }
    std::vector<std::string_view> shown;
    double x = infinity;
    for (const auto& [kind, unused_x, unused_y, unused_high, style] : plot_.layers_) {
      if (style.label.empty() || std::ranges::count(shown, style.label) > 0) continue;
      shown.emplace_back(style.label);
      const double width = 32 + text_width(style.label);
      if (x + width > plot_.width_ + 8) {
        x = 8;
        top_ += row_height;
      }
      markup_ += fmt::format(R"(<path d="M{:.1f} {:g}h{}" {}/>)", x + (kind == Kind::points ? 8 : 1),
                             top_ - 8, kind == Kind::points ? 0 : 14,
                             stroke(style,
                                    kind == Kind::points ? 7
                                    : kind == Kind::band ? 6
                                                         : 2,
                                    1));
      add_text(x + 22, top_ - 4, "", fitted(style.label, plot_.width_ - 32));
      x += width;
    }
    top_ += 6;
  }

  void fit_scales() {
    for (const Layer& layer : plot_.layers_) {
      x_.include(layer.x);
      y_.include(layer.y);
      y_.include(layer.y_high);
    }
    x_.settle(plot_.x_);
    y_.settle(plot_.y_);
    x_.length = plot_.width_ - left_margin - right_margin;
    y_.start = plot_.frame_height_;
    y_.length = -plot_.frame_height_;
    if (!plot_.equal_aspect_) return;
    const double unit = std::max((x_.high - x_.low) / x_.length, (y_.high - y_.low) / y_.start);
    x_.widen(unit * x_.length);
    y_.widen(unit * y_.start);
  }

  void add_axes() {
    constexpr std::string_view centred = R"(text-anchor="middle")";
    const double bottom = top_ + y_.start;
    std::string rules;
    double taken = -infinity;
    for (const double tick : ticks_of(plot_.x_, x_, x_.length / 45)) {
      const double x = left_margin + x_.pixel(tick);
      const std::string label = tick_label(tick);
      const double half = text_width(label) / 2;
      rules += fmt::format("M{:.1f} {:g}V{:g}", x, top_, bottom);
      if (x - half < taken + 4 || x + half > plot_.width_) continue;
      add_text(x, bottom + 15, centred, label);
      taken = x + half;
    }
    for (const double tick : ticks_of(plot_.y_, y_, std::max(y_.start / 30, 4.0))) {
      const double y = top_ + y_.pixel(tick);
      rules += fmt::format("M{:g} {:.1f}h{:g}", left_margin, y, x_.length);
      add_text(left_margin - 4, y + 4, R"(text-anchor="end" font-size="11")", tick_label(tick));
    }
    markup_ +=
        fmt::format(R"(<path d="{}" stroke="#e8e8e8"/>)"
                    R"(<rect x="{:g}" y="{:g}" width="{:g}" height="{:g}" fill="none" stroke="#999"/>)",
                    rules, left_margin, top_, x_.length, y_.start);
    add_text(left_margin + x_.length / 2, bottom + 32, centred, fitted(plot_.x_.label, x_.length + 20));
    add_text(-(top_ + y_.start / 2), 12, R"svg(text-anchor="middle" transform="rotate(-90)")svg",
             fitted(plot_.y_.label, y_.start + 20));
  }

  [[nodiscard]] std::string point(char command, double x, double y) const {
    return fmt::format("{}{:.1f} {:.1f}", command, x_.pixel(x), y_.pixel(y));
  }

  [[nodiscard]] std::string band_path(const Layer& band) const {
    std::string path;
    const std::size_t count = std::min({band.x.size(), band.y.size(), band.y_high.size()});
    for (std::size_t first = 0, end = 0; first < count; first = ++end) {
      while (end < count && x_.drawable(band.x[end]) && band.y[end] <= band.y_high[end]) ++end;
      for (std::size_t i = first; i < end; ++i) path += point(i == first ? 'M' : 'L', band.x[i], band.y[i]);
      for (std::size_t i = end; i-- > first;) path += point('L', band.x[i], band.y_high[i]);
    }
    return path;
  }

  /// A point is a line of no length with round caps, which takes the fewest bytes.
  [[nodiscard]] std::string line_path(const Layer& layer) const {
    std::string path;
    bool joined = false;
    for (std::size_t i = 0; i < std::min(layer.x.size(), layer.y.size()); ++i) {
      const bool drawable = x_.drawable(layer.x[i]) && y_.drawable(layer.y[i]);
      if (drawable) path += point(joined ? 'L' : 'M', layer.x[i], layer.y[i]) + (joined ? "" : "h0");
      joined = drawable && layer.kind == Kind::line;
    }
    return path;
  }

  void add_layer(const Layer& layer) {
    Style style = layer.style;
    std::string path;
    switch (layer.kind) {
      case Kind::band:
        markup_ += fmt::format(R"(<path d="{}" fill="{}" fill-opacity="{:g}"/>)", band_path(layer),
                               escaped(style.colour), fill_opacity * style.opacity);
        return;
      case Kind::points:
        style.size *= 2;
        style.dashed = false;
        [[fallthrough]];
      case Kind::line:
        path = line_path(layer);
        break;
      case Kind::horizontal:
        if (y_.drawable(layer.y[0])) path = fmt::format("M0 {:.1f}h{:g}", y_.pixel(layer.y[0]), x_.length);
        break;
      case Kind::vertical:
        if (x_.drawable(layer.x[0])) path = fmt::format("M{:.1f} 0v{:g}", x_.pixel(layer.x[0]), y_.start);
        break;
    }
    markup_ += fmt::format(R"(<path d="{}" {}/>)", path, stroke(style, style.size, style.opacity));
  }

  const Plot& plot_;
  Scale x_;
  Scale y_;
  double top_ = 2;
  std::string markup_;
};

Plot::Plot(std::string title, Axis x, Axis y)
    : title_(std::move(title)), x_(std::move(x)), y_(std::move(y)) {}

Plot& Plot::line(Values x, Values y, Style style) {
  layers_.push_back({Kind::line, std::move(x), std::move(y), {}, std::move(style)});
  return *this;
}

Plot& Plot::points(Values x, Values y, Style style) {
  layers_.push_back({Kind::points, std::move(x), std::move(y), {}, std::move(style)});
  return *this;
}

Plot& Plot::band(Values x, Values low, Values high, Style style) {
  layers_.push_back({Kind::band, std::move(x), std::move(low), std::move(high), std::move(style)});
  return *this;
}

Plot& Plot::histogram(const Values& values, double total, double low, double high, int bins, Style style) {
  const Scale along{.log = x_.log};
  const double first = along.transformed(low);
  const double width = (along.transformed(high) - first) / bins;
  Values shares(bins, 0.0);
  for (const double value : values) {
    const double position = (along.transformed(value) - first) / width;
    if (position >= 0 && value <= high) shares[std::min<double>(position, bins - 1)] += 100 / total;
  }
  Values x;
  Values y{0};
  for (int edge = 0; edge <= bins; ++edge) {
    x.insert(x.end(), 2, x_.log ? std::pow(10.0, first + edge * width) : first + edge * width);
    if (edge < bins) y.insert(y.end(), 2, shares[edge]);
  }
  y.push_back(0);
  band(x, Values(x.size(), 0.0), y, style);
  return line(std::move(x), std::move(y), std::move(style));
}

Plot& Plot::horizontal(double y, Style style) {
  layers_.push_back({Kind::horizontal, {}, {y}, {}, std::move(style)});
  return *this;
}

Plot& Plot::vertical(double x, Style style) {
  layers_.push_back({Kind::vertical, {x}, {}, {}, std::move(style)});
  return *this;
}

Plot& Plot::equal_aspect() {
  equal_aspect_ = true;
  return *this;
}

Plot& Plot::size(double width, double frame_height) {
  width_ = std::max(width, left_margin + right_margin + 90);
  frame_height_ = std::max(frame_height, 30.0);
  return *this;
}

std::string Plot::grid(const std::vector<Plot>& plots, std::size_t columns, std::string_view caption) {
  columns = std::max<std::size_t>(columns, 1);
  std::string body;
  std::string description;
  double width = 0;
  double height = 0;
  for (std::size_t first = 0; first < plots.size(); first += columns) {
    const std::vector<Drawing> row(plots.begin() + first,
                                   plots.begin() + std::min(first + columns, plots.size()));
    double top = 0;
    for (const Drawing& drawing : row) top = std::max(top, drawing.top());
    double x = 0;
    double frame = 0;
    for (std::size_t i = 0; i < row.size(); ++i) {
      const Plot& plot = plots[first + i];
      body += fmt::format("<g transform=\"translate({:g} {:g})\">{}</g>", x, height + top - row[i].top(),
                          row[i].markup());
      description += (description.empty() ? "" : "; ") + (plot.title_.empty() ? plot.y_.label : plot.title_);
      x += plot.width_;
      frame = std::max(frame, plot.frame_height_);
    }
    width = std::max(width, x);
    height += top + frame + bottom_margin;
  }
  if (!caption.empty()) {
    height += row_height + 4;
    body += fmt::format(R"(<text x="8" y="{:g}" fill="#555">{}</text>)", height - 8, fitted(caption, width));
  }
  return fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {0:g} {1:g}" width="{0:g}" height="{1:g}" )"
      R"(role="img" aria-label="{2}" font-family="Helvetica,Arial,sans-serif" font-size="12" fill="#222" )"
      R"(stroke-linejoin="round"><rect width="{0:g}" height="{1:g}" fill="#fff"/>{3}</svg>)"
      "\n",
      width, height, escaped(description), body);
}

}  // namespace bayeslqr::plot
