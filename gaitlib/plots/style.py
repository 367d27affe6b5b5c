"""The look that all figures share: colours, sizes and axis labels."""

import re
from collections.abc import Iterable
from io import BytesIO
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

__all__ = ["SIDE_COLOURS", "figure", "label", "palette"]

# Okabe and Ito's colours, which stay apart under colour blindness. Blue and vermilion are kept for the two feet.
SIDE_COLOURS = {"left": "#0072B2", "right": "#D55E00", "both": "#444444"}
COLOURS = ("#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#777777", "#882255", "#999933", "#000000")
GREY = "#9A9A9A"
WIDTH = 9.5

UNITS = {
    "m_s2": "m/s²",
    "m_s": "m/s",
    "km_h": "km/h",
    "deg_s": "°/s",
    "spm": "steps/min",
    "pct": "%",
    "deg": "°",
    "hz": "Hz",
    "ms": "ms",
    "cm": "cm",
    "s": "s",
    "m": "m",
}
_COLUMN = re.compile(rf"(.+?)(?:_({'|'.join(UNITS)}))?(?:_(sd|cv|ratio))?(?:_(left|right))?")

mpl.rcParams.update(
    {
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 10.5,
        "axes.titlelocation": "left",
        "axes.axisbelow": True,
        "axes.grid": True,
        "grid.color": "#ECECEC",
        "figure.constrained_layout.h_pad": 0.08,
        "figure.constrained_layout.w_pad": 0.08,
        "font.size": 9.5,
        "legend.frameon": False,
        "lines.linewidth": 1.3,
        "pdf.fonttype": 42,
        "svg.fonttype": "none",
        "svg.hashsalt": "gaitlib",
        "text.parse_math": False,  # a subject called $x$ stays text
    }
)


class _Figure(Figure):
    """Shows itself as a cell's value without pyplot having been set up."""

    def _repr_png_(self) -> bytes:
        image = BytesIO()
        self.savefig(image, format="png", dpi=100)
        return image.getvalue()


def figure(
    rows: int = 1, columns: int = 1, *, width: float = WIDTH, height: float | None = None, **grid: Any
) -> tuple[Figure, Any]:
    """A figure as wide as a report, and its axes as ``plt.subplots`` gives them (``sharex``, ``squeeze``, ...)."""
    fig = _Figure(figsize=(width, height or 0.9 + 2.3 * rows), layout="constrained")
    return fig, fig.subplots(rows, columns, **grid)


def panel_grid(
    count: int, columns: int, *, row_height: float, margin: float = 0, width: float = WIDTH, **grid: Any
) -> tuple[Figure, list[Axes]]:
    """``count`` axes that fill rows of ``columns``, in a figure that is ``margin`` inches higher than its rows."""
    rows = max(-(-count // columns), 1)
    fig, axes = figure(rows, columns, width=width, height=margin + row_height * rows, squeeze=False, **grid)
    for spare in axes.flat[count:]:
        spare.remove()
    return fig, list(axes.flat[:count])


def plain_log(axis: Any) -> None:
    """Label a logarithmic axis with plain numbers. Its default labels are mathtext, which is switched off."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def palette(names: Iterable[object]) -> dict[Any, str]:
    """A colour per distinct name, in the order given. Left and right always get their own."""
    distinct = list(dict.fromkeys(names))
    return {name: SIDE_COLOURS.get(str(name), COLOURS[i % len(COLOURS)]) for i, name in enumerate(distinct)}


def label(column: str) -> str:
    """A column's name in words with its unit: ``stride_time_s_cv_left`` is "Stride time CV, left (%)"."""
    parts = _COLUMN.fullmatch(column)
    if not parts:
        return column
    stem, suffix, kind, side = parts.groups()
    unit = {"cv": "%", "ratio": "right/left" if suffix else ""}.get(kind, UNITS.get(suffix, ""))
    words = stem.replace("_", " ") + {"sd": " SD", "cv": " CV", "ratio": " ratio"}.get(kind, "")
    return words[0].upper() + words[1:] + (f", {side}" if side else "") + (f" ({unit})" if unit else "")
