"""The result tables: their columns, and the object that holds them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from gaitlib.recording import Finding

__all__ = ["EVENTS", "Analysis", "events_table"]

EVENTS = ("heel_on", "toe_on", "heel_off", "toe_off")
TABLES = ("events", "strides", "summary", "quality")


def events_table(times: Mapping[tuple[str | None, str], np.ndarray]) -> pd.DataFrame:
    """The table that every detector returns, from clock times per (side, event). NaN times are left out."""
    counts = [len(values) for values in times.values()]
    time_s = np.concatenate([*times.values(), np.empty(0)])
    order = np.argsort(time_s, kind="stable")[: np.isfinite(time_s).sum()]
    key = np.repeat(np.arange(len(times)), counts)[order]
    side, event = (pd.array([pair[i] for pair in times], dtype="str").take(key) for i in (0, 1))
    return pd.DataFrame({"side": side, "event": event, "time_s": time_s[order]})


def event_times(events: pd.DataFrame, event: str, side: str | None = None) -> np.ndarray:
    """Sorted times of one kind of event, of one foot or of both."""
    chosen = np.asarray(events["event"].array == event)
    if side is not None:
        chosen = chosen & np.asarray(events["side"].array == side)
    return np.sort(events["time_s"].to_numpy(float)[chosen])


def quality_table(findings: Iterable[Finding]) -> pd.DataFrame:
    types = {"issue": "str", "side": "str", "start_s": float, "end_s": float, "detail": "str"}
    return pd.DataFrame(list(findings), columns=Finding._fields).astype(types)


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """The four result tables of one recording or of a study. Each starts with a ``recording`` column."""

    events: pd.DataFrame
    strides: pd.DataFrame
    summary: pd.DataFrame
    quality: pd.DataFrame

    def of(self, *recordings: str) -> Analysis:
        """The rows of some recordings."""
        tables = (getattr(self, table.name) for table in fields(self))
        return Analysis(*(table[table["recording"].isin(recordings)].reset_index(drop=True) for table in tables))
