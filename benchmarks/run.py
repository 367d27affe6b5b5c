"""Measure gaitlib beside its peers: time, peak memory and strides found.

    GAITLIB_DATA=FOLDER python benchmarks/run.py [feet] [lumbar] [cohort] [days] [reports]

Each peer is installed from its package into an environment of its own, below benchmarks/.peers.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

HERE = Path(__file__).resolve().parent
GAITLIB = Path(sys.executable).with_name("gaitlib")
PEERS = {
    "gaitmap": ["gaitmap==2.6.*", "gaitmap_mad==2.6.*"],
    "mobgap": ["mobgap==1.2.*"],
    "skdh": ["scikit-digital-health==0.17.*"],
    "plain": ["-r", str(HERE.parent / "requirements.txt")],  # gaitlib without its extras
}
CORE = ("preprocessing", "event_detection", "treadmill_validation", "weight_load_asymmetry", "classification")
READ_LOOP = """
import pathlib, sys, pandas
for path in pathlib.Path(sys.argv[1]).glob("*.txt"):
    pandas.read_csv(path, sep="\\t", header=None)
"""


class Result(NamedTuple):
    time_s: float
    peak_mb: float
    strides: int | None = None


Rows = Iterator[tuple[str, str, Result]]


def measure(*command: object, folder: Path | None = None) -> tuple[Result, str]:
    """Wall time and peak memory of a command with all its children, and what it printed."""
    with tempfile.TemporaryFile("w+") as output:
        started, peak = time.perf_counter(), 0
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=output, cwd=folder)
        root, family, polls = psutil.Process(process.pid), list[psutil.Process](), 0
        while process.poll() is None:
            with suppress(psutil.Error):
                family = family if polls % 20 else [root, *root.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family if member.is_running()))
            polls += 1
            time.sleep(0.01)
        elapsed = time.perf_counter() - started
        output.seek(0)
        printed = output.read()
    if process.returncode:
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{printed[-3000:]}")
    return Result(elapsed, peak / 1e6), printed


def peer_python(name: str) -> Path:
    home = HERE / ".peers" / name
    python = home / ("Scripts" if os.name == "nt" else "bin") / "python"
    if not (home / "installed").exists():
        measure(sys.executable, "-m", "venv", home)
        measure(python, "-m", "pip", "install", *PEERS[name])
        (home / "installed").touch()
    return python


def prepared(what: str, target: Path) -> Path:
    measure(sys.executable, HERE / "inputs.py", what, target)
    return target


def in_memory(name: str, signals: Path, seconds: int) -> Result:
    python = sys.executable if name == "gaitlib" else peer_python(name)
    result, printed = measure(python, HERE / "contenders.py", name, signals, seconds)
    return result._replace(**json.loads(printed.splitlines()[-1]))


def analysed(source: Path) -> Result:
    out = source.parent / "out"
    result, _ = measure(GAITLIB, "analyse", source, "--out", out, "--no-cache")
    with (out / "strides.csv").open() as table:
        return result._replace(strides=sum(1 for _ in table) - 1)


def middle(results: list[Result]) -> Result:
    return results[0]._replace(time_s=statistics.median(result.time_s for result in results))


def feet(work: Path) -> Rows:
    signals = prepared("feet", work / "feet.npz")
    for title, seconds in (("6 min", 360), ("1 h", 3600)):
        for name in ("gaitmap", "gaitlib"):
            yield f"{title}, two foot IMUs", name, in_memory(name, signals, seconds)


def lumbar(work: Path) -> Rows:
    signals = prepared("lumbar", work / "lumbar.npz")
    for name in ("mobgap", "skdh", "gaitlib"):
        yield "1 h, lumbar IMU", name, in_memory(name, signals, 3600)
    yield "10 h, lumbar IMU", "gaitlib", in_memory("gaitlib", signals, 36000)


def cohort(work: Path) -> Rows:
    folder = prepared("gaitpdb", work / "gaitpdb")
    yield (
        "gaitpdb, all walks",
        "read_csv",
        middle([measure(sys.executable, "-c", READ_LOOP, folder)[0] for _ in range(3)]),
    )
    yield "gaitpdb, all walks", "gaitlib", middle([analysed(folder / "all.csv") for _ in range(3)])
    yield "gaitpdb, every tenth", "gaitlib", middle([analysed(folder / "tenth.csv") for _ in range(3)])


def days(work: Path) -> Rows:
    for name in ("7h.parquet", "72h.parquet", "72h.csv"):
        yield f"five IMUs, {name}", "gaitlib", analysed(prepared("days", work / name))
        (work / name).unlink()


def reports(work: Path) -> Rows:
    python = peer_python("plain")
    measure(python, "-m", "pip", "install", "--no-deps", "--force-reinstall", HERE.parent)
    command = python.with_name("gaitlib")
    for study in ("core", "all"):
        measure(command, "init", work / study, "--example")
    core = [f"parameters/{name}.yml" for name in CORE]
    yield "example, five core reports", "gaitlib", measure(command, "run", *core, folder=work / "core")[0]
    yield "example, all reports", "gaitlib", measure(command, "run", folder=work / "all")[0]
    yield "example, nothing changed", "gaitlib", measure(command, "run", folder=work / "all")[0]


if __name__ == "__main__":
    benchmarks = {function.__name__: function for function in (feet, lumbar, cohort, days, reports)}
    chosen = sys.argv[1:] or list(benchmarks)
    if unknown := set(chosen) - set(benchmarks):
        sys.exit(f"Unknown benchmark {', '.join(sorted(unknown))}. Choose from: {', '.join(benchmarks)}.")
    if chosen != ["reports"] and not Path(os.environ.get("GAITLIB_DATA", "?")).is_dir():
        sys.exit("Set GAITLIB_DATA to the folder of public recordings (see docs/performance.md).")
    print(f"{'Work':<30}{'By':<10}{'Time (s)':>10}{'Peak (MB)':>11}{'Strides':>9}")
    for benchmark in chosen:
        with tempfile.TemporaryDirectory() as scratch:
            for title, by, (time_s, peak_mb, strides) in benchmarks[benchmark](Path(scratch)):
                print(
                    f"{title:<30}{by:<10}{time_s:>10.3f}{peak_mb:>11.0f}{'' if strides is None else strides:>9}",
                    flush=True,
                )
