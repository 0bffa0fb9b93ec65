"""Pictures, as PNG bytes. Importing this takes about a second, so do it only to draw."""

import contextlib
import io
import logging
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import FixedFormatter, FixedLocator, MaxNLocator

from windindex.report.language import ENGLISH, Language

BLUE, ORANGE, GREY = "#1f6fa8", "#d9701a", "#8a949c"
MONTH_LETTERS = list("JFMAMJJASOND")

_language: ContextVar[Language] = ContextVar("language", default=ENGLISH)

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


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows it without pyplot."""
        return as_png(self.axes[0])


@contextlib.contextmanager
def drawing_in(language: Language) -> Iterator[None]:
    """The plots are written in English. Those drawn within this are translated."""
    token = _language.set(language)
    try:
        yield
    finally:
        _language.reset(token)


def new_plot(title: str, x_label: str = "", y_label: str = "", **options: Any) -> Any:
    """The axes of a new figure."""
    figure = _Figure(figsize=(7, 4.4), dpi=110)
    figure.subplots_adjust(left=0.11, right=0.96, bottom=0.12, top=0.88)
    figure.suptitle(_translated(title)[:80], fontsize=11)
    return figure.add_subplot(xlabel=x_label, ylabel=y_label, **options)


def whole_years(axes: Any) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.xaxis.set_major_formatter("{x:.0f}")


def as_png(axes: Any) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # A name may have letters that the font lacks.
        if not _language.get().is_english:
            _translate_labels(axes)
        axes.figure.savefig(buffer, format="png")
    return buffer.getvalue()


def _translated(english: str) -> str:
    language = _language.get()
    return language.note(english) or language.name(english)


def _translate_labels(axes: Any) -> None:
    legend = axes.get_legend()
    for text in [
        axes.xaxis.label,
        axes.yaxis.label,
        *axes.texts,
        *(legend.texts if legend else []),
    ]:
        text.set_text(_translated(text.get_text()))
    for axis in (axes.xaxis, axes.yaxis):
        # Ticks hold numbers and compass points, as a position does.
        labels = [_language.get().position(one.get_text()) for one in axis.get_ticklabels()]
        axis.set_major_locator(FixedLocator(axis.get_ticklocs()))
        axis.set_major_formatter(FixedFormatter(labels))
