"""Collision-risk models as plain functions, and the parts from which a job is made.

A name is imported when it is first used, so importing this package costs nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dapsmon.risk.job import Example, Job, JobConfig, Study
    from dapsmon.risk.models.ads import AdsModel, longitudinal_ads_risk
    from dapsmon.risk.models.common import NotEstimableError
    from dapsmon.risk.models.fitting import DoubleExponential, LateralErrors
    from dapsmon.risk.models.lateral import LateralModel, RoutePassings, lateral_offset_risk
    from dapsmon.risk.models.time_separation import SpeedEffect, TimeModel, longitudinal_time_risk
    from dapsmon.risk.models.vertical import vertical_risk
    from dapsmon.risk.result import Listing, Plot, Result, Series
    from dapsmon.risk.traffic.source import TrafficConfig

__all__ = [
    "AdsModel",
    "DoubleExponential",
    "Example",
    "Job",
    "JobConfig",
    "LateralErrors",
    "LateralModel",
    "Listing",
    "NotEstimableError",
    "Plot",
    "Result",
    "RoutePassings",
    "Series",
    "SpeedEffect",
    "Study",
    "TimeModel",
    "TrafficConfig",
    "lateral_offset_risk",
    "longitudinal_ads_risk",
    "longitudinal_time_risk",
    "vertical_risk",
]

_HOMES = {
    "job": ("Example", "Job", "JobConfig", "Study"),
    "models.ads": ("AdsModel", "longitudinal_ads_risk"),
    "models.common": ("NotEstimableError",),
    "models.fitting": ("DoubleExponential", "LateralErrors"),
    "models.lateral": ("LateralModel", "RoutePassings", "lateral_offset_risk"),
    "models.time_separation": ("SpeedEffect", "TimeModel", "longitudinal_time_risk"),
    "models.vertical": ("vertical_risk",),
    "result": ("Listing", "Plot", "Result", "Series"),
    "traffic.source": ("TrafficConfig",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
