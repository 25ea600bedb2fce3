"""`switchpoint compare` and `figures`."""

import argparse
from pathlib import Path
from typing import cast

from api_schemas.comparisons import CompareRequest, Comparison, Estimate, Simulation
from service.cli.common import Commands, add_command, show, table
from service.cli.decide import add_fields, read_fields


def add_commands(commands: Commands) -> None:
    add_fields(
        add_command(commands, "compare", compare), CompareRequest, ("horizon", "method", "explain")
    )
    parser = add_command(commands, "figures", figures)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="folder to fill")


def compare(arguments: argparse.Namespace) -> None:
    """Show what the optimal policy earns over the simple ones."""
    request = read_fields(arguments, CompareRequest)
    from service.decisions import comparison

    result = comparison.compare(request)
    show(arguments, result, _describe(result))


def _describe(result: Comparison) -> str:
    revenue = cast(dict[str, float], result["revenue"])
    rows = [("policy", "expected revenue", "of optimal")]
    for name, value in revenue.items():
        share = f"{value / revenue['optimal']:.2%}" if revenue["optimal"] else "-"
        rows.append((name.replace("_", " "), f"{value:#.6g}", share))
    text = (
        f"{table(rows)}\n\nValue of learning: {result['value_of_learning']:.4g}"
        f"\nValue of sharing:  {result['value_of_sharing']:.4g}"
    )
    return (
        f"{text}\n\n{_describe_simulation(result['simulation'])}"
        if "simulation" in result
        else text
    )


def _describe_simulation(simulation: Simulation) -> str:
    def percent(estimate: Estimate | None) -> str:
        return f"{estimate['mean']:.1%} ± {estimate['standard_error']:.1%}" if estimate else "-"

    rows = [("policy", "revenue", "sd", "5% to 95%", "sells out", "sold in L")]
    for name, outcome in simulation["policies"].items():
        revenue, points = outcome["revenue"], outcome["percentiles"]
        rows.append(
            (
                name.replace("_", " "),
                f"{revenue['mean']:#.5g} ± {revenue['standard_error']:#.2g}",
                f"{outcome['standard_deviation']:#.4g}",
                f"{points['5']:.5g} to {points['95']:.5g}",
                percent(outcome["sell_out"]),
                percent(outcome["partner_share"]),
            )
        )
    seasons, seed = simulation["seasons"], simulation["seed"]
    return f"{seasons:,} simulated seasons (seed {seed}), ± one standard error:\n{table(rows)}"


def figures(arguments: argparse.Namespace) -> None:
    """Repeat the paper's experiments: Figures 1 to 7 as PNG, and all data as CSV."""
    from tqdm import tqdm

    from service.cli.figures.drawing import write_all

    paths = [str(path) for path in tqdm(write_all(arguments.out), unit=" files", disable=None)]
    show(arguments, {"files": paths}, "\n".join(paths))
