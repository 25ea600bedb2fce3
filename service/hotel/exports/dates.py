"""Only for callers of release 1.0. These live in `service.files.dates`."""

from service.files.dates import Order, read_date, witnesses

__all__ = ["Order", "read_date", "witnesses"]
