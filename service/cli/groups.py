"""The modules that add subcommands, each with `add_commands`, in the order of the help."""

from service.cli import actions, apply, decide, serve, setup, sync, transfer
from service.cli import backtest as history
from service.cli import compare as study

GROUPS = (serve, sync, setup, actions, apply, decide, study, history, transfer)
