"""The parameters of the ADS model that traffic and prediction errors can supply."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from dapsmon.risk.job import NotNegative, Positive, Probability, Signed, Study, key
from dapsmon.risk.jobs.shared import BoxConfig, fit_plot, read_sample
from dapsmon.risk.models.ads import REFERENCE_INTERVAL_MIN, Denominator
from dapsmon.risk.models.common import Floats
from dapsmon.risk.models.fitting import (
    DoubleExponential,
    fit_double_exponential,
    fit_spacing,
    share_within_cutoff,
)
from dapsmon.risk.result import Plot, Result
from dapsmon.risk.traffic.columns import MS_PER_MIN, SECONDS_PER_HOUR
from dapsmon.risk.traffic.fixes import FixTable
from dapsmon.risk.traffic.in_trail import find_pairs
from dapsmon.risk.traffic.source import Band


class AdsConfig(BoxConfig):
    S_min_nm: Positive = key(50.0, "Distance minimum")
    L_nm: Positive = key(280.0, "Spacings more than this above the minimum carry no risk")
    mu_nm: Positive | None = key(
        None, "Scale of the spacings above the minimum; fitted from traffic if not given"
    )
    rho: Probability = key(0.757, "Share of pairs within S_min + L; fitted from traffic if not given")
    lambda_nm: Positive = key(3.34, "Scale of the navigation error (RNP / 2.996)")
    m16_nm: Signed = key(-1.50, "Bias of a 16-minute prediction; fitted from prediction_errors if not given")
    gamma16_nm: Positive = key(1.52, "Scale of the error of a 16-minute prediction; fitted like m16_nm")
    k_kt: Positive = key(7.16, "Scale of the relative speed; fitted from traffic if not given")
    T_r_min: Positive = key(16.0, "Reporting interval")
    tau_min: NotNegative = key(4.0, "Delay of an intervention")
    v_x_kt: Positive = key(35.0, "Mean absolute relative speed along track")
    v_y_kt: NotNegative = key(20.0, "Mean absolute relative speed across track")
    P_y0: Probability = key(0.02, "Probability of lateral overlap on one route (0.0048 for RNP 10)")
    P_z0: Probability = key(0.41, "Probability of vertical overlap on one level")
    bias_sign: Literal[1, -1] = key(1, "1 follows the source's closed forms, -1 its defining integrals")
    denominator: Denominator = key("minimum", 'Divide by S_min ("minimum") or by v_x T_r ("kinematic")')
    prediction_errors: Path | None = key(None, "Table of along-track prediction errors, in a column error_nm")
    prediction_interval_min: Positive | None = key(None, "The interval over which those errors arose")
    speed_pair_gap_min: Positive = key(60.0, "k_kt is fitted to pairs at most this far apart")
    fl_band: Band | None = key(None, "Lowest and highest flight level to use; all if not given")
    segment: tuple[str, str] | None = key(None, "Study only the way between these two fixes")

    @model_validator(mode="after")
    def _errors_have_an_interval(self) -> Self:
        if self.prediction_errors and not self.prediction_interval_min:
            raise ValueError("prediction_errors needs prediction_interval_min")
        return self


@dataclass(frozen=True)
class Fit:
    """One sample, and how it gives those of its keys that the user left open."""

    what: str
    keys: list[str]
    sample: Floats
    estimate: Callable[[Floats], dict[str, float]]
    plot: Callable[[dict[str, float]], Plot]


@dataclass(frozen=True)
class _PairSamples:
    spacings_nm: Floats
    speed_differences_kt: Floats
    period_s: tuple[float, float] | None
    dropped: Counter[str]


def _pair_samples(config: AdsConfig, table: FixTable) -> _PairSamples:
    pairs = find_pairs(table, config.fl_band, config.segment)
    traversals = pairs.traversals
    speed_kt = traversals.lengths_nm() / traversals.hours
    pairs = pairs.keep_unless(pairs_without_segment_length=pairs.either(~(speed_kt > 0)))
    alike = pairs.keep_unless(
        pairs_too_far_apart_to_fit_k=pairs.entry_gap_ms > config.speed_pair_gap_min * MS_PER_MIN,
        pairs_too_unlike_in_airspeed_to_fit_k=np.abs(pairs.airspeed_difference_kt()) > 0,
    )
    return _PairSamples(
        # Rounded, so that a pair exactly at the minimum is not put below it.
        np.round(pairs.gaps_s()[0] / SECONDS_PER_HOUR * speed_kt[pairs.leader], 6),
        speed_kt[alike.follower] - speed_kt[alike.leader],
        traversals.period_s,
        alike.dropped,
    )


def _spacing_fit(config: AdsConfig, spacings_nm: Floats) -> Fit:
    low, span = config.S_min_nm, config.L_nm

    def estimate(sample: Floats) -> dict[str, float]:
        if config.mu_nm is not None:
            return {"rho": share_within_cutoff(sample, low, span)}
        fit = fit_spacing(sample, low, span)
        return {"mu_nm": fit.mu_nm, "rho": fit.rho}

    def plot(values: dict[str, float]) -> Plot:
        mu = values["mu_nm"]
        area = span if mu == math.inf else -mu * math.expm1(-span / mu)
        inside = spacings_nm[spacings_nm <= low + span]
        return fit_plot(
            "Spacing of in-trail pairs",
            "Spacing (NM)",
            inside,
            lambda s: np.exp((low - s) / mu) / area,
            (low, low + span),
        )

    return Fit("spacings", _open_keys(config, "mu_nm", "rho"), spacings_nm, estimate, plot)


def _speed_fit(config: AdsConfig, differences_kt: Floats) -> Fit:
    what = "ground speed differences"

    def plot(values: dict[str, float]) -> Plot:
        density = DoubleExponential(0, values["k_kt"]).density
        return fit_plot(
            "Relative speed of in-trail pairs", "Follower less leader (kt)", differences_kt, density
        )

    def estimate(sample: Floats) -> dict[str, float]:
        return {"k_kt": fit_double_exponential(sample, centred=True, what=what).scale}

    return Fit(what, _open_keys(config, "k_kt"), differences_kt, estimate, plot)


def _prediction_fit(config: AdsConfig, errors_nm: Floats, interval_min: float) -> Fit:
    what, to_16 = "prediction errors", REFERENCE_INTERVAL_MIN / interval_min

    def estimate(sample: Floats) -> dict[str, float]:
        bias = config.m16_nm if config.given("m16_nm") else 0.0
        fit = fit_double_exponential(sample * to_16 - bias, centred=config.given("m16_nm"), what=what)
        return {"m16_nm": fit.location + bias, "gamma16_nm": fit.scale}

    def plot(values: dict[str, float]) -> Plot:
        density = DoubleExponential(values["m16_nm"] / to_16, values["gamma16_nm"] / to_16).density
        return fit_plot(
            f"Error of a {interval_min:g}-minute prediction", "Along track (NM)", errors_nm, density
        )

    return Fit(what, _open_keys(config, "m16_nm", "gamma16_nm"), errors_nm, estimate, plot)


def _open_keys(config: AdsConfig, *names: str) -> list[str]:
    return [name for name in names if not config.given(name)]


def plan_fits(config: AdsConfig, study: Study, result: Result) -> list[Fit]:
    fits = []
    if (table := config.load_fix_table(study)) is not None:
        depends_on = config.traffic_key, config.fl_band, config.segment, config.speed_pair_gap_min
        samples = study.once("pairs", depends_on, lambda: _pair_samples(config, table))
        config.note_track_problems(study, result)
        below = samples.spacings_nm < config.S_min_nm
        result.period_s = samples.period_s
        result.dropped.update(samples.dropped, pairs_below_the_minimum=int(below.sum()))
        result.add("n_pairs", "In-trail pairs at or above the minimum", int((~below).sum()))
        result.add("n_pairs_below_minimum", "In-trail pairs below the minimum", int(below.sum()))
        if below.any():
            result.notes.append(
                f"{below.sum():,} pairs were closer than the minimum. The model omits their risk."
            )
        fits += [
            _spacing_fit(config, samples.spacings_nm[~below]),
            _speed_fit(config, samples.speed_differences_kt),
        ]
    if config.prediction_errors and config.prediction_interval_min:
        errors = read_sample(config.prediction_errors, "error_nm", study, result)
        fits.append(_prediction_fit(config, errors, config.prediction_interval_min))
    result.notes += [
        f"The {fit.what} were not fitted, because the config gives their parameters."
        for fit in fits
        if not fit.keys
    ]
    return [fit for fit in fits if fit.keys]
