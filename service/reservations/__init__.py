"""Read reservation exports as people really have them. docs/reservations.md lists the forms."""
