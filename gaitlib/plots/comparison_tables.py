"""The tables of the validation and asymmetry reports as they are shown: named in words, estimates with intervals."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from gaitlib.plots.style import label
from gaitlib.stats.groups import format_p
from gaitlib.words import counted

__all__ = [
    "agreement_overview",
    "first_few",
    "foot_sentence",
    "mean_and_sd",
    "ratio_name",
    "reliability_overview",
    "remedy_name",
    "separation_sentences",
    "tests_overview",
    "verdict_sentence",
    "words",
]

VERDICTS = {
    "agrees": "agrees with the reference on",
    "probably agrees": "probably agrees on",
    "disagrees": "disagrees on",
    "too few to judge": "cannot be judged, for want of data, on",
}


def words(measure: str) -> str:
    """A measure's name without its unit, except where a phase in seconds would read as the same in percent."""
    return label(measure).split(" (")[0] + (" time" if measure in ("stance_s", "swing_s", "double_support_s") else "")


def unit(measure: str) -> str:
    return label(measure).partition(" (")[2].removesuffix(")")


def error_unit(measure: str) -> tuple[float, str]:
    """The factor and the unit in which a measure's differences are shown."""
    return {"s": (1000, "ms"), "m": (100, "cm"), "%": (1, "points")}.get(unit(measure), (1, unit(measure)))


def ratio_name(column: str) -> str:
    """``swing_pct_folded`` is "Folded swing ratio"."""
    measure, _, kind = column.rpartition("_")
    return f"Folded {words(measure).lower()} ratio" if kind == "folded" else f"{words(measure)} ratio"


def remedy_name(remedy: str, sigma: float = np.nan) -> str:
    """A remedy of `held_out_errors` as it follows a figure in a sentence."""
    less = "with less smoothing" + (f" (sigma {sigma:g})" if np.isfinite(sigma) else "")
    return {"none": "uncorrected", "constant": "with a constant", "speed": "corrected by speed"}.get(remedy, less)


def _interval(value: float, low: float, high: float, digits: int) -> str:
    if np.isnan(value):
        return ""
    return f"{value:z.{digits}f}" + (f" ({low:z.{digits}f}, {high:z.{digits}f})" if np.isfinite(low + high) else "")


def mean_and_sd(ratios: pd.Series) -> str:
    """Ratios as "mean ± SD", or as much of that as their number allows."""
    return " ± ".join(f"{value:.3f}" for value in (ratios.mean(), ratios.std()) if np.isfinite(value))


def agreement_overview(agreement: pd.DataFrame) -> pd.DataFrame:
    """Rows of `agreement_table`, with times in ms."""
    rows = []
    for row in agreement.itertuples():
        scale, name = error_unit(row.measure)
        digits = 1 if scale > 1 else 2
        limits = f"{scale * row.lower:z.{digits}f} to {scale * row.upper:z.{digits}f}"
        rows.append(
            {
                "Measure": f"{words(row.measure)} ({name})",
                "Foot": row.side,
                "n": row.n,
                "Bias (95 % CI)": _interval(scale * row.bias, scale * row.bias_low, scale * row.bias_high, digits),
                "Limits": limits if np.isfinite(row.lower) else "",
                "MAE": f"{scale * row.mae:.{digits}f}",
                "ICC(2,1) (95 % CI)": _interval(row.icc, row.icc_low, row.icc_high, 3),
                "Tolerance": f"±{scale * row.tolerance:.{digits}f}",
                "Verdict": row.verdict,
            }
        )
    return pd.DataFrame(rows)


def verdict_sentence(agreement: pd.DataFrame) -> str:
    """The verdicts of some rows of `agreement_table`, as the end of a sentence about the sensor."""
    chosen = {phrase: agreement.loc[agreement["verdict"] == verdict, "measure"] for verdict, phrase in VERDICTS.items()}
    return "; it ".join(f"{phrase} {listed(map(words, names))}" for phrase, names in chosen.items() if len(names))


def foot_sentence(agreement: pd.DataFrame) -> str:
    """Where one foot of a level of `agreement_table` has a worse verdict than both together; empty if nowhere.

    Errors of opposite sign cancel in the mean of both feet. In step time they always do, two steps being a stride.
    """
    judged = agreement[agreement["verdict"] != "too few to judge"]
    rank = judged["verdict"].map(list(VERDICTS).index)
    together = rank.where(judged["side"] == "both").groupby(judged["measure"]).transform("max")
    worse = judged[rank > together]
    parts = [
        f"{VERDICTS[verdict]} {listed(f'{row.side} {words(row.measure)}' for row in rows.itertuples())}"
        for verdict, rows in worse.groupby("verdict")
    ]
    return f"Foot by foot the sensor does worse: it {'; it '.join(parts)}." if parts else ""


def first_few(names: Iterable[str], most: int = 12) -> str:
    """Recordings or subjects for a note: "a, b and 7 more"."""
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def listed(names: Iterable[str]) -> str:
    """Names in lower case, as "a, b and c"."""
    *others, last = (name.lower() for name in names)
    return f"{', '.join(others)} and {last}" if others else last


def reliability_overview(reliability: pd.DataFrame) -> pd.DataFrame:
    """Rows of `reliability_table`, a measure's conditions together."""
    rows = [
        {
            "Measure": ratio_name(row.measure),
            "Condition": row.condition,
            "Subjects": row.subjects,
            "Kind": f"ICC({row.icc_kind})",
            "ICC (95 % CI)": _interval(row.icc, row.icc_low, row.icc_high, 2),
            "MDC": f"{row.mdc:.3f}",
        }
        for _, conditions in reliability.groupby("measure", sort=False)
        for row in conditions.itertuples()
    ]
    return pd.DataFrame(rows)


def separation_sentences(tests: pd.DataFrame, measure: str) -> list[str]:
    """How well the leading ``measure`` tells the conditions apart, and which others lie within its interval."""
    best = tests[tests["measure"] == measure].dropna(subset="effect_size").sort_values("effect_size", key=abs)
    # Where every pair differs the weakest is the news, and otherwise the strongest.
    which, row = ("weakest", best.iloc[0]) if best["significant"].all() else ("strongest", best.iloc[-1])
    name = ratio_name(measure).lower()
    lead = f"The {name} separates the conditions best"
    if not row["significant"]:
        lead = f"No ratio differs significantly between the conditions. The {name} comes nearest"
    sentences = [
        f"{lead}: {f'in its {which} pair, ' if len(best) > 1 else ''}{row['second']} differs from {row['first']} "
        f"by {row['difference']:+.3f} (g = {row['effect_size']:.2f}, 95 % CI {row['effect_low']:.2f} to "
        f"{row['effect_high']:.2f}; corrected {format_p(row['p_adjusted'])}; {counted(row['n_first'], 'subject')})."
    ]
    others = tests[(tests["first"] == row["first"]) & (tests["second"] == row["second"])].drop(row.name)
    rivals = others.loc[others["effect_size"].abs() > min(abs(row["effect_low"]), abs(row["effect_high"])), "measure"]
    if row["significant"] and len(rivals):
        sentences.append(f"Its lead is not certain: that interval also reaches the {listed(map(ratio_name, rivals))}.")
    return sentences


def tests_overview(tests: pd.DataFrame) -> pd.DataFrame:
    """Paired tests of ratios from `compare_groups`, the smallest p first."""
    rows = [
        {
            "Measure": ratio_name(row.measure),
            "Conditions": f"{row.second} − {row.first}",
            "Subjects": row.n_first,
            "Difference (95 % CI)": _interval(row.difference, row.difference_low, row.difference_high, 3),
            "Hedges's g (95 % CI)": _interval(row.effect_size, row.effect_low, row.effect_high, 2),
            "Corrected p": format_p(row.p_adjusted).removeprefix("p ").removeprefix("= "),
        }
        for row in tests.dropna(subset="p").sort_values("p", kind="stable").itertuples()
    ]
    return pd.DataFrame(rows)
