"""Choose, at run time, which build of the kernels to call.

Each `_name.pyx` is compiled once a path, as `_name_avx2` and `_name_portable`. All paths give the same bytes.
"""

import os
from functools import cache
from importlib import import_module
from types import ModuleType

from quakefast.compute._cpu import has_avx2
from quakefast.errors import UserError

VARIABLE = "QUAKEFAST_VECTOR_PATH"
_load = cache(import_module)


def available_paths() -> list[str]:
    """Return the paths that this processor can run, fastest first."""
    return ["avx2", "portable"] if has_avx2() else ["portable"]


def current_path() -> str:
    """Return the path named in the environment, or else the fastest."""
    paths = available_paths()
    path = os.environ.get(VARIABLE) or paths[0]
    if path not in paths:
        raise UserError(f"{VARIABLE} is {path!r}, but this processor runs only {' and '.join(paths)}. Unset it.")
    return path


def kernels(name: str) -> ModuleType:
    """Return the current path's build of a kernel module, named as in `search._hashing`."""
    return _load(f"quakefast.{name}_{current_path()}")
