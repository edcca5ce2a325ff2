"""The job `longitudinal-ads`."""

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from dapsmon.errors import InputError
from dapsmon.risk.bootstrap import Interval, Values
from dapsmon.risk.examples.configs import ads_examples
from dapsmon.risk.job import Job, Study
from dapsmon.risk.jobs.ads_fits import AdsConfig, Fit, plan_fits
from dapsmon.risk.jobs.shared import RISK_AXIS, add_limit, build_model
from dapsmon.risk.models.ads import AdsModel, longitudinal_ads_risk
from dapsmon.risk.models.limits import Limit, find_limit
from dapsmon.risk.result import Plot, Result, Series

_FITTED = {
    "mu_nm": ("Spacing scale μ", "NM"),
    "rho": ("Share of pairs within the cut-off ρ", ""),
    "k_kt": ("Relative speed scale k", "kt"),
    "m16_nm": ("Prediction bias at 16 min", "NM"),
    "gamma16_nm": ("Prediction error scale at 16 min", "NM"),
}
_RISKS = {
    "N_ax_per_h": "Longitudinal risk",
    "N_ax_minimum_per_h": "Risk with D = S_min, as the source computes",
    "N_ax_kinematic_per_h": "Risk with D = v_x·T_r, the kinematic value",
}
# The result key of each limit, with its label, unit, parameter, and the range searched from the safe end.
_LIMITS = {
    "largest_T_r_min": ("Largest reporting interval that meets the target", "min", "T_r_min", 0.1, 240.0),
    "smallest_S_min_nm": ("Smallest distance minimum that meets the target", "NM", "S_min_nm", 2000.0, 1.0),
    "smallest_mu_nm": ("Smallest spacing scale μ that meets the target", "NM", "mu_nm", 1e6, 0.1),
}
_PUBLISHED_DELAYS_MIN = (4.0, 9.0)


def _risk_with(model: AdsModel, **changes: Any) -> float:
    return longitudinal_ads_risk(replace(model, **changes)).N_ax_per_h


def _limit(model: AdsModel, target: float, name: str, steps: int, also_try: float | None) -> Limit:
    *_, parameter, safe, risky = _LIMITS[name]
    tried = np.geomspace(safe, risky, steps).tolist()
    tried += [also_try] if also_try and also_try < math.inf else []
    return find_limit(
        lambda x: _risk_with(model, **{parameter: x}), target, sorted(tried, reverse=safe > risky)
    )


def _intervals(
    config: AdsConfig, model: AdsModel, fits: list[Fit], limits: Mapping[str, Limit]
) -> dict[str, Interval | None]:
    def redraw(fit: Fit) -> list[Values]:
        return config.bootstrap.refit(fit.what, len(fit.sample), lambda rows: fit.estimate(fit.sample[rows]))

    def figures(draws: tuple[Values, ...]) -> Values:
        if not all(draws):
            return {}
        values: dict[str, Any] = {k: draw[k] for fit, draw in zip(fits, draws, strict=True) for k in fit.keys}
        redrawn = replace(model, **values)
        found = {
            name: _limit(redrawn, config.tls_per_h, name, 6, limit.value) for name, limit in limits.items()
        }
        return (
            values | asdict(longitudinal_ads_risk(redrawn)) | {n: limit.value for n, limit in found.items()}
        )

    return config.bootstrap.intervals(map(figures, zip(*map(redraw, fits), strict=True)))


def _plots(model: AdsModel) -> list[Plot]:
    def curve(label: str, of: AdsModel, parameter: str, first: float, last: float) -> Series:
        x = np.linspace(first, last, 80).tolist()
        return Series(label, x, [_risk_with(of, **{parameter: value}) for value in x])

    def plot(title: str, x_label: str, parameter: str, curves: list[Series]) -> Plot:
        here = Series("This study", [getattr(model, parameter)], [_risk_with(model)], "points")
        return Plot(title, x_label, RISK_AXIS, [*curves, here], show_target=True)

    interval, minimum = model.T_r_min, model.S_min_nm
    by_interval = [
        curve(
            f"Delay {tau:g} min",
            replace(model, tau_min=tau),
            "T_r_min",
            min(1, interval),
            max(40, 1.5 * interval),
        )
        for tau in sorted({model.tau_min, *_PUBLISHED_DELAYS_MIN})
    ]
    by_delay = [
        curve(
            f"Interval {each:g} min", replace(model, T_r_min=each), "tau_min", 0, max(15, 1.5 * model.tau_min)
        )
        for each in (interval / 2, interval, interval * 1.5)
    ]
    by_minimum = [curve("Same spread of spacings", model, "S_min_nm", 0.4 * minimum, 1.6 * minimum)]
    return [
        plot("Risk against reporting interval", "Reporting interval (min)", "T_r_min", by_interval),
        plot("Risk against intervention delay", "Delay (min)", "tau_min", by_delay),
        plot("Risk against distance minimum", "Distance minimum (NM)", "S_min_nm", by_minimum),
    ]


def _fit_parameters(config: AdsConfig, study: Study, result: Result, fits: list[Fit]) -> dict[str, float]:
    fitted: dict[str, float] = {}
    for fit in fits:
        with result.attempt(f"or give {' and '.join(fit.keys)}"):
            estimate = fit.estimate(fit.sample)
            fitted |= {name: estimate[name] for name in fit.keys}
            result.caution_if_few(len(fit.sample), fit.what)
            result.resampling.append(f"{len(fit.sample):,} {fit.what} resampled and fitted again")
            if not study.in_sweep:
                result.plots.append(fit.plot(dict(config) | fitted))
        result.fitted |= {name: fitted.get(name) for name in fit.keys}
    if fitted.get("mu_nm") == math.inf:
        result.notes.append(
            "No finite μ fits, as the mean spacing is beyond mid-range. Spacings are taken as uniform."
        )
    return fitted


def run(config: AdsConfig, study: Study) -> Result:
    result = Result("N_ax_per_h")
    fits = plan_fits(config, study, result)
    fitted = _fit_parameters(config, study, result, fits)
    if config.mu_nm is None and "mu_nm" not in result.fitted:
        raise InputError(
            "mu_nm has no default: give it (--set mu_nm=VALUE) or fit it (--fixes TABLE); see --example"
        )

    risk: dict[str, float] = {}
    limits: dict[str, Limit] = {}
    intervals: dict[str, Interval | None] = {}
    if not result.not_estimable:
        model = build_model(AdsModel, config, fitted)
        risk = asdict(longitudinal_ads_risk(model))
        if risk["N_ax_per_h"] > 0 and not study.in_sweep:
            limits = {
                n: _limit(model, config.tls_per_h, n, 100, getattr(model, _LIMITS[n][2])) for n in _LIMITS
            }
            intervals = _intervals(config, model, fits, limits)
            result.plots[:0] = _plots(model)

    for name, label in _RISKS.items():
        result.add_risk(name, label, risk.get(name), intervals.get(name))
    result.add("Q", "Chance that a pair loses its gap, Q", risk.get("Q") or None, "", intervals.get("Q"))
    for name in result.fitted:
        label, unit = _FITTED[name]
        absent = "none (uniform)" if name in fitted else "not estimable"
        result.add(name, label, fitted.get(name), unit, intervals.get(name), absent)
    for name, (label, unit, *_) in _LIMITS.items() if not study.in_sweep else ():
        add_limit(result, name, label, limits.get(name), unit, intervals.get(name))
    if risk and risk["N_ax_per_h"] <= config.tls_per_h < risk["N_ax_kinematic_per_h"]:
        result.notes.append(
            "With the kinematic denominator, which the source calls proper, the target is exceeded."
        )
    return result


JOB = Job(
    "Longitudinal risk under a distance minimum with ADS position reports",
    AdsConfig,
    run,
    ads_examples,
    (
        "The model is that of Nagaoka, Amai and Sumiya (Electronic Navigation Research Institute).",
        "Navigation, prediction and speed errors are independent and double exponential.",
        "The bias and scale of the prediction error grow in proportion to the reporting interval.",
        "Spacings fall off exponentially from the minimum. Pairs closer than the minimum are left out.",
        "Each limit changes one parameter and holds the others, the spread of spacings among them.",
    ),
)
