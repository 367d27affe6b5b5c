"""One row of the example study and the way to generate its files."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple


class ExampleFile(NamedTuple):
    """``write`` takes the manifest's folder and writes the row's recording and reference below it."""

    row: dict[str, object]
    write: Callable[[Path], None]
