"""Parse the command line and report failures. Each subcommand imports what it needs when run."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from service import __version__
from service.base.errors import Refusal
from service.cli import (
    actions,
    apply,
    backtest,
    compare,
    decide,
    serve,
    setup,
    sync,
    transfer,
    undo,
)
from service.cli.common import tell
from service.cli.wording import worded

GROUPS = (serve, sync, setup, undo, actions, apply, decide, compare, backtest, transfer)
"""The modules that add subcommands, each with `add_commands`, in the order of the help."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0, or 1 if it was refused, or 2 if it was not understood."""
    # Read when NumPy loads. A fit's matrices are small, and threads that wait for a busy core spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    parser = argparse.ArgumentParser(
        prog="switchpoint", description="Sell direct, or open the partner channel?"
    )
    parser.add_argument("--version", action="version", version=f"switchpoint {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for group in GROUPS:
        group.add_commands(commands)
    arguments = parser.parse_args(argv)
    arguments.words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # A console may lack φ, or a letter of a name.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:  # As after `| head`. Keep Python from flushing again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (Refusal, OSError) as error:
        lines = map(worded, error.args) if isinstance(error, Refusal) else [str(error)]
        tell("switchpoint: " + "\n".join(lines))
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
