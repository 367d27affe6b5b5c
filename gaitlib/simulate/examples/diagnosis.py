"""Eleven simulated people with Parkinson's disease and twelve with hydrocephalus walk 10 m, most of them twice.

The groups differ on average as the clinic describes them, and overlap widely: hydrocephalus is slower, flatter-footed
and more variable, Parkinson's disease is more lopsided.
"""

from functools import partial
from pathlib import Path

import numpy as np

from gaitlib.io.write import write
from gaitlib.simulate.example_file import ExampleFile
from gaitlib.simulate.insole import simulate_insoles
from gaitlib.simulate.insole_load import Loading
from gaitlib.simulate.schedule import Gait

__all__ = ["files"]

SEED = 5
DISTANCE_M = 10.0
GROUPS = ["PD"] * 11 + ["NPH"] * 12
#: As in the Verros thesis, a few people have one walk or three.
WALKS = {4: 1, 9: 3, 15: 3, 20: 1}
#: Per group: mean impairment from 0 to 1, extra stance (%), and the typical departure of the swing ratio from 1.
TRAITS = {"control": (0.05, 0.0, 0.015), "PD": (0.42, 0.0, 0.07), "NPH": (0.58, 1.5, 0.03)}


def files() -> list[ExampleFile]:
    """A row per walk."""
    found = []
    for person, group in enumerate(GROUPS, start=1):
        for trial in range(1, WALKS.get(person, 2) + 1):
            name = f"D{person:02d}_{trial}"
            path = f"example_data/diagnosis/{name}.parquet"
            row: dict[str, object] = {"id": name, "path": path, "subject": f"D{person:02d}", "study": "diagnosis"}
            row |= {"group": group, "condition": "usual", "trial": f"{trial:02d}"}
            found.append(ExampleFile(row, partial(_write, path, person, group, trial)))
    return found


def walker(
    group: str, traits: np.random.Generator, day: np.random.Generator, change: float = 0
) -> tuple[Gait, Loading]:
    """A person of a group, drawn from ``traits``, on one ``day``, with ``change`` added to their impairment."""
    usual, stance_pct, asymmetry = TRAITS[group]
    impairment = float(np.clip(traits.normal(usual, 0.08 if group == "control" else 0.16) + change, 0, 1))
    speed_m_s = (1.25 - 0.75 * impairment) * traits.lognormal(0, 0.1) * day.lognormal(0, 0.02)
    shuffling = float(np.clip(0.8 * impairment + traits.normal(0, 0.1), 0, 0.9))
    gait = Gait(
        speed_m_s=speed_m_s,
        stride_time_s=(1.08 + 0.25 * impairment) * traits.lognormal(0, 0.07) * day.lognormal(0, 0.015),
        stance_pct=62 + 7 * impairment + stance_pct + traits.normal(0, 1.3) + day.normal(0, 0.3),
        variability_pct=(1.8 + 3.5 * impairment) * traits.lognormal(0, 0.25),
        swing_ratio=np.exp(traits.choice([-1, 1]) * asymmetry * traits.gamma(2, 0.5) + day.normal(0, 0.01)),
        shuffling=shuffling,
    )
    heel, midfoot, forefoot, toes, lateral = traits.lognormal(0, 0.2, 5) * day.lognormal(0, 0.03, 5)
    loading = Loading(
        mass_kg=traits.uniform(55, 95),
        peaks=traits.lognormal(0, 0.2),
        push_off=(1 - 0.5 * impairment) * traits.lognormal(0, 0.2),
        heel=heel,
        midfoot=midfoot,
        forefoot=forefoot,
        toes=toes,
        lateral=lateral,
    )
    return gait, loading


def _write(path: str, person: int, group: str, trial: int, folder: Path) -> None:
    traits, day = np.random.default_rng([SEED, person]), np.random.default_rng([SEED, person, trial])
    gait, loading = walker(group, traits, day)
    walk = simulate_insoles(
        seed=int(day.integers(2**31)),
        duration_s=DISTANCE_M / gait.speed_m_s,
        gait=gait,
        loading=loading,
        imu=False,
        drift=traits.uniform(0, 0.02),
        residual_load=traits.uniform(0, 0.03),
    )
    write(walk.recording, folder / path)
