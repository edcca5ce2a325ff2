"""The job `vertical`."""

import math
from dataclasses import dataclass

import numpy as np

from dapsmon.errors import InputError
from dapsmon.risk.bootstrap import CountResampler, Interval, Values
from dapsmon.risk.examples.configs import vertical_examples
from dapsmon.risk.job import Job, Study
from dapsmon.risk.jobs import vertical_breakdown as breakdown
from dapsmon.risk.jobs import vertical_counts as counts
from dapsmon.risk.jobs.vertical_config import Counts, Part, VerticalConfig
from dapsmon.risk.jobs.vertical_counts import Exposure, TrackCount
from dapsmon.risk.models import vertical as model
from dapsmon.risk.models.common import Flags, Floats, NotEstimableError
from dapsmon.risk.result import Listing, Result

_FREQUENCIES = {
    "N_opp_per_h": "Opposite-direction passing frequency",
    "N_same_per_h": "Same-direction passing frequency",
    "N_cross_per_h": "Crossing frequency",
    "passing_index": "Passing index I",
    "crossing_allowance_per_h": "Crossing frequency that would bring I to 2.5",
}
_REPRESENTATIVE_RISK = "representative_N_az_per_h"
_YEAR_S = 365 * 86_400


@dataclass(frozen=True)
class _Crossings:
    per_h: float | None
    draws: Floats | None = None


def _figures(config: VerticalConfig, opposite: float, same: float, crossing: float | None) -> Values:
    if math.isnan(opposite + same):
        return {}
    figures = {"N_opp_per_h": opposite, "N_same_per_h": same, "N_cross_per_h": crossing}
    factors = {name: getattr(config, name) for name in ("P_z", "P_y0", "K_opp", "K_same", "K_cross")}
    try:
        risk = model.vertical_risk(opposite, same, crossing, **factors)
    except NotEstimableError:
        return figures
    return figures | {
        name: getattr(risk, name) for name in ("N_az_per_h", "passing_index", "crossing_allowance_per_h")
    }


def _estimate(
    config: VerticalConfig,
    exposure: Exposure,
    resampler: CountResampler,
    crossings: _Crossings,
    items: Flags | slice,
) -> tuple[Values, dict[str, Interval | None]]:
    total = exposure.total(items)
    if not total.flight_hours:
        return {}, {}
    opposite, same, _ = exposure.redrawn_frequencies(resampler, items)
    crossing = [crossings.per_h] * config.resamples if crossings.draws is None else crossings.draws.tolist()
    # A resample without passings is a true low end, not a failed fit.
    empty = {
        "N_az_per_h": 0.0,
        "passing_index": 0.0,
        "crossing_allowance_per_h": model.INDEX_LIMIT / model.CROSSING_WEIGHT,
    }
    draws = (
        _figures(config, *each) for each in zip(opposite[0].tolist(), same[0].tolist(), crossing, strict=True)
    )
    intervals = config.bootstrap.intervals({**empty, **draw} if draw else {} for draw in draws)
    if crossings.draws is None:
        intervals.pop("N_cross_per_h", None)
    return _figures(config, total.N_opp_per_h, total.N_same_per_h, crossings.per_h), intervals


def _count(config: VerticalConfig, study: Study) -> tuple[Exposure, TrackCount | None]:
    table, tracks = config.load_fix_table(study, tracks_suffice=True), config.load_tracks(study)
    levels = config.traffic_key, config.fl_band, config.level_step_ft
    exposure = None
    if table is not None:
        exposure = study.once("passings", levels, lambda: counts.from_fix_table(config, table))
    elif config.parts or config.has_counts:
        given = {name: getattr(config, name) for name in Counts.model_fields}
        exposure = counts.from_parts(
            config.parts or [Part.model_validate(given | {"flight_hours": config.flight_hours or 0})]
        )
    if tracks is None:
        if exposure is None:
            raise InputError(
                "there is nothing to assess: give --fixes, --tracks, or counts in a config; see --example"
            )
        return exposure, None
    traversals = exposure.traversals if exposure else None
    rules = (
        config.R_nm,
        config.lambda_xy_nm,
        config.same_route_nm,
        config.crossing_angle_deg,
        config.level_tolerance_ft,
    )
    count = study.once(
        "encounters",
        (levels, rules, config.tracks_key),
        lambda: counts.from_tracks(config, tracks, traversals),
    )
    return exposure or count.exposure, count


def _crossings(config: VerticalConfig, study: Study, count: TrackCount | None, result: Result) -> _Crossings:
    if count is None:
        return _Crossings(config.N_cross_per_h)
    config.note_track_problems(study, result)
    result.dropped |= count.exposure.dropped
    total, events = count.exposure.total(), len(count.crossings[config.R_nm][0])
    result.add("n_cross", f"Crossings within {config.R_nm:g} NM", events)
    result.add(
        "n_cross_direct",
        "Crossings within one aircraft diameter",
        len(count.crossings[config.lambda_xy_nm][0]),
    )
    if config.parts or config.has_counts or config.fixes or config.named_fixes:
        result.add("track_hours", "Flight time in the tracks, for crossings", total.flight_hours, "h")
        result.add("track_n_opp", "Opposite passings in the tracks, for comparison", total.n_opp)
        result.add("track_n_same", "Same-direction passings in the tracks, for comparison", total.n_same)
    if not count.shares_flights_with_table:
        result.notes.append(
            "Tracks and fix table share no flight_id, so a passing at a bend may count twice."
        )
    if not total.flight_hours:
        return _Crossings(config.N_cross_per_h)
    resampler = count.exposure.resampler(config)
    if not study.in_sweep:
        breakdown.add_crossing_detail(config, count, resampler, result)
    if config.N_cross_per_h is not None:
        return _Crossings(config.N_cross_per_h)
    result.notes.append(
        "N_cross is a screening estimate. Compare it across radii, and see the closest distances."
    )
    result.resampling.append(f"crossings: {resampler.method}")
    frequency = model.crossing_frequency(events, total.flight_hours, config.R_nm, config.lambda_xy_nm)
    result.fitted["N_cross_per_h"] = frequency
    return _Crossings(frequency, breakdown.redrawn_crossings(config, count, resampler, config.R_nm))


def _add_figures(result: Result, values: Values, intervals: dict[str, Interval | None], group: bool) -> None:
    prefix, suffix = ("representative_", ", representative regions") if group else ("", "")
    result.add_risk(
        f"{prefix}N_az_per_h", f"Vertical risk{suffix}", values.get("N_az_per_h"), intervals.get("N_az_per_h")
    )
    for name, label in _FREQUENCIES.items():
        if not (group and name == "N_cross_per_h"):
            absent = "unknown" if name == "N_cross_per_h" else "not estimable"
            unit = "/h" if name.endswith("_per_h") else ""
            result.add(prefix + name, label + suffix, values.get(name), unit, intervals.get(name), absent)


def _add_conditions(config: VerticalConfig, result: Result) -> None:
    indexes = [figure.value for name, figure in result.figures.items() if name.endswith("passing_index")]
    index = max((each for each in indexes if each is not None), default=None)
    tests = (
        ("Passing index I", index, model.INDEX_LIMIT, result.lower_bound is None),
        ("Pz(1000 ft)", config.P_z, model.P_Z_LIMIT, True),
        ("Py(0)", config.P_y0, model.P_Y0_LIMIT, True),
    )
    met = [
        None if value is None else False if value > limit else is_known or None
        for _, value, limit, is_known in tests
    ]
    rows = [
        {"condition": name, "value": value, "limit": limit, "met": answer}
        for (name, value, limit, _), answer in zip(tests, met, strict=True)
    ]
    columns = {"condition": "Condition", "value": "Value", "limit": "At most", "met": "Met"}
    result.listings = {
        "conditions": Listing("Conditions for a 1000 ft minimum", columns, rows),
        **result.listings,
    }
    overall = False if False in met else all(met) or None
    result.add("meets_conditions", "All conditions for a 1000 ft minimum met", overall, absent="undecided")
    if overall is False:
        failed = ", ".join(name for (name, *_), answer in zip(tests, met, strict=True) if answer is False)
        result.notes.append(f"A condition for a 1000 ft minimum is not met: {failed}.")


def run(config: VerticalConfig, study: Study) -> Result:
    exposure, track_count = _count(config, study)
    result = Result("N_az_per_h", period_s=exposure.period_s, dropped=exposure.dropped.copy())
    total, resampler = exposure.total(), exposure.resampler(config)
    only_frequencies = config.has_counts and config.flight_hours is None
    for name, label, unit in (
        ("n_opp", "Opposite-direction passings", ""),
        ("n_same", "Same-direction passings", ""),
        ("flight_hours", "Flight time in the level band", "h"),
    ):
        result.add(name, label, None if only_frequencies else getattr(total, name), unit, absent="not given")
    crossings = _crossings(config, study, track_count, result)
    if crossings.per_h is None:
        result.lower_bound = "crossings are unknown (give tracks, or N_cross_per_h)"

    values, intervals = _estimate(config, exposure, resampler, crossings, slice(None))
    if only_frequencies:
        values = _figures(config, config.N_opp_per_h or 0, config.N_same_per_h or 0, crossings.per_h)
    elif values:
        result.resampling.append(f"passings: {resampler.method}")
        crossed = len(track_count.crossings[config.R_nm][0]) if track_count else 0
        result.caution_if_few(total.n_opp + total.n_same + crossed, "passings")
    if "N_az_per_h" not in values:
        unseen = "no passing was seen, which does not show that none happens"
        result.cannot_estimate(unseen if values else "there is no flight time in the level band")
    _add_figures(result, values, intervals, group=False)

    if not study.in_sweep:
        breakdown.add_breakdown(config, exposure, resampler, result)
        if (values.get("N_opp_per_h") or values.get("N_same_per_h")) and "segments" not in exposure.groupings:
            whole = [("All traffic", values["N_opp_per_h"], values["N_same_per_h"])]
            result.plots.insert(0, breakdown.frequency_plot("direction", list(whole)))
    if (items := breakdown.representative_items(config, exposure, resampler, result)) is not None:
        _add_figures(result, *_estimate(config, exposure, resampler, crossings, items), group=True)
        result.add(
            "representative_flight_hours",
            "Flight time, representative regions",
            np.sum(exposure.hours[items]),
            "h",
        )
        result.judged = max(
            _REPRESENTATIVE_RISK, result.judged, key=lambda name: result.figures[name].value or 0
        )
    if result.period_s and result.period_s[1] - result.period_s[0] < 0.99 * _YEAR_S:
        result.notes.append("The traffic covers less than the year that a representative value should.")
    if config.level_step_ft != 1000:
        result.notes.append(
            f"Passings {config.level_step_ft} ft apart stand in for those under a 1000 ft minimum."
        )
    _add_conditions(config, result)
    return result


JOB = Job(
    "Passing frequencies on adjacent levels, and the vertical risk of a 1000 ft minimum",
    VerticalConfig,
    run,
    vertical_examples,
    (
        "The method is that of Amai and Nagaoka (Electronic Navigation Research Institute).",
        "Aircraft fly at constant speed between fixes, at the level recorded at the second fix.",
        "P_z and P_y0 are inputs. They are not measured here, and the risk is proportional to P_z.",
        "The crossing count is dapsmon's own definition. It takes closest distances to be uniform, "
        "which Fujita, Nagaoka and Amai found to underestimate in Japanese traffic.",
        "Where regions are given, the higher of the total and the representative risk is judged.",
    ),
)
