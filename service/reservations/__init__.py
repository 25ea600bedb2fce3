"""Read reservation exports as people really have them. docs/files.md lists the forms."""
