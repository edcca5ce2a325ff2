"""What a job hands back. Every output format is made from this."""

import contextlib
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from numpy.typing import ArrayLike

from dapsmon.risk.models.common import NotEstimableError

Cell: TypeAlias = str | float | bool | tuple[float, float] | None
Verdict = Literal["meets", "exceeds", "undecided", "not_estimable"]
RISK_UNIT = "accidents per flight hour"
# With fewer observations a fit is reported, but with a caution.
SMALL_SAMPLE = 30


@dataclass(frozen=True)
class Figure:
    label: str
    value: float | bool | None
    unit: str = ""
    interval: tuple[float, float] | None = None
    # What a reader sees when there is no value.
    absent: str = "not estimable"

    @property
    def is_risk(self) -> bool:
        return self.unit == RISK_UNIT


@dataclass(frozen=True)
class Listing:
    """A table. `columns` gives the heading for each key that readers see; JSON has every key of a row."""

    title: str
    columns: Mapping[str, str]
    rows: Sequence[Mapping[str, Cell]]


@dataclass(frozen=True)
class Series:
    """For "histogram", x holds the bin edges. For "bars", x holds the names."""

    label: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "dashed", "points", "histogram", "bars"] = "line"


@dataclass(frozen=True)
class Plot:
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_y: bool = True
    show_target: bool = False


@dataclass
class Result:
    judged: str  # the key of the figure that is compared with the target
    figures: dict[str, Figure] = field(default_factory=dict)
    listings: dict[str, Listing] = field(default_factory=dict)
    plots: list[Plot] = field(default_factory=list)
    # Parameters taken from the data, by config key. None: the data could not give it.
    fitted: dict[str, object] = field(default_factory=dict)
    dropped: Counter[str] = field(default_factory=Counter)
    period_s: tuple[float, float] | None = None
    not_estimable: list[str] = field(default_factory=list)
    lower_bound: str | None = None  # why the true risk may be higher
    notes: list[str] = field(default_factory=list)
    resampling: list[str] = field(default_factory=list)

    def add(
        self,
        key: str,
        label: str,
        value: float | bool | None,
        unit: str = "",
        interval: tuple[float, float] | None = None,
        absent: str = "not estimable",
    ) -> None:
        value = value.item() if hasattr(value, "item") else value  # type: ignore[union-attr]
        if value is None or not math.isfinite(value):
            value = interval = None
        self.figures[key] = Figure(label, value, unit, interval, absent)

    def add_risk(
        self, key: str, label: str, value: float | None, interval: tuple[float, float] | None = None
    ) -> None:
        """A risk of zero is never reported: it says only that the inputs left something out."""
        if value is not None and not 0 < value < math.inf:
            self.cannot_estimate("a risk came out as zero or out of range; check probabilities and scales")
            value = None
        self.add(key, label, value, RISK_UNIT, interval)

    def cannot_estimate(self, reason: str) -> None:
        if reason not in self.not_estimable:
            self.not_estimable.append(reason)

    @contextlib.contextmanager
    def attempt(self, advice: str = "") -> Iterator[None]:
        """If the data cannot support the block, note why and carry on after it."""
        try:
            yield
        except NotEstimableError as error:
            self.cannot_estimate(f"{error} ({advice})" if advice else str(error))

    def caution_if_few(self, count: float, what: str) -> None:
        if 0 < count < SMALL_SAMPLE:
            self.notes.append(f"Only {count:.3g} {what}: neither the estimate nor its interval is reliable.")

    def verdict(self, target: float) -> Verdict:
        risk = self.figures[self.judged].value
        if not risk:
            return "not_estimable"
        if risk > target:
            return "exceeds"
        return "undecided" if self.lower_bound else "meets"
