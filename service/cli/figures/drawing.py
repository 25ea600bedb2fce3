"""Draw the counterparts of the paper's figures, and write their data."""

import csv
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from service.cli.figures import experiments
from service.cli.figures.experiments import Row
from service.cli.plotting import STYLES, new_figure, save
from solvers import Market
from solvers.compiled import Floats
from solvers.policies import NAMES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Panel = Callable[["Axes", list[Row]], None]


def _column(rows: list[Row], name: str) -> Floats:
    return np.array([row[name] for row in rows], np.float64)


def _market(row: Row) -> str:
    return f"θ = {row['theta_l']}, r = {row['r_l']}"


def _one_unit(axes: "Axes", rows: list[Row]) -> None:
    axes.semilogx(_column(rows, "beta"), _column(rows, "switching_time"), **STYLES[0])
    axes.set(title=_market(rows[0]), xlabel="β (more certain →)", ylabel="switching time t₁")
    axes.set_ylim(bottom=0)


def _path(axes: "Axes", rows: list[Row]) -> None:
    elapsed, first = _column(rows, "elapsed"), rows[0]
    for name, label, style in (
        ("beta", "β", 0),
        ("time_left", "time left", 1),
        ("switching_time", "switching time", 2),
    ):
        axes.plot(elapsed, _column(rows, name), label=label, **STYLES[style])
    top = 1.1 * max(_column(rows, "beta").max(), _column(rows, "switching_time").max())
    if first["path"] == "paper":
        top = 1.25 * _column(rows, "beta").max()
    for channel, stretch in groupby(rows, lambda row: row["channel"]):
        times = _column(list(stretch), "elapsed")
        axes.text(times.mean(), 0.94 * top, str(channel), ha="center", fontweight="bold")
        if channel == "L":
            axes.axvspan(times[0], times[-1], color="#e69f00", alpha=0.15, linewidth=0)
    title = "The paper's setting: L throughout"
    if first["path"] == "sale":
        title = "A sale brings a mark-up"
        sale = experiments.SALE_AT
        axes.annotate(
            "sale", (sale, 0.8 * top), (sale - 0.3, 0.72 * top), arrowprops={"arrowstyle": "->"}
        )
    setting = f"q = {first['q']}, α = {first['alpha']}, {_market(first)}"
    axes.set(title=f"{title}\n{setting}", xlabel="time elapsed", ylabel="time", ylim=(0, top))


def _by_stock(axes: "Axes", rows: list[Row]) -> None:
    for name, style in (("exact", 0), ("heuristic", 3), ("fluid", 4)):
        axes.plot(_column(rows, "q"), _column(rows, name), label=name, **STYLES[style])
    axes.set(title=_market(rows[0]), xlabel="units left q", ylabel="switching time")
    axes.set(xticks=[1, 5, 10, 15, 20], ylim=(0, None))


def _shares(axes: "Axes", rows: list[Row]) -> None:
    for name, style in zip(NAMES, STYLES, strict=True):
        share = 100 * _column(rows, name) / _column(rows, "optimal")
        axes.semilogx(_column(rows, "beta"), share, label=name.replace("_", " "), **style)
    title = f"Q = {rows[0]['q']}, expected direct demand {rows[0]['load']} × Q"
    axes.set(title=title, xlabel="β (more certain →)", ylabel="% of optimal revenue")


def _draw(title: str, rows: list[Row], by: tuple[str, ...], panel: Panel) -> "Figure":
    groups = [list(group) for _, group in groupby(rows, lambda row: [row[name] for name in by])]
    lines = 2 if len(groups) > 3 else 1
    figure = new_figure(title, 6.2 if lines == 2 else 4.2 if len(groups) == 2 else 3.4)
    for place, group in enumerate(groups, 1):
        panel(figure.add_subplot(lines, len(groups) // lines, place), group)
    return figure


def _write_csv(path: Path, rows: Iterable[Row]) -> Path:
    table = list(rows)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(table[0]))
        writer.writeheader()
        writer.writerows(table)
    return path


def write_all(folder: Path) -> Iterator[Path]:
    """Write each picture and table, giving their paths as they are done."""
    new_figure("", 1)  # Without Matplotlib, refuse before any work.
    market = ("theta_l", "r_l")
    plans: list[tuple[str, Callable[[], Iterable[Row]], tuple[str, ...], Panel]] = []
    for mean in (0.1, 0.6):
        title = f"Switching time of one unit, E[Λ] = {mean}, T = 6"
        plans.append((title, partial(experiments.one_unit_times, mean), market, _one_unit))
    plans.append(("The optimal policy over one season", experiments.paths, ("path",), _path))
    for mean in (0.1, 0.6):
        title = f"Switching time by stock, E[Λ] = {mean}, β = 1"
        plans.append((title, partial(experiments.times_by_stock, mean), market, _by_stock))
    for theta, r in ((4, 0.6), (8, 0.3)):
        title = f"What each policy earns, θ = {theta}, r = {r}, T = 6"
        plans.append(
            (title, partial(experiments.revenues, Market(theta, r)), ("q", "load"), _shares)
        )

    folder.mkdir(parents=True, exist_ok=True)
    for number, (title, experiment, by, panel) in enumerate(plans, 1):
        rows, picture = list(experiment()), folder / f"figure{number}.png"
        save(_draw(f"Figure {number}. {title}", rows, by, panel), picture)
        yield picture
        yield _write_csv(picture.with_suffix(".csv"), rows)
    yield _write_csv(folder / "exponents.csv", experiments.exponents())
    yield _write_csv(folder / "rule_losses.csv", experiments.rule_losses())
