"""The example study: the rows of its manifest, and its files, which are generated when they are first needed.

``python -m gaitlib.simulate.example [FILE]`` writes the manifest.
"""

from __future__ import annotations

import csv
import io
import pkgutil
import sys
from collections.abc import Iterable
from functools import cache
from importlib import import_module
from pathlib import Path

from gaitlib.io.atomic import write_text
from gaitlib.simulate import examples
from gaitlib.simulate.example_file import ExampleFile

FOLDER = "example_data"
_FIRST_COLUMNS = ("id", "path", "subject", "study")


def parts() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(examples.__path__) if not module.name.startswith("_"))


@cache
def _files(part: str) -> dict[str, ExampleFile]:
    return {str(file.row["path"]): file for file in import_module(f"{examples.__name__}.{part}").files()}


def manifest_text() -> str:
    rows = [file.row for part in parts() for file in _files(part).values()]
    text = io.StringIO()
    columns = dict.fromkeys([*_FIRST_COLUMNS, *(name for row in rows for name in row)])
    writer = csv.DictWriter(text, list(columns), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def example_files(paths: Iterable[Path], folder: Path) -> list[str]:
    """Those of these paths that belong to the example study in ``folder``, leading from that folder."""
    home = (folder / FOLDER).resolve()
    inside = [FOLDER / path.relative_to(home) for path in map(Path.resolve, paths) if path.parent.parent == home]
    known = parts()
    return [p.as_posix() for p in inside if p.parent.name in known and p.as_posix() in _files(p.parent.name)]


def write_file(path: str, *, folder: Path) -> None:
    """Generate one file of the example study, with its reference if it has one."""
    (folder / path).parent.mkdir(parents=True, exist_ok=True)
    _files(Path(path).parent.name)[path].write(folder)


if __name__ == "__main__":
    write_text(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parents[2] / "data_manifest.csv", manifest_text())
