"""Pictures of a station's strong-wind durations."""

import pandas as pd
from matplotlib.ticker import FormatStrFormatter, NullFormatter

from windindex.report.plots.canvas import BLUE, MONTH_LETTERS, ORANGE, as_png, new_plot


def duration_curve(title: str, curve: pd.DataFrame) -> bytes:
    year = curve[curve["calendar_month"] == 0].set_index("at_least_hours")
    axes = new_plot(
        f"{title}: time in long episodes", "Episodes longer than, hours", "Hours a year"
    )
    for column, style, colour, label in [
        ("observed_hours", ".", BLUE, "Observed"),
        ("hours", "-", ORANGE, "From the Weibull fit"),
    ]:
        if len(shown := year[column][year[column] >= 0.1]):
            axes.semilogy(shown.index, shown, style, color=colour, label=label)
            axes.legend()
    axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3)
    return as_png(axes)


def episodes_by_month(title: str, months: pd.DataFrame) -> bytes:
    axes = new_plot(f"{title}: episodes in a mean month", "", "Episodes at 1 h resolution")
    bars = axes.bar(months["calendar_month"], months["episodes"], color=BLUE)
    axes.bar_label(bars, [f"{hours:.0f} h" for hours in months["hours"]], fontsize=9)
    axes.set_xticks(range(1, 13), MONTH_LETTERS)
    axes.set_ylim(bottom=0)
    return as_png(axes)
