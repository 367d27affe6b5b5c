"""When a swing leaves the ground and when it lands, for a sensor on the foot or at the ankle."""

import numpy as np

from gaitlib.events.swings import Swings
from gaitlib.recording import Recording
from gaitlib.signals.spans import Spans

__all__: list[str] = []

#: A shock counts as an impact if it is this many times the jolting of the swing before it.
IMPACT_RATIO = 5.0
#: An impact begins where the shock reaches this share of its peak.
ONSET_SHARE = 0.3


def lift_off(rate: np.ndarray, rate_hz: float, swings: Swings, *, share: float) -> np.ndarray:
    """Where the backward rotation of the push-off has dropped to ``share`` of its peak; NaN if none is seen."""
    reach = np.maximum(swings.last - swings.first, 0.3 * rate_hz)
    push_off = Spans(np.maximum(swings.rest_before, swings.first - reach), swings.first + 1, len(rate))
    peak = push_off.min(rate)
    found = push_off.falls_to(rate, share * peak, backwards=True)
    # Lost samples are zeros here, and the edge of a gap is no toe-off.
    seen = (peak < 0) & (push_off.first + push_off.counts > 2) & (rate[swings.first] != 0)
    return np.where(seen & (rate[np.nan_to_num(found).astype(int) + 1] != 0), found, np.nan)


def landing(recording: Recording, site: str, rate: np.ndarray, swings: Swings, *, lead_s: float) -> np.ndarray:
    """Heel-on: the end of the forward rotation, but no later than the impact and at most ``lead_s`` before it.

    A healthy heel touches as the forward rotation ends. A paretic foot may hover long after that, and a foot that
    lands on its toes goes on turning forward as the heel sinks; the impact gives those away.
    """
    rate_hz, length = recording.rate_hz, len(rate)
    end = Spans(swings.last - 0.03 * rate_hz, swings.last + 0.05 * rate_hz, length)
    reversal = end.falls_to(rate, np.zeros(len(swings.last)))
    reversal = np.where(np.isnan(reversal), swings.last, np.maximum(reversal, swings.middle))
    stance = np.append(swings.first[1:], np.inf) - swings.last
    impact = _impact(recording, site, swings, swings.last + np.minimum(0.35 * stance, 0.45 * rate_hz))
    return np.where(np.isnan(impact), reversal, np.clip(reversal, impact - lead_s * rate_hz, impact))


def _impact(recording: Recording, site: str, swings: Swings, stop: np.ndarray) -> np.ndarray:
    """The onset of the largest shock after mid-swing, from the accelerometer or else the gyroscope; NaN for none."""
    window = Spans(swings.middle, stop, len(recording))
    samples = np.clip(window.samples, 1, len(recording) - 2)
    shock = np.zeros(len(recording))
    for name in recording.names(site, "acc" if recording.has(site, "acc") else "gyr"):
        values = recording[name]
        shock[samples] += (values[samples - 1] - 2 * values[samples] + values[samples + 1]) ** 2
    shock[samples] = np.sqrt(np.nan_to_num(shock[samples]))
    peak = window.max(shock)
    onset = window.falls_to(-shock, -ONSET_SHARE * peak)
    before = Spans(swings.middle, onset - 1, len(recording))
    return np.where((before.counts > 1) & (peak > IMPACT_RATIO * before.mean(shock)), onset, np.nan)
