"""Rules for every file that lmecurv writes."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from lmecurv.errors import InputError


def check_destination(output: Path, inputs: Iterable[Path], replace: bool, cure: str = "") -> None:
    """Refuse to write over an input, and over anything else unless `replace` is set."""
    folder = output.resolve().parent
    if not folder.is_dir():
        raise InputError(f"The folder of {output} does not exist. Make it, or change -o.")
    if not output.exists():
        return
    if not output.is_file():
        raise InputError(f"{output} is not an ordinary file. Give a file's name with -o.")
    if any(path.exists() and output.samefile(path) for path in inputs):
        raise InputError(f"{output} is an input, which is never overwritten. Change -o.")
    if not replace:
        raise InputError(f"{output} exists. Add --force to replace it{cure}, or change -o.")


@contextlib.contextmanager
def write_errors(output: Path, cure: str = "") -> Iterator[None]:
    """Turn a failure of the disk into a message."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {output}: {error.strerror or error}. Check the free space, the quota "
            f"and the permissions there{cure}."
        ) from error


@contextlib.contextmanager
def replacing(output: Path) -> Iterator[Path]:
    """A temporary name beside `output`, which takes its place only if all goes well."""
    target = output.resolve()
    temporary = target.with_name(f".{os.getpid()}.{target.name}")
    with write_errors(output):
        try:
            yield temporary
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
