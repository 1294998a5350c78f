#include "write/report/block_diagram.hpp"

#include "control/pid.hpp"
#include "design/stored_law.hpp"
#include "support/text.hpp"
#include "write/report/html.hpp"

namespace bayeslqr::reporting {
namespace {

// The blocks stand in a row. Readings come back below it, and feed-forward comes in above.
constexpr int pitch = 190;
constexpr int box_width = 110;
constexpr int box_top = 70;
constexpr int box_bottom = 114;
constexpr int lane = 24;

int left_of(Index place) { return 80 + pitch * static_cast<int>(place); }

std::string label(int x, int y, const std::string& text) {
  return fmt::format(R"(<text x="{}" y="{}">{}</text>)", x, y, plot::escaped(text));
}

std::string arrow(const std::string& path) {
  return fmt::format(R"svg(<path d="{}" fill="none" stroke="#555" marker-end="url(#tip)"/>)svg", path);
}

}  // namespace

std::string block_diagram(const Design& design) {
  if (!is_cascade(design) && design.notches.empty() && design.feedforward.empty()) return "";
  std::vector<std::pair<std::string, std::string>> boxes;  // each one's kind, and a detail
  const bool has_loops = design.inputs.size() == 1 && !design.pid.empty();
  if (!has_loops) boxes.emplace_back("Feedback", "");
  for (const Pid& loop : has_loops ? design.pid : std::vector<Pid>())
    boxes.emplace_back(terms_with(loop.ki != 0, loop.kd != 0).title, "kp " + number(loop.kp, 3));
  const Index loops = std::ssize(boxes);
  for (const NotchFilter& notch : design.notches)
    boxes.emplace_back("Notch", number(notch.hertz, 3) + (design.dt ? " Hz" : ""));
  boxes.emplace_back("Plant", "");
  const Index plant = std::ssize(boxes) - 1;
  constexpr int middle = (box_top + box_bottom) / 2;
  std::string markup = label(left_of(0) - 42, middle - 8, "set-point");
  for (Index k = 0; k <= plant; ++k) {
    const int left = left_of(k);
    markup +=
        fmt::format(R"(<rect x="{}" y="{}" width="{}" height="{}" rx="4" fill="#f3f6f9" stroke="#555"/>)",
                    left, box_top, box_width, box_bottom - box_top) +
        label(left + box_width / 2, middle - (boxes[k].second.empty() ? -4 : 4), boxes[k].first) +
        label(left + box_width / 2, middle + 13, boxes[k].second) +
        arrow(fmt::format("M{} {}H{}", left - pitch + box_width, middle, left));
  }
  for (Index k = 0; k < loops; ++k) {
    const int depth = static_cast<int>(loops - k);
    const int bottom = box_bottom + lane * depth;
    const int end = left_of(k) + box_width / 2;
    markup += arrow(fmt::format("M{} {}V{}H{}V{}", left_of(plant) + 25 * depth, box_bottom, bottom, end,
                                box_bottom)) +
              label(end + pitch / 2, bottom - 5, has_loops ? excerpt(design.pid[k].state) : "readings");
  }
  for (Index k = 0; k < plant; ++k) {
    std::vector<FeedForwardTerm> terms = design.feedforward;
    std::erase_if(terms, [&](const FeedForwardTerm& term) {
      const bool is_input = std::ranges::count(design.inputs, term.input) > 0;
      return is_input ? k + 1 < plant : k + 1 >= loops || term.input != design.pid[k].input;
    });
    if (terms.empty()) continue;
    const int x = left_of(k) + (box_width + pitch) / 2;
    markup +=
        label(x, 22, "feed-forward from " + excerpt(fmt::to_string(fmt::join(signals_of(terms), ", ")))) +
        arrow(fmt::format("M{} 30V{}", x, middle));
  }
  const int width = left_of(plant) + box_width + 40;
  return fmt::format(
      R"(<svg role="img" aria-label="The controller's blocks" viewBox="0 0 {0} {1}" style="width:100%;max-width:{0}px" )"
      R"(font-size="13" text-anchor="middle"><marker id="tip" markerWidth="9" markerHeight="8" refX="9" refY="4" orient="auto">)"
      R"(<path d="M0 0L9 4L0 8z" fill="#555"/></marker>{2}</svg>)",
      width, box_bottom + lane * (loops + 1), markup);
}

}  // namespace bayeslqr::reporting
