"""Redraws docs/report.svg from three plots of the report that `make demo` writes."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
WIDTH, HEIGHT = 380, 344
CAPTION = "From the report on one second of a SIMULATED pendulum, over the plants that fit its log."


def plot_titled(page: str, title: str) -> str:
    """The last one, which for the poles is the closest zoom."""
    plots: list[str] = re.findall(f'^<svg [^>]*aria-label="{title}".*$', page, re.MULTILINE)
    return plots[-1]


def placed(plot: str, column: int) -> str:
    return f'<g transform="translate({column * WIDTH} 0)">{plot}</g>\n'


if __name__ == "__main__":
    page = (ROOT / "build/demo/report.html").read_text()
    titles = ["(?:All poles|Zoom[^>]*?)", "Distribution of cost", "Phase margin"]
    body = "".join(placed(plot_titled(page, title), column) for column, title in enumerate(titles))
    (ROOT / "docs/report.svg").write_text(
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {3 * WIDTH} {HEIGHT}">\n'
        f'<rect width="100%" height="100%" fill="#fff"/>\n{body}'
        f'<text x="{WIDTH + 8}" y="{HEIGHT - 12}" font-family="Helvetica,Arial,sans-serif" font-size="15">'
        f"{CAPTION}</text>\n</svg>\n"
    )
