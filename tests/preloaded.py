"""What the parent of all forks loads, once."""

import gc
import importlib

from service.app import load_kernels

for name in ("service.cli.main", "service.setup.jobs", "uvicorn", "uvloop"):
    importlib.import_module(name)
load_kernels()
gc.freeze()
