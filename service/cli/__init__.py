"""The `switchpoint` command, one file a group of subcommands."""
