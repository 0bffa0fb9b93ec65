"""Pictures, as PNG bytes. Importing this takes about a second, so do it only to draw."""

import io
import logging
import warnings
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

BLUE, ORANGE, GREY = "#1f6fa8", "#d9701a", "#8a949c"
MONTH_LETTERS = list("JFMAMJJASOND")

logging.getLogger("matplotlib").setLevel(logging.ERROR)
matplotlib.rcParams.update(
    {
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        # A user's name with dollar signs is text, not a formula.
        "text.parse_math": False,
        "axes.formatter.use_mathtext": False,
    }
)


def new_plot(title: str, x_label: str = "", y_label: str = "", **options: Any) -> Any:
    """The axes of a new figure."""
    figure = Figure(figsize=(7, 4.4), dpi=110)
    figure.subplots_adjust(left=0.11, right=0.96, bottom=0.12, top=0.88)
    figure.suptitle(title[:80], fontsize=11)
    return figure.add_subplot(xlabel=x_label, ylabel=y_label, **options)


def whole_years(axes: Any) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.xaxis.set_major_formatter("{x:.0f}")


def as_png(axes: Any) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # A name may have letters that the font lacks.
        axes.figure.savefig(buffer, format="png")
    return buffer.getvalue()
