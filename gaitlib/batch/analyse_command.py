"""``gaitlib analyse``: the four tables of a file or a manifest, as CSV files."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from gaitlib.batch import progress
from gaitlib.batch.cache import Cache
from gaitlib.batch.overrides import as_setting
from gaitlib.batch.study import Study, settings_for
from gaitlib.batch.workers import Workers
from gaitlib.errors import InputError, UsageError
from gaitlib.io.manifest import is_manifest
from gaitlib.io.source import file_source
from gaitlib.io.write import write_table
from gaitlib.tables import TABLES, Analysis
from gaitlib.words import counted

#: What a manifest would say of a file, and ``--set`` may say of a single one.
READING_WORDS = ("format", "device", "site", "record")
READING_NUMBERS = ("sampling_rate_hz", "start_s", "end_s")


def analyse_to_folder(path: Path, out: Path, overrides: Mapping[str, str], workers: Workers, *, cached: bool) -> bool:
    """Says whether every recording went through."""
    reading = {key: value for key, value in overrides.items() if key in (*READING_WORDS, *READING_NUMBERS)}
    settings = settings_for(path, {key: as_setting(value) for key, value in overrides.items() if key not in reading})
    if not path.is_file():
        mend = f"List its recordings first: gaitlib manifest {path}" if path.is_dir() else "Check the path."
        raise UsageError(f"{path} is a folder. {mend}" if path.is_dir() else f"There is no file {path}. {mend}")
    if out.exists() and not out.is_dir():
        raise UsageError(f"--out {out} is a file. Give a folder.")
    if not is_manifest(path):
        source = file_source(path, **{key: _read_option(key, value) for key, value in reading.items()})
        study = Study.of(source, workers, Cache.beside(out / "summary.csv") if cached else Cache())
    elif reading:
        raise UsageError(f"--set {next(iter(reading))} is for a single file. In a manifest, make it a column.")
    else:
        study = Study.open(path, None, workers, None if cached else Cache())
    out.mkdir(parents=True, exist_ok=True)
    if not os.access(out, os.W_OK):
        raise UsageError(f"Cannot write in {out}. Choose another --out.")
    result, failures = study.analyse(None, settings)
    _write(result, out, workers.count)

    for recording, failure in list(failures.items())[:20]:
        progress.say(f"{recording} failed: {failure.message}", error=True)
    simulated = int(result.summary["simulated"].sum())
    analysed = f"{len(result.summary)} of {counted(len(study.sources), 'recording')} analysed"
    analysed += f" ({simulated} simulated)" if simulated else ""
    progress.say(f"{analysed}: {counted(len(result.strides), 'stride')}. The tables are in {out}.")
    issues = result.quality.groupby("issue")["recording"].nunique()
    if len(issues):
        progress.say("Recordings with findings in quality.csv: " + ", ".join(f"{k} {n}" for k, n in issues.items()))
    return not failures


def _read_option(key: str, text: str) -> Any:
    try:
        return float(text) if key in READING_NUMBERS else text
    except ValueError:
        raise UsageError(f"--set {key} must be a number, not '{text}'.") from None


def _write(result: Analysis, out: Path, threads: int) -> None:
    """All four are written before any replaces an earlier one, so that a full disk leaves no mixed set."""
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=out) as name:
        draft = Path(name)
        try:
            with ThreadPoolExecutor(min(threads, 2)) as pool:
                list(pool.map(lambda table: write_table(getattr(result, table), draft / f"{table}.csv"), TABLES))
        except InputError as error:
            raise OSError(str(error).replace(name, str(out))) from None
        for table in TABLES:
            (draft / f"{table}.csv").replace(out / f"{table}.csv")
