"""Step length, stride length and turning from one sensor at the lower back."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gaitlib.recording import Recording
from gaitlib.signals.trunk import Trunk

__all__ = ["lumbar_measures"]

#: Leg length as a share of body height (Winter).
LEG_SHARE = 0.53
#: A pendulum leaves out the way made in double support; this is Zijlstra and Hof's factor for it.
PENDULUM_FACTOR = 1.25
POINTS = 48


def lumbar_measures(recording: Recording, strides: pd.DataFrame, *, height_m: float | None = None) -> pd.DataFrame:
    """Per stride: ``step_length_m`` (the step that ends it), ``stride_length_m`` and ``turn_deg`` (left positive).

    The vertical acceleration is integrated twice over each stride, which is taken to end at the height and vertical
    speed that it began with. The trunk's rise h in each of its two steps gives that step's length by the inverted
    pendulum, 1.25 × 2 √(2 l h − h²), with a leg length l of 0.53 body heights (Zijlstra and Hof 2003). It holds for
    level walking, not stairs. Lengths are empty without ``height_m``, and turning without a gyroscope.
    """
    result = pd.DataFrame(np.nan, strides.index, ["step_length_m", "stride_length_m", "turn_deg"])
    if strides.empty or (height_m is None and not recording.has("lumbar", "gyr")):
        return result
    trunk = Trunk(recording)
    start_s, end_s = strides["start_s"].to_numpy(float), strides["end_s"].to_numpy(float)
    first, last = trunk.plain_at(start_s), trunk.plain_at(end_s)
    whole = _none_between(trunk.lost, first, last)
    if height_m is not None:
        second_share = strides["step_time_s"].to_numpy(float) / (end_s - start_s)
        rises = _rises(trunk, first, last, second_share)
        leg_m = LEG_SHARE * height_m
        with np.errstate(invalid="ignore"):
            lengths = np.where(whole & (rises < leg_m / 2), 2 * np.sqrt(2 * leg_m * rises - rises**2), np.nan)
        result["step_length_m"] = PENDULUM_FACTOR * lengths[1]
        result["stride_length_m"] = PENDULUM_FACTOR * lengths.sum(axis=0)
    if recording.has("lumbar", "gyr"):
        heading = np.cumsum(trunk.yaw_rate, dtype=float) / trunk.rate_hz
        turn = _sample(heading, last - 0.5) - _sample(heading, first - 0.5)
        result["turn_deg"] = np.where(whole & _none_between(trunk.gyroscope[1], first, last), turn, np.nan)
    return result


def _none_between(lost: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    where = np.flatnonzero(lost)
    return np.searchsorted(where, first) == np.searchsorted(where, last)


def _sample(values: np.ndarray, at: np.ndarray) -> np.ndarray:
    below = at.astype(int).clip(0, len(values) - 2)
    return values[below] + (at - below) * (values[below + 1] - values[below])


def _rises(trunk: Trunk, first: np.ndarray, last: np.ndarray, second_share: np.ndarray) -> np.ndarray:
    """The trunk's rise and fall in metres in each stride's first and second step; NaN where they cannot be parted."""
    phase = (np.arange(POINTS)[:, None] + 0.5) / POINTS
    height = _sample(trunk.vertical, first + phase * (last - first))
    for _ in range(2):
        height = np.cumsum(height - height.mean(axis=0), axis=0)
    height *= ((last - first) / trunk.rate_hz / POINTS) ** 2
    second = phase > 1 - second_share
    rises = np.array(
        [
            height.max(0, where=step, initial=-np.inf) - height.min(0, where=step, initial=np.inf)
            for step in (~second, second)
        ]
    )
    return np.where(np.isfinite(rises).all(axis=0), rises, np.nan)
