"""An import hook that serves the modules of release 1.0 from where their names live now."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType

HOMES = {
    "cli.exports": "_compat.reading cli.files cli.answers",
    "cli.history": "cli.backtest",
    "cli.study": "cli.compare",
    "decisions.answers": "decisions.markets",
    "errors": "base.errors",
    "grids": "",
    "grids.codec": "decisions.grids.codec",
    "grids.memory": "decisions.grids.memory",
    "grids.provider": "decisions.grids.provider",
    "grids.shared": "decisions.grids.shared",
    "history": "",
    "history.backtest": "_compat.replay hotel.replay.earnings",
    "history.demand": "_compat.demand hotel.fitting.requests",
    "history.fit": "_compat.fit",
    "history.replay": "_compat.replay decisions.advisor",
    "plotting": "cli.plotting",
    "reservations": "",
    "reservations.dates": "files.dates",
    "reservations.files": "_compat.reading hotel.exports.reading base.messages",
    "reservations.importing": "_compat.renamed hotel.exports.importing",
    "reservations.rows": "_compat.reading hotel.exports.rows files.columns",
    "reservations.stays": "_compat.reading hotel.exports.stays",
    "reservations.tables": "_compat.reading files.tables files.workbooks",
    "reservations.vocabulary": "_compat.reading hotel.exports.vocabulary files.cells",
    "routes": "",
    "routes.console": "web.routes.console",
    "routes.decide": "web.routes.decide",
    "routes.health": "web.routes.health",
    "routes.products": "web.routes.products",
    "routes.webhook": "web.routes.webhook",
    "seasons.clock": "_compat.renamed seasons.template",
    "seasons.fold": "_compat.renamed seasons.order",
    "seasons.reader": "_compat.renamed",
    "settings": "base.settings",
    "solve_queue": "decisions.solve_queue",
    "store.backup": "_compat.renamed store.backups",
    "store.desk": "_compat.renamed",
    "store.ledger": "_compat.renamed store.repository",
    "study": "",
    "study.experiments": "cli.figures.experiments",
    "study.figures": "cli.figures.drawing",
    "telemetry": "",
    "telemetry.decision_log": "base.telemetry.decision_log",
    "telemetry.logs": "base.telemetry.logs",
    "telemetry.metrics": "base.telemetry.metrics",
    "text_files": "files.text",
    "validation": "base.validation",
}
"""For each module of `service` that lost names: where to look for them, in order.

An empty entry is a package that is gone. A module that still exists keeps its own names first.
"""


class _Forwarding(Loader):
    """Runs the module's own code if it has any, and then has it pass on the names that it lacks."""

    def __init__(self, homes: Sequence[str], own: Loader | None) -> None:
        self._homes, self._own = [f"service.{home}" for home in homes], own

    def exec_module(self, module: ModuleType) -> None:
        if self._own and module.__spec__:
            module.__loader__ = module.__spec__.loader = self._own
            self._own.exec_module(module)
        own = list(vars(module))

        def names() -> list[str]:
            moved = (name for home in self._homes for name in vars(import_module(home)))
            return sorted({name for name in (*own, *moved) if not name.startswith("_")})

        def find(name: str) -> object:
            if name == "__all__":
                return names()
            for home in map(import_module, () if name.startswith("_") else self._homes):
                if hasattr(home, name):
                    return getattr(home, name)
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        vars(module).update(__getattr__=find, __dir__=names)


class _Finder(MetaPathFinder):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, name = fullname.partition(".")
        if package != "service" or name not in HOMES:
            return None
        homes = HOMES[name].split()
        spec = PathFinder.find_spec(fullname, path)
        if spec and spec.origin:  # A folder that holds only a stale __pycache__ has none.
            spec.loader = _Forwarding(homes, spec.loader)
            return spec
        return ModuleSpec(fullname, _Forwarding(homes, None), is_package=not homes)


def install() -> None:
    """Have Python ask the hook first."""
    sys.meta_path.insert(0, _Finder())
