"""The result tables: their columns, and the object that holds them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from gaitlib.recording import SIDES, Finding

__all__ = ["EVENTS", "Analysis", "events_table"]

EVENTS = ("heel_on", "toe_on", "heel_off", "toe_off")
TABLES = ("events", "strides", "summary", "quality")

#: Sorted times per (side, event), with every key present. A side of None is one that the sensor cannot tell.
EventTimes = dict[tuple[str | None, str], np.ndarray]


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


def split_events(events: pd.DataFrame) -> EventTimes:
    """The reverse of `events_table`."""
    time_s = events["time_s"].to_numpy(float)
    sides: dict[str | None, np.ndarray] = {side: np.asarray(events["side"].array == side) for side in SIDES}
    sides[None] = ~(sides["left"] | sides["right"])
    kinds = {event: np.asarray(events["event"].array == event) for event in EVENTS}
    return {(side, event): np.sort(time_s[sides[side] & kinds[event]]) for side in sides for event in EVENTS}


def quality_table(findings: Iterable[Finding]) -> pd.DataFrame:
    rows = list(findings)
    columns = {name: [row[i] for row in rows] for i, name in enumerate(Finding._fields)}
    return pd.DataFrame(
        {
            name: np.array(v, dtype=float) if name.endswith("_s") else pd.array(v, dtype="str")
            for name, v in columns.items()
        }
    )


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

    def __repr__(self) -> str:
        counts = len(self.summary), len(self.events), len(self.strides), len(self.quality)
        return "<Analysis: {} recording(s), {} events, {} strides, {} quality findings>".format(*counts)

    def _repr_html_(self) -> str:
        leading = ["recording", "sensor", "strides", "cadence_spm", "stride_time_s", "stride_time_s_cv", "stance_pct"]
        leading += ["double_support_pct", "step_time_s_ratio", "stride_length_m", "speed_m_s"]
        summary = self.summary.filter(leading).dropna(axis="columns", how="all")
        options = {"index": False, "max_rows": 10, "na_rep": "", "float_format": "{:.2f}".format, "border": 0}
        simulated = " Simulated data." if self.summary.filter(["simulated"]).any(axis=None) else ""
        heading = f"<p><b>{repr(self)[1:-1]}.{simulated}</b> See .events, .strides, .summary and .quality.</p>"
        return heading + summary.to_html(**options) + (self.quality.to_html(**options) if len(self.quality) else "")
