"""Putting a report in place. It is built in a hidden folder and renamed, so that no one sees half of it."""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from gaitlib.batch.pages import index_page, report_page
from gaitlib.batch.provenance import FILE, Record, outputs_in, read_record, report_folders, write_record
from gaitlib.errors import InputError, UsageError
from gaitlib.io.atomic import write_atomically

#: Below the output folder: the last finished version of each report that has since failed or ceased to apply.
PREVIOUS = ".previous"
_PARTIAL = ".partial-"


def check_folder(folder: Path) -> None:
    """Refuse to put a report where something else is."""
    if folder.is_dir() and not report_folders(folder):
        if any(not path.name.startswith(".") for path in folder.iterdir()) and not any(folder.glob("report.*")):
            raise UsageError(f"{folder} exists and is not a report. Move it, or choose another --out.")
    elif folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder} is a file, where a report's folder should go. Move it, or choose another --out.")


def workspace(out: Path) -> Path:
    """This run's hidden folder. Those of runs that were killed are cleared away."""
    import psutil

    for other in out.glob(f"{_PARTIAL}*"):
        pid = other.name.removeprefix(_PARTIAL)
        if pid.isdigit() and (int(pid) == os.getpid() or not psutil.pid_exists(int(pid))):
            shutil.rmtree(other, ignore_errors=True)
    return out / f"{_PARTIAL}{os.getpid()}"


def clean_notebook(notebook: Any, clean: Callable[[str], str]) -> None:
    """Take the machine's paths out of every output."""

    def cleaned(value: Any) -> Any:
        if isinstance(value, dict):
            value.update({key: cleaned(item) for key, item in value.items() if not key.startswith("image/")})
        elif isinstance(value, list):
            value[:] = map(cleaned, value)
        return clean(value) if isinstance(value, str) else value

    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        cleaned(cell.get("outputs"))


def write_report(notebook: Any, record: Record, draft: Path) -> None:
    """Complete the draft folder. Only a finished report keeps its tables and has a ``report.html``."""
    import nbformat

    if record["status"] in ("failed", "skipped"):
        shutil.rmtree(draft)
        draft.mkdir()
    if record["status"] != "skipped":
        stem = "failed" if record["status"] == "failed" else "report"
        (draft / f"{stem}.ipynb").write_text(nbformat.v4.writes(notebook) + "\n", encoding="utf-8")
        record["outputs"] = outputs_in(draft)
        (draft / f"{stem}.html").write_text(report_page(notebook, record), encoding="utf-8")
    record["outputs"] = outputs_in(draft)
    write_record(record, draft)


def put_in_place(draft: Path, out: Path, name: str) -> None:
    folder = out / name
    kept = retire(out, name)
    folder.parent.mkdir(parents=True, exist_ok=True)
    if folder.exists():
        _move_into(draft, folder)
    else:
        draft.rename(folder)
    if kept and (folder / "report.html").exists():
        shutil.rmtree(kept, ignore_errors=True)
        with suppress(OSError):
            os.removedirs(kept.parent)


def retire(out: Path, name: str) -> Path | None:
    """Take a report out of sight and say where its last finished version is. Files a user added stay."""
    folder, kept = out / name, out / PREVIOUS / name.replace("/", "+")
    if (folder / FILE).exists():
        try:
            own = {*read_record(folder)["outputs"], FILE}
        except InputError:
            own = set(outputs_in(folder)) | {FILE}
        files = [path for path in folder.rglob("*") if path.is_file() and path.relative_to(folder).as_posix() in own]
        finished = (folder / "report.html").exists()
        if finished:
            shutil.rmtree(kept, ignore_errors=True)
        # The page goes first, so that what a kill leaves behind does not pass for a report.
        for path in sorted(files, key=lambda path: (path.suffix != ".html", path.name == FILE)):
            if finished:
                os.renames(path, kept / path.relative_to(folder))
            else:
                path.unlink()
        with suppress(OSError):
            folder.rmdir()
    return kept if kept.exists() else None


def _move_into(draft: Path, folder: Path) -> None:
    files = (path for path in draft.rglob("*") if path.is_file())
    for path in sorted(files, key=lambda path: (path.name != FILE, path.suffix == ".html")):
        target = folder / path.relative_to(draft)
        target.parent.mkdir(parents=True, exist_ok=True)
        path.replace(target)


def write_index(out: Path, records: Mapping[str, Record]) -> Path:
    """List this run's reports, and those that earlier runs left in the same folder."""
    earlier = {}
    for folder in report_folders(out):
        if (name := folder.relative_to(out).as_posix()) not in records and folder != out:
            with suppress(InputError):
                earlier[name] = read_record(folder)
    entries = [_entry(out, name, record, True) for name, record in records.items()]
    entries += [_entry(out, name, record, False) for name, record in earlier.items()]
    entries.sort(key=lambda entry: entry["status"] == "skipped")
    with write_atomically(out / "index.html") as temporary:
        temporary.write_text(index_page(entries), encoding="utf-8")
    return out / "index.html"


def _entry(out: Path, name: str, record: Record, this_run: bool) -> dict[str, Any]:
    page = next((file for file in ("report.html", "failed.html") if file in record["outputs"]), None)
    made = f"{record['created'][:16].replace('T', ' ')} UTC"
    detail = [record["scope"], made if this_run else f"from an earlier run, {made}"]
    if record["status"] == "incomplete":
        detail.insert(0, record["message"].rstrip("."))
    if not page and (out / name / "report.html").exists():
        detail = ["The report in its folder is from an earlier run and may be out of date."]
    finished = record["status"] in ("done", "incomplete")
    return {
        "name": name,
        "title": record["title"],
        "status": record["status"],
        "simulated": finished and bool(record["simulated"]),
        "link": page and f"{name}/{page}",
        "text": next(iter(record["findings"]), "") if finished else record["message"],
        "detail": " · ".join(filter(None, detail)),
    }
