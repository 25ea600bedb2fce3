"""The modules that add subcommands, each with `add_commands`, in the order of the help."""

from service.cli import decide, history, serve, setup, study, transfer

GROUPS = (serve, setup, decide, study, history, transfer)
