"""The rate at which a foot or shank pitches, from a gyroscope that is mounted in any way."""

import numpy as np

from gaitlib.recording import Recording
from gaitlib.signals.filters import gaussian_smooth
from gaitlib.signals.gaps import runs
from gaitlib.signals.orientation import remove_bias, unit
from gaitlib.signals.windows import block_starts, pooled

__all__ = ["sagittal_rate"]

BLOCK_S = 2.0
DECAY_BLOCKS = 3.0
REACH_BLOCKS = 12
#: Movement counts by its energy up to this rate and no further, so that cycling cannot outvote a shuffle next to it.
VIGOROUS_DEG_S = 40.0


def sagittal_rate(recording: Recording, site: str) -> np.ndarray:
    """Angular rate in deg/s about the medio-lateral axis of a foot or ankle site; the swing is positive.

    1. The axis is the one about which the sensor turns to and fro most. Rotation that keeps going one way is a
       turn and counts against it; with an accelerometer the axis is also kept level.
    2. The sign of a foot's axis comes from the first movement after each foot-flat, in which the heel rises.
       That of a shank's comes from the swing being briefer and faster than the stance.

    Both are found every 2 s from the 24 s on either side, the nearest counting most, so a sensor may be taken off
    and put back in another way. Away from walking the sign means nothing. Lost samples stay NaN.
    """
    gyr = recording.stack(site, "gyr")
    if len(gyr) < 2:
        return np.full(len(gyr), np.nan)
    remove_bias(gyr, recording.rate_hz, offset=recording.offset)
    lost = ~np.isfinite(gyr.sum(axis=1))
    gyr[lost] = 0
    starts = block_starts(len(gyr), recording.offset, max(round(BLOCK_S * recording.rate_hz), 1))
    counts = np.diff(starts, append=len(gyr))
    axes = _axes(gyr, starts, counts, _upward(recording, site, starts))
    rate = np.zeros(len(gyr))
    for i in range(3):
        rate += gyr[:, i] * np.repeat(axes[:, i], counts)
    smooth = gaussian_smooth(rate, recording.rate_hz, sigma_ms=20)
    strength = np.sqrt(np.add.reduceat(smooth * smooth, starts) / counts)
    if site.endswith("foot"):
        dead_band = np.repeat(np.maximum(0.4 * strength, 10), counts)
        votes = (
            _heel_rise_votes(smooth, dead_band, recording.rate_hz, starts) * np.minimum(strength, VIGOROUS_DEG_S) ** 2
        )
    else:
        votes = np.add.reduceat(smooth * smooth * smooth, starts) / np.maximum(strength, VIGOROUS_DEG_S) ** 3
    backwards = (_nearby(votes[:, None] * axes) * axes).sum(axis=1) < 0
    return np.where(lost, np.nan, rate * np.repeat(np.where(backwards, -1, 1), counts))


def _nearby(per_block: np.ndarray) -> np.ndarray:
    return pooled(per_block, decay=DECAY_BLOCKS, reach=REACH_BLOCKS)


def _upward(recording: Recording, site: str, starts: np.ndarray) -> np.ndarray:
    """Per block, the mean direction of the acceleration; zero where it is unknown."""
    if not recording.has(site, "acc"):
        return np.zeros((len(starts), 3))
    sums = np.column_stack(
        [np.add.reduceat(recording[name], starts, dtype=float) for name in recording.names(site, "acc")]
    )
    return unit(np.where(np.isfinite(sums).all(axis=1, keepdims=True), sums, 0))


def _axes(gyr: np.ndarray, starts: np.ndarray, counts: np.ndarray, up: np.ndarray) -> np.ndarray:
    """Per block, the main axis of rotation, pointing the same way as that of the block before."""
    scatter = np.empty((len(starts), 3, 3))
    for i, j in zip(*np.tril_indices(3), strict=True):
        scatter[:, i, j] = scatter[:, j, i] = np.add.reduceat(gyr[:, i] * gyr[:, j], starts) / counts
    strength = np.sqrt(np.trace(scatter, axis1=1, axis2=2))
    # A turn comes in bursts that all go one way, whose mean square is several times the square of their mean.
    net = pooled(np.add.reduceat(gyr, starts), decay=2, reach=1) / pooled(counts, decay=2, reach=1)[:, None]
    scatter -= 4 * net[:, :, None] * net[:, None, :]
    scatter /= np.maximum(strength, VIGOROUS_DEG_S)[:, None, None] ** 2
    level = np.eye(3) - up[:, :, None] * up[:, None, :]
    axes = np.linalg.eigh(_nearby(level @ scatter @ level))[1][:, :, -1]
    flips = np.where((axes[1:] * axes[:-1]).sum(axis=1) < 0, -1, 1)
    return axes * np.cumprod(np.append(1, flips))[:, None]


def _heel_rise_votes(rate: np.ndarray, dead_band: np.ndarray, rate_hz: float, starts: np.ndarray) -> np.ndarray:
    """Per block, how strongly the movements that follow a rest are negative."""
    rising, falling = runs(rate > dead_band), runs(rate < -dead_band)
    lobes, signs = np.concatenate([rising, falling]), np.repeat([1, -1], [len(rising), len(falling)])
    order = np.argsort(lobes[:, 0])
    order = order[lobes[order, 1] - lobes[order, 0] >= 0.04 * rate_hz]
    lobes, signs = lobes[order], signs[order]
    rest_s = np.minimum((lobes[:, 0] - np.append(0, lobes[:-1, 1])) / rate_hz, 0.4)
    block = np.searchsorted(starts, lobes[:, 0], side="right") - 1
    return np.bincount(block, -signs * rest_s**2, minlength=len(starts))
