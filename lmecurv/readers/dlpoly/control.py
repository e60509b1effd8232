"""The temperature in DL_POLY's CONTROL."""

import re
from pathlib import Path

from lmecurv.errors import warn
from lmecurv.readers.scanning import NUMBER, to_float
from lmecurv.readers.text import TextFile, quote

_DIRECTIVE = re.compile(rb"\s*temp(?:e[a-z]*)?(?![a-z_])[\s=:,]*(.*)")
_KELVIN = re.compile(rb"(" + NUMBER + rb")\s*(?:k|kelvin|\(k\))?")


def read_temperature(path: Path) -> float | None:
    """In K, from ``temperature 300`` or the newer ``temperature 300 K``; the last one holds."""
    temperature = None
    lines = bytes(TextFile(path).read_all()).lower().split(b"\n")
    for number, line in enumerate(lines):
        line = re.split(rb"[#!]", line)[0].strip()
        if number > 0 and line.startswith(b"finish"):
            break
        if directive := _DIRECTIVE.fullmatch(line):
            value = _KELVIN.fullmatch(directive[1])
            if value:
                temperature = to_float(value[1])
            elif number > 0:  # the first line is a title in the old style
                warn(f"{path}: {quote(line)} is no temperature in K. Give --temperature.")
    return temperature if temperature and 0 < temperature < float("inf") else None
