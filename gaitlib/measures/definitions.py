"""How a feature is described in the catalogue."""

from typing import NamedTuple

__all__ = ["Feature"]


class Feature(NamedTuple):
    """One number per recording. ``unit`` is empty for a pure number."""

    name: str
    unit: str
    definition: str
    category: str
