"""What the commands that draw have in common. Matplotlib is an optional extra."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from service.base.errors import Refusal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Colours that colour-blind readers can tell apart, each with a line style of its own.
STYLES: list[dict[str, Any]] = [
    {"color": "#111111", "linestyle": "-"},
    {"color": "#0072b2", "linestyle": "--"},
    {"color": "#d55e00", "linestyle": "-."},
    {"color": "#009e73", "linestyle": "-"},
    {"color": "#cc79a7", "linestyle": ":"},
]


def new_figure(title: str, height: float) -> "Figure":
    """A figure as wide as a README. It uses no global state and needs no screen."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise Refusal(
            "drawing needs Matplotlib: pip install matplotlib, or the extra [plot]"
        ) from None
    figure = Figure(figsize=(8.6, height), layout="constrained")
    figure.suptitle(title, fontweight="bold", parse_math=False)
    return figure


def save(figure: "Figure", path: Path) -> None:
    """Write the figure, with one legend below it."""
    legend: dict[str, Any] = {}
    for axes in figure.axes:
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
        handles, labels = axes.get_legend_handles_labels()
        legend |= zip(labels, handles, strict=True)
    if legend:
        figure.legend(legend.values(), legend, loc="outside lower center", ncols=5, frameon=False)
    try:
        figure.savefig(
            path, dpi=120, metadata={"Software": None} if path.suffix == ".png" else None
        )
    except ValueError as error:
        raise Refusal(f"{path}: {error}") from None
