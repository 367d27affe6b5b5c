"""From a recording to the four tables: gaps, events, strides, summary."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gaitlib.errors import InputError, UsageError
from gaitlib.events.corrections import Correction, apply_corrections, corrections_for, excluded
from gaitlib.events.sync import SyncLoss, sync_losses
from gaitlib.measures.bouts import bout_numbers, in_long_bouts
from gaitlib.measures.strides import stride_table, strides_of
from gaitlib.measures.summary import find_outliers, summarise
from gaitlib.recording import SIDES, Finding, Recording
from gaitlib.sensors import (
    bridged,
    choose_sensor,
    has_measures,
    relevant,
    sensor_channels,
    sensor_events,
    sensor_measures,
)
from gaitlib.settings import Sensor, Settings
from gaitlib.signals.chunks import Chunk, chunks
from gaitlib.signals.dropouts import Dropouts, find_gaps, without_dead_channels
from gaitlib.tables import Analysis, quality_table, split_events

__all__ = ["analyse", "analyse_parts", "choose_sensor", "detect_events"]

LONG_RECORDING_S = 600  # past this an IMU recording is daily life, where lone strides are mostly something else
SEPARATE_LOGGERS = ("insole", "foot", "ankle")


def analyse(recording: Recording, settings: Settings | None = None, **overrides: object) -> Analysis:
    """Events, strides, summary and quality of one recording. Keywords are those of `Settings`.

    The steps, each a public function: `bridge_gaps`, `detect_events`, `find_sync_losses`, `stride_table`, the
    sensor's own measures, `find_outliers`, `summarise`.
    """
    if not isinstance(recording, Recording):
        raise UsageError("analyse takes a Recording: use gl.analyse(gl.read(path)), or gl.analyse_study(manifest).")
    return analyse_parts([recording], (settings or Settings()).changed(overrides))


def detect_events(recording: Recording, settings: Settings | None = None, **overrides: object) -> pd.DataFrame:
    """The events table alone, from the recording's best sensor or the one that ``sensor`` names."""
    settings = (settings or Settings()).changed(overrides)
    return sensor_events(recording, choose_sensor(recording, settings.sensor), settings)


def analyse_parts(
    parts: Iterable[Recording], settings: Settings, corrections: list[Correction] | None = None
) -> Analysis:
    """`analyse` for a recording that arrives in consecutive parts, of which only a chunk is held at a time.

    ``corrections`` stand in for those in the file that the settings name.
    """
    scan = _Scan(settings, corrections)
    for chunk in chunks(scan.receive(parts), chunk_s=settings.chunk_s):
        scan.add(chunk)
    if not scan.events:
        raise InputError("The recording has no samples. Check the file, and the manifest's start_s and end_s.")
    about, start_s = scan.about, scan.about.start_s
    end_s = start_s + scan.samples / about.rate_hz
    findings = [*scan.findings, *scan.dropouts.findings(scan.samples)]

    events = pd.concat(scan.events, ignore_index=True) if len(scan.events) > 1 else scan.events[0]
    if settings.trim_s:
        events = events[events["time_s"].between(start_s + settings.trim_s, end_s - settings.trim_s)]
    times = split_events(events)
    losses = sync_losses(times) if scan.sensor in SEPARATE_LOGGERS and settings.repair_sync else []
    findings += [loss.finding() for loss in losses]
    losses += _told_losses(scan.findings)
    strides = strides_of(times, scan.dropouts.breaks() + excluded(scan.corrections), losses, settings.max_stride_s)
    strides = _with_measures(strides, scan.measures)
    if scan.sensor != "insole" and end_s - start_s > LONG_RECORDING_S:
        events, strides = _only_bouts(events, strides, settings.min_bout_strides, findings)
    if settings.calibration:
        from gaitlib.measures.calibration import apply_calibration

        used = settings.changed({"sensor": scan.sensor})
        strides = apply_calibration(strides, settings.calibration, settings=used, labels=about.labels)
    strides["bout"] = bout_numbers(strides["start_s"].to_numpy(), strides["end_s"].to_numpy())
    strides["outlier"] = find_outliers(strides, tukey_k=settings.tukey_k)
    findings += _walking_findings(strides, scan.sensor)

    own = {"sensor": scan.sensor, "simulated": about.simulated, "duration_s": end_s - start_s}
    own["fingerprint"] = scan.fingerprint()
    labels = {f"{k}_label" if k in ("recording", *own) else k: v for k, v in about.labels.items()}
    summary = summarise(strides, {"recording": about.name} | labels | own)
    events, quality = events.reset_index(drop=True), quality_table(findings)
    for table in (events, strides, quality):
        table.insert(0, "recording", pd.array([about.name], dtype="str").take(np.zeros(len(table), dtype=np.intp)))
    return Analysis(events, strides, summary, quality)


@dataclass
class _Scan:
    """All that is kept of a recording's signals as its chunks go by."""

    settings: Settings
    given: list[Correction] | None
    about: Recording = field(init=False)
    sensor: Sensor = field(init=False)
    corrections: list[Correction] = field(default_factory=list)
    samples: int = 0
    digests: dict[str, "hashlib._Hash"] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    dropouts: Dropouts = field(default_factory=Dropouts)
    events: list[pd.DataFrame] = field(default_factory=list)
    measures: list[pd.DataFrame] = field(default_factory=list)

    def receive(self, parts: Iterable[Recording]) -> Iterator[Recording]:
        for part in parts:
            if not self.digests:
                self.about, self.sensor = part, choose_sensor(part, self.settings.sensor)
                saved = self.settings.corrections
                self.corrections = corrections_for(part.name, saved) if self.given is None else self.given
            self.samples += len(part)
            self.findings += [found for found in part.findings if found not in self.findings]
            part = relevant(part, self.sensor)
            for name, values in part.channels.items():
                self.digests.setdefault(name, hashlib.sha256()).update(np.ascontiguousarray(values, np.float32).data)
            if len(part):
                yield part

    def fingerprint(self) -> str:
        """Equal for recordings with the same signals, whatever their names, formats and clocks."""
        return hashlib.sha256(b"".join(self.digests[name].digest() for name in sorted(self.digests))).hexdigest()[:24]

    def add(self, chunk: Chunk) -> None:
        raw, dead = without_dead_channels(chunk.recording)
        recording = bridged(raw, self.sensor, self.settings)
        channels = sensor_channels(recording, self.sensor)
        self.dropouts.dead |= dict.fromkeys(dead)
        self.dropouts.add(raw.part(chunk.first, chunk.stop), recording.part(chunk.first, chunk.stop), channels)

        events = sensor_events(recording, self.sensor, self.settings)
        if self.corrections:
            events, applied = apply_corrections(events, self.corrections)
            self.findings += [found for found in applied if chunk.owns(np.array(found.start_s))]
        owned = chunk.owns(events["time_s"].to_numpy())
        self.events.append(events if owned.all() else events[owned])
        if has_measures(recording, self.sensor):
            breaks = find_gaps(recording, channels) + excluded(self.corrections)
            strides = stride_table(events, breaks=breaks, max_stride_s=self.settings.max_stride_s)
            measured = sensor_measures(recording, strides, self.sensor, self.settings)
            self.measures.append(strides[["side", "start_s"]].join(measured)[chunk.owns(strides["start_s"].to_numpy())])


def _told_losses(findings: list[Finding]) -> list[SyncLoss]:
    """Stretches that the reader knows, from timestamps or packet counters, to be out of sync by an unknown time."""
    told = (found for found in findings if found.issue == "sync_loss")
    return [SyncLoss(found.start_s, found.end_s, np.nan) for found in told if found.end_s > found.start_s]


def _with_measures(strides: pd.DataFrame, measures: list[pd.DataFrame]) -> pd.DataFrame:
    if measures:
        measured = pd.concat(measures, ignore_index=True).drop_duplicates(["side", "start_s"])
        strides = strides.merge(measured, on=["side", "start_s"], how="left")
    if "stride_length_m" not in strides:
        strides["stride_length_m"] = np.nan
    if "speed_m_s" not in strides:
        strides["speed_m_s"] = strides["stride_length_m"].to_numpy() / strides["stride_time_s"].to_numpy()
    return strides


def _only_bouts(
    events: pd.DataFrame, strides: pd.DataFrame, min_strides: int, findings: list[Finding]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Leave out strides that belong to no bout, and the events away from the rest."""
    kept = in_long_bouts(strides, min_strides=min_strides)
    if not kept.all():
        detail = f"{(~kept).sum()} strides outside bouts of {min_strides} were left out; min_bout_strides=1 keeps them."
        findings.append(Finding("short_bouts", detail=detail))
    strides, time_s = strides[kept].reset_index(drop=True), events["time_s"].to_numpy()
    begun = np.searchsorted(strides["start_s"].to_numpy() - 1, time_s)
    return events[begun > np.searchsorted(np.sort(strides["end_s"].to_numpy()) + 1, time_s)], strides


def _walking_findings(strides: pd.DataFrame, sensor: Sensor) -> list[Finding]:
    if not len(strides):
        return [Finding("no_walking", detail=f"No stride was found in the {sensor} signals.")]
    counts = {side: int(np.sum(strides["side"].array == side)) for side in SIDES}
    fewer = min(SIDES, key=counts.__getitem__)
    if counts[fewer] < 0.8 * max(counts.values()) - 2:
        detail = f"{counts['left']} left and {counts['right']} right strides: check the {fewer} sensor."
        return [Finding("uneven_sides", fewer, detail=detail)]
    return []
