"""Telling what a file is from its content."""

import re
from enum import Enum

from lmecurv.errors import InputError
from lmecurv.readers.config import CONFIG_HEADER
from lmecurv.readers.field import MOLECULES_LINE
from lmecurv.readers.history import FILE_HEADER, TIMESTEP_RECORD
from lmecurv.readers.text import BLANKS, TextFile, plain_name


class Kind(Enum):
    HISTORY = "HISTORY"
    CONFIG = "CONFIG"
    FIELD = "FIELD"
    OTHER = "other"


def recognise(file: TextFile) -> Kind:
    head = file.head()
    if not head.strip(BLANKS):
        raise InputError(f"{file.path} is empty: it holds no frame.")
    if TIMESTEP_RECORD.search(head):
        return Kind.HISTORY
    if MOLECULES_LINE.search(head) and re.search(rb"(?im)^\s*nummol", head):
        return Kind.FIELD
    lines = [line for line in head.split(b"\n")[1:] if line.strip(BLANKS)]
    if lines and FILE_HEADER.fullmatch(lines[0]) and len(lines) == 1:
        return Kind.HISTORY
    if lines and CONFIG_HEADER.fullmatch(lines[0]):
        return Kind.CONFIG
    return Kind.OTHER
