"""Commands about one state. They call what the routes call, with the same settings."""

import argparse
import asyncio
from collections.abc import Awaitable, Callable, Container
from contextlib import closing
from typing import TYPE_CHECKING, TypeVar

from pydantic import BaseModel

from api_schemas.decisions import Decision, GridReport, GridRequest, State
from service.base.errors import Refusal
from service.base.validation import validate
from service.cli.common import Commands, add_command, show, table, warn

if TYPE_CHECKING:
    from service.wiring import Services

_T = TypeVar("_T")
_M = TypeVar("_M", bound=BaseModel)
_LISTS = ("options", "partners")


def add_commands(commands: Commands) -> None:
    add_fields(add_command(commands, "decide", decide), State)
    add_fields(add_command(commands, "precompute", precompute), GridRequest)


def add_fields(
    parser: argparse.ArgumentParser, model: type[BaseModel], leave_out: Container[str] = ()
) -> None:
    """A flag for each field, required ones first. The model does the checking."""
    for name, field in sorted(model.model_fields.items(), key=lambda f: not f[1].is_required()):
        if name in leave_out:
            continue
        flags = dict.fromkeys(["--" + name.replace("_", "-"), "--" + name])
        if field.annotation is bool:
            parser.add_argument(*flags, action="store_true", help=field.description)
        elif name in _LISTS:
            parser.add_argument(*flags, action="append", help=field.description)
        else:
            parser.add_argument(*flags, required=field.is_required(), help=field.description)


def read_fields(arguments: argparse.Namespace, model: type[_M]) -> _M:
    """The model from the flags of `add_fields`."""
    given = {k: v for k, v in vars(arguments).items() if k in model.model_fields and v is not None}
    given |= {name: ",".join(given[name]) for name in _LISTS if name in given}
    return validate(model, given, strict=False)


def with_services(call: Callable[["Services"], Awaitable[_T]]) -> _T:
    """Run one call against the services that the environment configures."""
    from service.base.settings import load_settings
    from service.wiring import Services

    async def run() -> _T:
        with closing(Services(load_settings())) as services:
            return await call(services)

    return asyncio.run(run())


def decide(arguments: argparse.Namespace) -> None:
    """Say which channel or option to use in one state."""
    state = read_fields(arguments, State)
    from service.decisions.answers import Question

    decision = with_services(lambda services: services.decider.decide(Question.of(state)))
    rows = [
        (name, f"{value:.7g}" if isinstance(value, float) else str(value))
        for name, value in decision.items()
        if value is not None
        and name not in ("reason", "switching_times", "open_partners", "floors")
    ]
    if decision.get("option"):
        for name, time in decision["switching_times"].items():
            rows.append((f"time left for {name}", "never" if time is None else f"{time:.7g}"))
    for name, floor in decision.get("floors", {}).items():
        rows.append((f"floor for {name}", "none" if floor is None else f"{floor:.7g}"))
    lines = [_sentence(decision), decision.get("reason", ""), table(rows)]
    show(arguments, decision, "\n".join(filter(None, lines)))


def _sentence(decision: Decision) -> str:
    if option := decision.get("option"):
        if (wait := decision["time_to_next"]) is None:
            return f"Use {option} now, and to the end if nothing sells."
        following = decision["next_option"]
        return (
            f"Use {option} now. Move to {following} in {wait:.3g} units of time if nothing sells."
        )
    if decision["channel"] != "H":
        return "Open the partner now." if decision["channel"] == "L" else "Sales are closed."
    wait = decision["time_to_switch"]
    if wait is None:
        return "Sell direct. The partner never pays."
    return f"Sell direct. Open the partner in {wait:.3g} units of time if nothing sells."


def precompute(arguments: argparse.Namespace) -> None:
    """Solve a season's grid and store it in Redis, for every replica to use."""
    request = read_fields(arguments, GridRequest)
    import numpy as np
    from tqdm import tqdm

    async def solve(services: "Services") -> GridReport:
        progress = np.zeros(1, np.int64)
        task = asyncio.create_task(services.grids.precompute(request, progress))
        with tqdm(total=request.q, unit="level", desc="Solving") as bar:
            while not task.done():
                await asyncio.wait([task], timeout=0.1)
                bar.update((request.q if task.done() else int(progress[0])) - bar.n)
        report = task.result()
        if services.grids.shared and "redis" not in report["stored"]:
            raise Refusal("the grid was solved, but Redis did not take it")
        if not services.grids.shared:
            warn("the grid is not kept: set SWITCHPOINT_REDIS_URL, or POST /grids to the service")
        report["stored"] = ["redis"] if services.grids.shared else []
        return report

    report = with_services(solve)
    where = "stored in Redis" if report["stored"] else "not stored"
    show(arguments, report, f"{report['q']} levels, {report['bytes'] / 1e6:.2f} MB, {where}.")
