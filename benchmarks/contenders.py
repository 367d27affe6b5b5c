"""One timed analysis of signals in memory. It runs in the contender's own environment, so it imports only that.

Usage: python contenders.py NAME SIGNALS.npz SECONDS. Prints the time and the strides found as JSON.
"""

import json
import sys
import time
import warnings

import numpy as np

Signals = dict[str, np.ndarray]  # per site, columns of acceleration (m/s2) and angular rate (deg/s)
AXES = [f"{kind}_{axis}" for kind in ("acc", "gyr") for axis in "xyz"]
HEIGHT_M, SENSOR_HEIGHT_M = 1.7, 0.97
WARM_UP_S = 180  # imports and just-in-time compilation are not timed


def gaitlib(signals: Signals, rate_hz: float) -> int:
    import gaitlib as gl

    channels = {f"{site}_{axis}": values[:, i] for site, values in signals.items() for i, axis in enumerate(AXES)}
    return len(gl.analyse(gl.Recording(channels, rate_hz), height_m=HEIGHT_M).strides)


def gaitmap(signals: Signals, rate_hz: float) -> int:
    """The steps of gaitmap's example pipeline. The signals are already in its axes."""
    import pandas as pd
    from gaitmap.event_detection import RamppEventDetection
    from gaitmap.parameters import SpatialParameterCalculation, TemporalParameterCalculation
    from gaitmap.preprocessing import align_dataset_to_gravity
    from gaitmap.stride_segmentation import BarthDtw
    from gaitmap.trajectory_reconstruction import StrideLevelTrajectory
    from gaitmap.utils.coordinate_conversion import convert_to_fbf

    data = {site: pd.DataFrame(values, columns=AXES) for site, values in signals.items()}
    rate = {"sampling_rate_hz": rate_hz}
    data = align_dataset_to_gravity(data, rate_hz)
    body = convert_to_fbf(data, left_like="left_", right_like="right_")
    strides = BarthDtw().segment(body, **rate).stride_list_
    events = RamppEventDetection().detect(body, strides, **rate).min_vel_event_list_
    path = StrideLevelTrajectory().estimate(data, events, **rate)
    TemporalParameterCalculation().calculate(events, **rate)
    spatial = SpatialParameterCalculation().calculate(events, path.position_, path.orientation_, **rate)
    return sum(map(len, spatial.parameters_.values()))


def mobgap(signals: Signals, rate_hz: float) -> int:
    import pandas as pd
    from mobgap.data import GaitDatasetFromData
    from mobgap.pipeline import MobilisedPipelineHealthy

    person = {"height_m": HEIGHT_M, "sensor_height_m": SENSOR_HEIGHT_M, "cohort": "HA"}
    data = {"walk": {"LowerBack": pd.DataFrame(signals["lumbar"], columns=AXES)}}
    dataset = GaitDatasetFromData(data, rate_hz, {"walk": person}, {"walk": {"measurement_condition": "free_living"}})
    return len(MobilisedPipelineHealthy().run(dataset[0]).per_stride_parameters_)


def skdh(signals: Signals, rate_hz: float) -> int:
    """Its rows are initial contacts, each of which starts a stride."""
    from skdh.context import PredictGaitLumbarLgbm
    from skdh.gait import GaitLumbar

    values = signals["lumbar"]
    given = {"time": 1.6e9 + np.arange(len(values)) / rate_hz, "accel": values[:, :3] / 9.81, "fs": rate_hz}
    found = PredictGaitLumbarLgbm().predict(**given)
    bouts = np.column_stack([found["Gait Bout Start Index"], found["Gait Bout Stop Index"]])
    result = GaitLumbar().predict(**given, gyro=np.radians(values[:, 3:]), height=HEIGHT_M, gait_bouts=bouts)
    return len(result["Bout N"])


def repeated(signals: Signals, samples: int) -> Signals:
    return {site: np.asfortranarray(values[np.arange(samples) % len(values)]) for site, values in signals.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    contender = {function.__name__: function for function in (gaitlib, gaitmap, mobgap, skdh)}[sys.argv[1]]
    source = dict(np.load(sys.argv[2]))
    hertz = float(source.pop("rate_hz"))
    contender(repeated(source, round(WARM_UP_S * hertz)), hertz)
    long, times = repeated(source, round(float(sys.argv[3]) * hertz)), list[float]()
    while len(times) < 5 and sum(times) < 10:
        started = time.perf_counter()
        found = contender(long, hertz)
        times.append(time.perf_counter() - started)
    print(json.dumps({"time_s": float(np.median(times)), "strides": found}))
