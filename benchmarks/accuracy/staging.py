"""The recommended staging model on PhysioNet's gaitpdb, and whether averaging a person's walks leaks the stage.

GAITLIB_DATA names the folder that holds ``gaitpdb``.
"""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import gaitlib as gl
from gaitlib.io.manifest import read_manifest
from gaitlib.io.scan import scan_folder
from gaitlib.io.source import load, sources
from gaitlib.io.write import write_table
from gaitlib.learn.cohort import Cohort
from gaitlib.learn.metrics import pooled_metrics
from gaitlib.learn.splits import make_splits
from gaitlib.learn.staging_model import TwoStepOrdinal
from gaitlib.learn.staging_people import gather_people
from gaitlib.learn.validation import cross_validate
from gaitlib.measures.features import recording_features

SPLITS = 20


def measured(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The summary and the features of every walk."""
    with TemporaryDirectory() as scratch:
        write_table(scan_folder(folder), Path(scratch) / "manifest.csv")
        manifest = read_manifest(Path(scratch) / "manifest.csv")
    summaries, features = [], {}
    for source in sources(manifest):
        recording = load(source)
        walk = gl.analyse(recording)
        summaries.append(walk.summary)
        features[source.id] = recording_features(recording, walk)
    return pd.concat(summaries, ignore_index=True), pd.DataFrame(features).T.rename_axis("recording")


def balanced_accuracy(features: pd.DataFrame, cohort: Cohort, seed: int) -> float:
    splits = make_splits(cohort, "k_fold", folds=10, repeats=1, seed=seed)
    run = cross_validate("recommended", TwoStepOrdinal(), features, cohort, splits)
    return pooled_metrics(run.predictions, cohort.classes)["balanced_accuracy"]


def main() -> None:
    summary, features = measured(Path(os.environ["GAITLIB_DATA"]).resolve() / "gaitpdb")
    people = gather_people(summary, features, "hoehn_yahr")
    cohort, averaged = people.cohort, people.features
    usual = features.loc[averaged.index, averaged.columns]
    alike = [cohort.rows["study"].to_numpy(), people.row_of.value_counts()[averaged.index].to_numpy() > 1]

    def placebo(seed: int) -> pd.DataFrame:
        """What averaging changed, swapped between people of a study who did further walks."""
        change, random = (averaged - usual).to_numpy(copy=True), np.random.default_rng(seed)
        for members in usual.groupby(alike).indices.values():
            change[members] = change[random.permutation(members)]
        return usual + change

    print(cohort.counts().to_string(index=False))
    for name, table in {"all walks": lambda _: averaged, "usual walk": lambda _: usual, "placebo": placebo}.items():
        scores = pd.Series([balanced_accuracy(table(seed), cohort, seed) for seed in range(SPLITS)])
        print(f"{name}: balanced accuracy {scores.mean():.3f} (SD {scores.std():.3f}) over {SPLITS} 10-fold splits")


if __name__ == "__main__":
    main()
