"""What all pictures share."""

import textwrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from impdwell.model.problem import Problem
from impdwell.report.document import printable
from impdwell.report.documents.words import MEAN_SQUARE

# The palette of Okabe and Ito (2008), for colour-blind readers. Hatching and dashes repeat
# what the colours say, so that the pictures also work in grey.
BLUE, VERMILION, GREY = "#0072B2", "#D55E00", "#777777"
COLOURS = (BLUE, VERMILION, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":")
REGIONS = {
    "proved": {"facecolor": "#B3D5E8", "edgecolor": BLUE, "hatch": ""},
    "unstable": {"facecolor": "#F7DFCC", "edgecolor": "#E69E66", "hatch": "//"},
    "undecided": {"facecolor": "#E4E4E4", "edgecolor": GREY, "hatch": ".."},
}
MOST_LEGEND_ENTRIES = 12


def user_text(text: str) -> str:
    """Text that matplotlib will not read as mathematics."""
    return printable(text).replace("$", r"\$")


def new_figure(
    problem: Problem | None, subtitle: str, panels: int = 1, height: float = 4.4, share: bool = True
) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(7, height), dpi=150, layout="constrained")
    axes = list(figure.subplots(panels, sharex=share, squeeze=False)[:, 0])
    cut = " [...]" + f" {MEAN_SQUARE}" * (MEAN_SQUARE in subtitle)
    lines = [
        textwrap.shorten((problem and problem.name) or "", 80),
        *textwrap.wrap(subtitle, 80, max_lines=3, placeholder=cut),
    ]
    axes[0].set_title(user_text("\n".join(lines).strip()), fontsize=11)
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def line_style(i: int) -> dict[str, Any]:
    return {
        "color": COLOURS[i % len(COLOURS)],
        "linestyle": DASHES[i % len(DASHES)],
        "linewidth": 1.4,
    }


def bottom_legend(figure: Figure, panels: list[Axes]) -> None:
    """One entry for each label in these panels."""
    entries: dict[str, Any] = {}
    for panel in panels:
        handles, labels = panel.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    handles, labels = list(entries.values()), list(entries)
    figure.legend(handles, labels, loc="outside lower center", ncols=3, frameon=False, fontsize=8.5)


def side_legend(panel: Axes) -> None:
    handles, labels = panel.get_legend_handles_labels()
    more = len(labels) - MOST_LEGEND_ENTRIES
    panel.legend(
        handles[:MOST_LEGEND_ENTRIES],
        labels[:MOST_LEGEND_ENTRIES],
        title=f"({more} more not listed)" if more > 0 else None,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize=9,
        ncols=1 + (len(labels) > 6),
    )
