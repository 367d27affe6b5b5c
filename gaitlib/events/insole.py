"""Gait events from the load under each foot."""

import numpy as np
import pandas as pd

from gaitlib.events.foot_flat import foot_flat, foot_flat_from_cells
from gaitlib.recording import SIDES, Recording
from gaitlib.settings import Method
from gaitlib.signals.filters import gaussian_smooth, lowpass
from gaitlib.signals.gaps import runs
from gaitlib.signals.spans import Spans
from gaitlib.tables import events_table

__all__ = ["insole_events"]

BLOCK_S = 0.25  # the envelopes are taken over blocks of this length ...
NEAR_BLOCKS, FAR_BLOCKS = 6, 120  # ... reaching 1.5 s for the stride at hand and 30 s for the walk around it
UNLOADED, LOADED = 0.25, 0.45  # hysteresis, as shares of the way from the lower envelope to the upper
HEEL_ON, TOE_OFF = 0.05, 0.09  # the default's thresholds, as shares of the stance's mean load
THESIS = 0.02  # what counts as "leaving zero" on the smoothed signal
SHORTEST_SWING_S, SHORTEST_STANCE_S = 0.08, 0.15
EDGE_S = 0.6  # how far from an edge its levels are looked for


def insole_events(
    recording: Recording, *, smoothing_ms: float = 25, method: Method = "default", lowpass_hz: float = 10
) -> pd.DataFrame:
    """Heel-on and toe-off from each foot's force or pressure cells; toe-on and heel-off where a sensor tells them.

    1. The smoothed load is scaled between its running lowest and highest values, which follows a drifting
       baseline and load left on in swing. Hysteresis splits it into stances and swings.
    2. Each edge is timed on the *unsmoothed* load, between samples, where it passes a small share of that stance's
       load above the level of the swing next to it.
    3. Toe-on and heel-off come from the low-passed gyroscope, else from heel and forefoot cells of a known layout.

    Verros times the edges where the *smoothed* load leaves zero, which lengthens stance as the smoothing grows.
    ``method="thesis"`` does that in step 2.
    """
    times = {}
    for side in SIDES:
        site = f"{side}_foot"
        if not (recording.has(site, "force") or recording.has(site, "pressure")):
            continue
        load = recording.load(site)
        edges = [np.empty((2, 0))]
        for first, stop in runs(np.isfinite(load)):
            found = _contacts(load[first:stop], recording.rate_hz, recording.offset + first, smoothing_ms, method)
            edges.append(first + found)
        heel_on, toe_off = np.concatenate(edges, axis=1)
        whole = np.isfinite(heel_on + toe_off)
        toe_on, heel_off = _inner_events(recording, site, heel_on[whole], toe_off[whole], lowpass_hz)
        samples = {"heel_on": heel_on, "toe_on": toe_on, "heel_off": heel_off, "toe_off": toe_off}
        times |= {(side, event): recording.time_at(values) for event, values in samples.items()}
    return events_table(dict(times.items()))


def _inner_events(
    recording: Recording, site: str, heel_on: np.ndarray, toe_off: np.ndarray, lowpass_hz: float
) -> tuple[np.ndarray, np.ndarray]:
    if recording.has(site, "gyr"):
        gyr = lowpass(recording.stack(site, "gyr"), recording.rate_hz, cutoff_hz=lowpass_hz)
        return foot_flat(gyr, recording.rate_hz, heel_on, toe_off)
    layout = recording.layout.get(site)
    if layout is not None and len(layout) == len(recording.names(site, "pressure")):
        return foot_flat_from_cells(recording.stack(site, "pressure"), np.asarray(layout), heel_on, toe_off)
    return np.empty(0), np.empty(0)


def _contacts(load: np.ndarray, rate_hz: float, offset: int, smoothing_ms: float, method: Method) -> np.ndarray:
    """Heel-on and toe-off of each stance of an unbroken stretch; NaN for an edge that lies outside it."""
    length = len(load)
    if length < max(rate_hz / 2, 8):
        return np.empty((2, 0))
    smooth = gaussian_smooth(load, rate_hz, sigma_ms=smoothing_ms)
    level = _relative_load(load, smooth, rate_hz, offset)
    first, stop = _swings(level, rate_hz).T
    if not len(first):
        return np.empty((2, 0))

    # Swing i lies between stances i and i + 1. Its ends are set again on the unsmoothed load, so that none of the
    # windows below moves with the smoothing.
    reach = EDGE_S * rate_hz
    before, after = np.append(0, stop[:-1]), np.append(first[1:], length)
    behind = Spans(np.maximum(before, first - reach), first, length)
    ahead = Spans(stop, np.minimum(after, stop + reach), length)
    swing = Spans(first, stop, length)
    lowest = swing.min(load)
    low = load[swing.samples] <= swing.spread(lowest + 0.15 * (np.minimum(behind.max(load), ahead.max(load)) - lowest))
    lift, land = np.fmax(swing.find(low), first), np.fmin(swing.find(low, last=True) + 1, stop)
    span = np.minimum(land - lift, reach)
    early = Spans(lift + 0.15 * span, lift + 0.6 * span, length).mean(load)
    late = Spans(land - 0.6 * span, land - 0.15 * span, length).mean(load)
    leaving = Spans(np.maximum(np.append(0, land[:-1]), lift - reach), lift, length).mean(load)
    landing = Spans(land, np.minimum(np.append(lift[1:], length), land + reach), length).mean(load)

    signal, on, off = (smooth, THESIS, THESIS) if method == "thesis" else (load, HEEL_ON, TOE_OFF)
    window = Spans(first - 1, stop + 1, length)
    toe_off = window.falls_to(signal, early + off * (leaving - early))
    heel_on = window.falls_to(signal, late + on * (landing - late), backwards=True)
    middle = (lift + land) / 2  # heavy smoothing can close a short swing before it reaches the threshold
    toe_off = np.where(first > 0, np.where(np.isnan(toe_off), middle - 0.5, toe_off), np.nan)
    heel_on = np.where(stop < length, np.where(np.isnan(heel_on), middle + 0.5, heel_on), np.nan)
    return np.array([np.append(np.nan, heel_on), np.append(toe_off, np.nan)])


def _relative_load(load: np.ndarray, smooth: np.ndarray, rate_hz: float, offset: int) -> np.ndarray:
    """The load from 0 at its lower envelope to 1 at its upper; NaN where it varies too little to be stepping."""
    block = max(round(BLOCK_S * rate_hz), 2)
    starts = np.unique(np.append(0, np.arange(-offset % block, len(load), block)))
    counts = np.diff(starts, append=len(load))
    floor = _around(np.minimum.reduceat(smooth, starts), NEAR_BLOCKS).min(axis=1)
    top = _around(np.maximum.reduceat(smooth, starts), NEAR_BLOCKS).max(axis=1)
    height = top - floor
    # Sample-to-sample roughness stands for the noise: a sensor at rest varies by no more than a few times that.
    roughness = np.add.reduceat(np.abs(np.diff(load, 2, prepend=load[0], append=load[-1])), starts) / counts
    noise = _around(roughness, NEAR_BLOCKS).mean(axis=1)
    usual = _around(_around(height, 2 * NEAR_BLOCKS + 1).min(axis=1), FAR_BLOCKS).max(axis=1)
    stepping = (height > 4 * noise) & (height > 0.3 * usual) & (height > 0.35 * top)
    return (smooth - np.repeat(floor, counts)) / np.repeat(np.where(stepping, height, np.nan), counts)


def _around(values: np.ndarray, reach: int) -> np.ndarray:
    """Each value with its ``reach`` neighbours on either side, as rows."""
    return np.lib.stride_tricks.sliding_window_view(
        values[np.clip(np.arange(-reach, len(values) + reach), 0, len(values) - 1)], 2 * reach + 1
    )


def _swings(level: np.ndarray, rate_hz: float) -> np.ndarray:
    """(first, stop) of the stretches between loaded ones in which the foot is really unloaded."""
    spans = runs(~(level > LOADED))
    if len(spans) > 1:  # a knock in mid-swing is no stance
        apart = spans[1:, 0] - spans[:-1, 1] >= SHORTEST_STANCE_S * rate_hz
        unloaded = Spans(*spans.T, len(level)).min(level) < UNLOADED
        apart |= ~(unloaded[1:] & unloaded[:-1])
        spans = np.column_stack([spans[np.append(True, apart), 0], spans[np.append(apart, True), 1]])
    if not len(spans):
        return spans
    unloaded = Spans(*spans.T, len(level)).min(level) < UNLOADED
    return spans[unloaded & (spans[:, 1] - spans[:, 0] >= SHORTEST_SWING_S * rate_hz)]
