"""A recording: named channels on one uniform clock, in fixed units."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from gaitlib.errors import InputError, suggest

__all__ = ["SIDES", "SITES", "Finding", "Recording"]

SIDES = ("left", "right")
SITES = (
    *(f"{side}_{part}" for part in ("foot", "ankle", "wrist") for side in SIDES),
    "chest",
    "lumbar",
    "walker",
)
GRAVITY_M_S2 = 9.80665


class Finding(NamedTuple):
    """One row of the quality table."""

    issue: str
    side: str | None = None
    start_s: float = np.nan
    end_s: float = np.nan
    detail: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """Equally long channels named ``<site>_<channel>``; NaN is a lost sample.

    Acceleration is in m/s2, angular rate in deg/s, distance in m. Force is in N and pressure in N/cm2,
    unless ``units`` names another unit for the channel (cells that report newtons, uncalibrated switches).
    """

    channels: Mapping[str, np.ndarray]
    rate_hz: float
    #: The file's own clock at the first sample of the whole recording.
    origin_s: float = 0.0
    #: Samples of the whole recording that come before this part of it.
    offset: int = 0
    name: str = "recording"
    units: Mapping[str, str] = field(default_factory=dict)
    #: Per foot site, one row per pressure cell: (medial 0 to lateral 1, heel 0 to toe 1).
    layout: Mapping[str, np.ndarray] = field(default_factory=dict)
    #: What the manifest says of the recording: subject, group, height_m and so on.
    labels: Mapping[str, object] = field(default_factory=dict)
    #: What the reader noticed, for the quality table.
    findings: tuple[Finding, ...] = ()
    #: Date and time at 0 s on the clock, where the file tells it.
    started_at: datetime | None = None
    simulated: bool = False

    def __len__(self) -> int:
        return len(next(iter(self.channels.values()), ()))

    def __getitem__(self, channel: str) -> np.ndarray:
        if channel not in self.channels:
            raise InputError(f"{self.name} has no channel '{channel}'. {suggest(channel, self.channels)}")
        return self.channels[channel]

    def __repr__(self) -> str:
        return f"<Recording {self.name}: {self.duration_s:.1f} s at {self.rate_hz:g} Hz; {', '.join(self.sites)}>"

    @property
    def start_s(self) -> float:
        return self.origin_s + self.offset / self.rate_hz

    @property
    def duration_s(self) -> float:
        return len(self) / self.rate_hz

    @property
    def time_s(self) -> np.ndarray:
        return self.time_at(np.arange(len(self)))

    @property
    def sites(self) -> list[str]:
        return [site for site in SITES if any(name.startswith(f"{site}_") for name in self.channels)]

    def time_at(self, samples: np.ndarray) -> np.ndarray:
        """Clock times of sample positions, which may be fractional."""
        return self.origin_s + (self.offset + np.asarray(samples)) / self.rate_hz

    def sample_at(self, time_s: np.ndarray) -> np.ndarray:
        """Fractional sample positions of clock times."""
        return (np.asarray(time_s) - self.origin_s) * self.rate_hz - self.offset

    def names(self, site: str, kind: str) -> list[str]:
        """A site's channels of one kind (``acc``, ``gyr``, ``pressure``, ``force``), in axis or cell order."""
        stem = f"{site}_{kind}"
        found = [name for name in self.channels if name == stem or name.startswith(f"{stem}_")]
        return sorted(found, key=lambda name: (len(name), name))

    def has(self, site: str, kind: str) -> bool:
        """Whether the site has that kind of sensor; for ``acc`` and ``gyr``, all three axes."""
        return len(self.names(site, kind)) >= (3 if kind in ("acc", "gyr") else 1)

    def stack(self, site: str, kind: str) -> np.ndarray:
        """A site's channels of one kind as a new array of shape (samples, channels), each column contiguous."""
        if not self.has(site, kind):
            raise InputError(f"{self.name} has no {site}_{kind} channels; it has {', '.join(self.sites)}.")
        return np.array([self.channels[name] for name in self.names(site, kind)], dtype=float).T

    def load(self, site: str) -> np.ndarray:
        """The total load under a foot: its force channel, else the sum of its cells."""
        if self.has(site, "force"):
            return np.asarray(self[f"{site}_force"], dtype=float)
        return self.stack(site, "pressure").sum(axis=1)

    def part(self, first: int, stop: int) -> Recording:
        """Samples ``first`` to ``stop`` on the same clock, without copying."""
        first, stop = max(first, 0), max(stop, 0)
        channels = {name: values[first:stop] for name, values in self.channels.items()}
        return replace(self, channels=channels, offset=self.offset + first)

    def between(self, start_s: float | None = None, end_s: float | None = None) -> Recording:
        """The stretch from ``start_s`` up to ``end_s`` on the recording's clock."""
        first = 0 if start_s is None else int(np.ceil(self.sample_at(np.array(start_s)) - 1e-6))
        stop = len(self) if end_s is None else int(np.ceil(self.sample_at(np.array(end_s)) - 1e-6))
        return self.part(first, stop)

    def fingerprint(self) -> str:
        """A digest of the signals alone, equal for copies of a recording under any name."""
        digest = hashlib.sha256()
        for name in sorted(self.channels):
            digest.update(name.encode())
            digest.update(np.ascontiguousarray(self.channels[name], dtype=np.float32).data)
        return digest.hexdigest()
