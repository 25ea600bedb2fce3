"""The HTTP service, its storage and its command line. `service.wiring` puts them together."""

from service._compat import moved

__version__ = "1.2.0"

moved.install()
