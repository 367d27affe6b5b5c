"""Gait events from an IMU on each foot, with no pressure."""

import numpy as np
import pandas as pd

from gaitlib.events.contacts import landing, lift_off
from gaitlib.events.foot_flat import foot_flat
from gaitlib.events.swings import find_swings
from gaitlib.recording import SIDES, Recording
from gaitlib.tables import EVENTS, events_table

__all__ = ["foot_events"]

LONGEST_STANCE_S = 4.0
TOE_OFF_SHARE = 0.7
HEEL_ON_LEAD_S = 0.03


def foot_events(recording: Recording, *, reject: bool = True) -> pd.DataFrame:
    """Heel-on, toe-on, heel-off and toe-off from the gyroscope of one or both feet, mounted in any way.

    1. The sagittal rate is found (`gaitlib.signals.sagittal.sagittal_rate`), and the swings in it. Unless
       ``reject`` is off, each must pass the event order, the plausibility limits and a template match.
    2. Toe-off is where the rotation of the push-off collapses, just after its peak.
    3. Heel-on is where the swing's rotation ends, kept within 30 ms before the impact. An accelerometer, if there
       is one, shows the impact more sharply. Heel-on means first contact, whichever part of the foot makes it.
    4. Toe-on and heel-off are the two ends of the foot's rest, in stances of up to 4 s.

    Kuruvithadam et al. take the troughs on either side of the swing. The second of those is the foot slapping down,
    which comes after contact, and a flat or toe-first landing has none.
    """
    times: dict[tuple[str | None, str], np.ndarray] = {}
    for side in SIDES:
        site = f"{side}_foot"
        if not recording.has(site, "gyr"):
            continue
        rate, swings = find_swings(recording, site, reject=reject)
        if not len(swings.first):
            continue
        toe_off = lift_off(rate, recording.rate_hz, swings, share=TOE_OFF_SHARE)
        heel_on = landing(recording, site, rate, swings, lead_s=HEEL_ON_LEAD_S)
        stance = toe_off[1:] - heel_on[:-1]
        whole = (stance > 0) & (stance <= LONGEST_STANCE_S * recording.rate_hz)
        flat = foot_flat(recording.stack(site, "gyr"), recording.rate_hz, heel_on[:-1][whole], toe_off[1:][whole])
        for event, samples in zip(EVENTS, (heel_on, *flat, toe_off), strict=True):
            times[side, event] = recording.time_at(samples)
    return events_table(times)
