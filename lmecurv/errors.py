"""How lmecurv tells a user that something is wrong."""

import contextlib
import importlib
import warnings
from collections.abc import Iterator
from types import ModuleType


class InputError(ValueError):
    """Input that cannot be analysed. The message gives the cause and the cure."""


class LmecurvWarning(UserWarning):
    """Something that a user should know before trusting the numbers."""


_listeners: dict[int, dict[str, None]] = {}


@contextlib.contextmanager
def recorded_warnings() -> Iterator[dict[str, None]]:
    """Its keys are the warnings of all threads meanwhile, which are issued as usual too."""
    messages: dict[str, None] = {}
    _listeners[id(messages)] = messages
    try:
        yield messages
    finally:
        del _listeners[id(messages)]


def warn(message: str) -> None:
    for messages in list(_listeners.values()):
        messages[message] = None
    warnings.warn(message, LmecurvWarning, stacklevel=3)


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the extra lmecurv[{extra}] ({error}). "
            f'Install it from the lmecurv folder with: pip install ".[{extra}]"'
        ) from error
