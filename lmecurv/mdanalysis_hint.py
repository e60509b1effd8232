"""Lets ``MDAnalysis.Universe("curvature.h5", format="H5MD")`` work once lmecurv is imported.

For a Universe of one file, MDAnalysis looks for a reader by the file's suffix even when it is
told the format, and it knows ``.h5md`` but not ``.h5``. So a reader is registered that claims
lmecurv's results, and no other file. Importing MDAnalysis for that would slow every command's
start, so the registration waits until something else imports it.
"""

import importlib.util
import os
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


def install() -> None:
    if "MDAnalysis" in sys.modules:
        _register()
    else:
        sys.meta_path.insert(0, _AfterImport())


class _AfterImport:
    def __init__(self) -> None:
        self._searching = False

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if name != "MDAnalysis" or self._searching:
            return None
        self._searching = True
        try:
            spec = importlib.util.find_spec(name)
        finally:
            self._searching = False
        if spec is not None and spec.loader is not None:
            loader: Any = spec.loader
            execute = loader.exec_module

            def execute_and_register(module: ModuleType) -> None:
                del loader.exec_module
                execute(module)
                _register()

            loader.exec_module = execute_and_register
        return spec


def _register() -> None:
    from MDAnalysis.coordinates.H5MD import H5MDReader

    class ResultReader(H5MDReader):
        format = "LMECURV_RESULT"

        @staticmethod
        def _format_hint(thing: object) -> bool:
            if not isinstance(thing, str | os.PathLike) or not str(thing).endswith(
                (".h5", ".hdf5")
            ):
                return False
            from lmecurv.results.result import is_result

            return is_result(thing)

    # Pickle finds a class by its name.
    ResultReader.__qualname__ = ResultReader.__name__
    globals()[ResultReader.__name__] = ResultReader
