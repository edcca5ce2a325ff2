"""The keys of the job `lateral-offset`."""

import math
from pathlib import Path
from typing import Self

from pydantic import model_validator

from dapsmon.errors import InputError
from dapsmon.risk.job import NotNegative, Positive, Probability, Signed, key
from dapsmon.risk.jobs.shared import BoxConfig
from dapsmon.risk.models.lateral import (
    Direction,
    LateralModel,
    OffsetLevels,
    OffsetMoves,
    Parity,
    RoutePassings,
)
from dapsmon.risk.traffic.columns import name_key
from dapsmon.risk.traffic.source import Band, Range
from dapsmon.textfiles.toml import FileModel


class PassingRow(FileModel):
    routes: tuple[str, str]
    levels: Parity
    direction: Direction
    count: NotNegative
    # Either says which way the offset moves an opposite-direction pair.
    offset_moves: OffsetMoves | None = None
    effective_spacing_nm: NotNegative | None = None


class LateralConfig(BoxConfig):
    route_y_nm: dict[str, Signed] = key({}, "Cross-track position of each route, growing to the right")
    section_nm: Range | None = key(None, "The range of along_nm to study; all if not given")
    fl_band: Band = key((290, 410), "Lowest and highest flight level to count")
    offset_nm: Signed = key(2.0, "Offset to the right of the route")
    offset_levels: OffsetLevels = key("even", 'Levels that fly the offset: "even", "odd" or "all"')
    lambda_core_nm: Positive = key(
        0.044, "Scale of the core of lateral errors; fitted from deviations if not given"
    )
    lambda_tail_nm: Positive = key(50.0, "Scale of their tail; fitted from deviations if not given")
    alpha: Probability = key(8.37e-5, "Share of the tail; fitted from deviations if not given")
    deviations: Path | None = key(None, "Table of lateral deviations, in a column deviation_nm")
    v_x_same_kt: Positive = key(13.0, "Mean relative speed along track, same direction")
    v_x_opp_kt: Positive = key(960.0, "Mean relative speed along track, opposite directions")
    v_y_kt: NotNegative = key(75.0, "Mean absolute relative speed across track")
    P_z0: Probability = key(0.5, "Probability of vertical overlap on one level")
    spacing_nm: Positive = key(50.0, "Without route_y_nm: the spacing of neighbouring routes")
    route_hours: dict[str, NotNegative] = key({}, "Without traffic: flight hours on each route")
    passings: list[PassingRow] = key(
        [], "Without traffic: passings by route pair, level parity and direction"
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.route_y_nm and len(self.route_y_nm) < 2:
            raise ValueError("route_y_nm needs at least two routes")
        positions, names = set(self.route_y_nm.values()), {name_key(name) for name in self.route_y_nm}
        if min(len(positions), len(names)) < len(self.route_y_nm):
            raise ValueError("route_y_nm gives two routes the same name or position")
        if self.route_y_nm and self.given("spacing_nm"):
            raise ValueError("give route_y_nm or spacing_nm, not both")
        if (self.passings or self.route_hours) and (self.fixes or self.tracks):
            raise ValueError("give traffic, or passings and route_hours, not both")
        for number, row in enumerate(self.passings, 1):
            if row.routes[0] == row.routes[1]:
                raise ValueError(f"passings[{number}] names one route twice")
            for name, table in (
                ("route_hours", self.route_hours),
                ("route_y_nm", self.route_y_nm or self.route_hours),
            ):
                if missing := [route for route in row.routes if route not in table]:
                    raise ValueError(f"passings[{number}] names the route {missing[0]!r}, which {name} lacks")
        return self

    def spacing_between(self, routes: tuple[str, str]) -> float:
        if not self.route_y_nm:
            return self.spacing_nm
        return abs(self.route_y_nm[routes[0]] - self.route_y_nm[routes[1]])

    def moves(self, row: PassingRow) -> OffsetMoves | None:
        if row.offset_moves or row.effective_spacing_nm is None:
            return row.offset_moves
        widening = (row.effective_spacing_nm - self.spacing_between(row.routes)) * self.offset_nm
        return None if abs(widening) < 1e-9 else "apart" if widening > 0 else "together"

    def route_passings(self, row: PassingRow) -> RoutePassings:
        spacing = self.spacing_between(row.routes)
        return RoutePassings(row.count, row.direction, row.levels, spacing, self.moves(row) or "together")

    def check_effective_spacings(self, model: LateralModel) -> None:
        """A stated spacing that the offset does not give would make the result contradict its inputs."""
        for number, row in enumerate(self.passings, 1):
            computed = model.effective_spacing_nm(self.route_passings(row))
            if row.effective_spacing_nm is not None and not math.isclose(row.effective_spacing_nm, computed):
                raise InputError(
                    f"passings[{number}].effective_spacing_nm is {row.effective_spacing_nm:g}, but the "
                    f"spacing and offset give {computed:g}; to vary those, "
                    'write offset_moves = "apart" or "together" in its place'
                )
