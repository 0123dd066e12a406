"""The look of every figure, and figures as bytes. Nothing here touches pyplot or leaves settings changed."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

import matplotlib as mpl
from cycler import cycler
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
YELLOW = "#F0E442"
INK = "#1F2933"
GREY = "#8A949E"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, INK, YELLOW)

Format = Literal["png", "svg", "pdf"]

_STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.labelcolor": INK,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "font.size": 9,
    "grid.color": "#E4E7EB",
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "rationalize",  # the same figure gives the same bytes
    "text.color": INK,
    "text.parse_math": True,  # `literal` relies on it, whatever the user's matplotlibrc says
    "text.usetex": False,
    "xtick.color": INK,
    "ytick.color": INK,
}
_UNDATED: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


@contextmanager
def style() -> Iterator[None]:
    """Draw in the shared style inside the block."""
    with mpl.rc_context(_STYLE):
        yield


def new_figure(width: float = 7.0, height: float = 3.4) -> Figure:
    """An empty figure, sized in inches, that pyplot does not know of. Add its axes inside `style()`."""
    return Figure(figsize=(width, height), layout="constrained")


@contextmanager
def drawing(ax: Axes | None, width: float = 7.0, height: float = 3.4) -> Iterator[Axes]:
    """Draw in the shared style on `ax`, or on the axes of a new figure if it is None."""
    with style():
        yield new_figure(width, height).add_subplot() if ax is None else ax


def literal(text: object, limit: int | None = None) -> str:
    """A user's text as a label that matplotlib shows as it is, cut to `limit` characters."""
    shown = "".join(letter if letter.isprintable() else " " for letter in str(text))
    if limit is not None and len(shown) > limit:
        shown = shown[: limit - 1] + "…"
    if shown.startswith("_"):  # a legend drops such labels
        shown = "\u200b" + shown
    return shown.replace("$", r"\$")


def is_drawable(text: str) -> bool:
    """Whether the font has every letter of a text. Others would be drawn as boxes."""
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    return all(font.get_char_index(ord(letter)) for letter in text if letter.isprintable())


def to_bytes(drawn: Figure | Axes, format: Format = "png", dpi: int = 160) -> bytes:
    """The file of a figure, or of the figure that holds the given axes."""
    figure = drawn.figure.figure if isinstance(drawn, Axes) else drawn
    buffer = io.BytesIO()
    with style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # ids in a script that the font lacks
        figure.savefig(buffer, format=format, dpi=dpi, metadata=_UNDATED[format])
    return buffer.getvalue()
