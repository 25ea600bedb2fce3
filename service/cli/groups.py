"""The modules that add subcommands, each with `add_commands`, in the order of the help."""

from service.cli import actions, decide, history, serve, setup, study, transfer

GROUPS = (serve, setup, actions, decide, study, history, transfer)
