"""What every notebook's kernel would load for itself. `forked_kernels` loads it once."""

import gc
import os
from importlib import import_module

LIBRARIES = [
    *("ipykernel.kernelapp", "ipykernel.debugger", "matplotlib.pyplot", "pandas"),
    *("scipy.integrate", "scipy.optimize", "scipy.sparse.linalg", "scipy.stats", "labkit"),
]

# A kernel sets this before a cell can import matplotlib.
os.environ.setdefault("MPLBACKEND", "module://matplotlib_inline.backend_inline")
os.environ["PYDEVD_DISABLE_FILE_VALIDATION"] = "1"  # or the debugger prints a warning
for library in LIBRARIES:
    import_module(library)
import_module("numba").njit(lambda: 0)()  # numba loads most of itself on the first call
gc.freeze()  # no kernel need search all this for garbage

# pandas was imported before there was a kernel, so it would fit its tables to a terminal.
import_module("pandas").set_option("display.max_columns", 20)
