"""The HTTP service, its storage and its command line. `service.wiring` puts them together."""

__version__ = "1.1.0"
