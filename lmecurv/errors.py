"""How lmecurv tells a user that something is wrong."""

import importlib
import warnings
from types import ModuleType


class InputError(ValueError):
    """Input that cannot be analysed. The message gives the cause and the cure."""


class LmecurvWarning(UserWarning):
    """Something that a user should know before trusting the numbers."""


def warn(message: str) -> None:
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
