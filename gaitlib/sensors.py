"""Which sensor a recording is analysed from, and that sensor's detector and measures.

The inertial ones are imported when needed, so that a batch of insole walks does not wait for their libraries.
"""

from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd

from gaitlib.errors import InputError
from gaitlib.events.insole import insole_times
from gaitlib.recording import SIDES, Recording
from gaitlib.settings import Sensor, Settings
from gaitlib.signals.gaps import bridge_gaps
from gaitlib.tables import EventTimes, split_events

#: In order of preference: the sites, the kinds of channel (any one is enough), and how to say that.
NEEDS: dict[Sensor, tuple[tuple[str, ...], tuple[str, ...], str]] = {
    "insole": (("left_foot", "right_foot"), ("force", "pressure"), "force or pressure under a foot"),
    "foot": (("left_foot", "right_foot"), ("gyr",), "a three-axis gyroscope on a foot"),
    "ankle": (("left_ankle", "right_ankle"), ("gyr",), "a three-axis gyroscope on an ankle"),
    "lumbar": (("lumbar",), ("acc",), "a three-axis accelerometer on the lower back"),
    "walker": (("walker",), ("left_force", "right_force", "acc"), "a walker's handle forces or accelerometer"),
}


def sensor_channels(recording: Recording, sensor: Sensor) -> dict[str, list[str]]:
    """Per site, the channels that a sensor's events come from."""
    sites, kinds, _ = NEEDS[sensor]
    found = {site: next((kind for kind in kinds if recording.has(site, kind)), None) for site in sites}
    return {site: recording.names(site, kind) for site, kind in found.items() if kind}


def available_sensors(recording: Recording) -> list[Sensor]:
    """The sensors that a recording could be analysed from, best first."""
    return [sensor for sensor in NEEDS if sensor_channels(recording, sensor)]


def choose_sensor(recording: Recording, wanted: Sensor | None = None) -> Sensor:
    """The sensor asked for, else the first present of insole, foot, ankle, lumbar and walker."""
    present = available_sensors(recording)
    if wanted and wanted not in present:
        mend = f"Use sensor={' or '.join(present)}, or leave it unset." if present else "Check its column names."
        raise InputError(f"{recording.name}: sensor={wanted} needs {NEEDS[wanted][2]}, which it lacks. {mend}")
    if not present:
        needs = "; ".join(need for *_, need in NEEDS.values())
        raise InputError(
            f"{recording.name}: none of its channels ({', '.join(list(recording.channels)[:8])}) gives gait events. "
            f"It needs one of: {needs}. Check its column names or device profile."
        )
    return wanted or present[0]


def relevant(recording: Recording, sensor: Sensor) -> Recording:
    """The recording without the sites that neither the sensor's detector nor its measures read."""
    sites = (*NEEDS[sensor][0], "left_wrist", "right_wrist")
    return replace(recording, channels={name: x for name, x in recording.channels.items() if name.startswith(sites)})


def bridged(recording: Recording, sensor: Sensor, settings: Settings) -> Recording:
    """Short dropouts filled in: by a spline for the walker, whose rate is low, and by a line for the rest."""
    if sensor == "walker":
        from gaitlib.signals.walker import spline_gaps

        recording = spline_gaps(recording, max_gap_s=settings.max_gap_s)
    return bridge_gaps(recording, max_gap_s=settings.max_gap_s)


def sensor_events(recording: Recording, sensor: Sensor, settings: Settings) -> EventTimes:
    if sensor == "insole":
        return insole_times(recording, settings.smoothing_ms, settings.method, settings.lowpass_hz)
    if sensor == "foot":
        from gaitlib.events.foot import foot_events

        return split_events(foot_events(recording))
    if sensor == "ankle":
        from gaitlib.events.ankle import ankle_events

        return split_events(ankle_events(recording))
    if sensor == "lumbar":
        from gaitlib.events.lumbar import lumbar_events

        return split_events(lumbar_events(recording, method=settings.method))
    from gaitlib.events.walker import walker_events

    return split_events(walker_events(recording, footfalls=settings.footfalls, imfs=settings.imfs))


def has_measures(recording: Recording, sensor: Sensor) -> bool:
    """Whether the signals say more about a stride than its events do."""
    return sensor != "insole" or _has_imu(recording, "foot") or _has_wrist(recording)


def sensor_measures(recording: Recording, strides: pd.DataFrame, sensor: Sensor, settings: Settings) -> pd.DataFrame:
    """Lengths, clearance, turning, arm swing: whatever the signals give, on the index of ``strides``."""
    measured = [strides[[]]]
    place = "ankle" if sensor == "ankle" else "foot"
    if sensor == "lumbar":
        from gaitlib.measures.lumbar import lumbar_measures

        listed = recording.labels.get("height_m")
        height_m = float(listed) if isinstance(listed, Real) and np.isfinite(float(listed)) else settings.height_m
        measured.append(lumbar_measures(recording, strides, height_m=height_m))
    elif sensor == "walker":
        from gaitlib.measures.walker import walker_measures

        measured.append(walker_measures(recording, strides))
    elif sensor != "insole" or _has_imu(recording, place):
        from gaitlib.measures.spatial import spatial_measures

        measured.append(spatial_measures(recording, strides, place=place))
    if _has_wrist(recording):
        from gaitlib.measures.wrists import wrist_measures

        measured.append(wrist_measures(recording, strides))
    return pd.concat(measured, axis="columns")


def _has_imu(recording: Recording, place: str) -> bool:
    return any(recording.has(f"{side}_{place}", "acc") and recording.has(f"{side}_{place}", "gyr") for side in SIDES)


def _has_wrist(recording: Recording) -> bool:
    return any(recording.has(f"{side}_wrist", "gyr") for side in SIDES)
