"""Importing the optional dependencies."""

from importlib import import_module
from types import ModuleType


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or raise an ImportError that gives the install command."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"{purpose} needs the package {package}. Install it with: pip install {package} "
            f'(or, in a clone of rkm_ref: pip install ".[{extra}]")'
        ) from error
