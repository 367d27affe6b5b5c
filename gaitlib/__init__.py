"""Gait analysis from insoles, IMUs and instrumented walkers.

Names load on first use, so that importing the package and ``gaitlib --help`` stay quick.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "Analysis": "tables",
    "GaitlibError": "errors",
    "Recording": "recording",
    "Report": "batch.report",
    "Settings": "settings",
    "analyse": "analysis",
    "analyse_study": "batch.study",
    "explore": "explorer",
    "read": "io.read",
    "read_manifest": "io.manifest",
    "write": "io.write",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gaitlib' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(f"gaitlib.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
