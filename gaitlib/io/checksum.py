"""Checksums of files."""

import hashlib
from functools import lru_cache
from pathlib import Path

from gaitlib.io.files import check_file


def sha256_of(path: str | Path) -> str:
    """The file's SHA-256 in hexadecimal. An unchanged file is read once per process."""
    path = Path(path).absolute()
    status = check_file(path)
    return _digest(path, (status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino))


@lru_cache(maxsize=4096)
def _digest(path: Path, _state: tuple[int, ...]) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
