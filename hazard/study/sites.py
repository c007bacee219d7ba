"""A study's `[[sites]]` tables."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from rupturedb.catalog.common.fields import WALLS
from rupturedb.hazard.study.faults import Name
from rupturedb.hazard.study.lines import VS30_RANGE_M_S, SiteGeometry
from rupturedb.hazard.study.values import KeyProblem, Keys, between, one_of

_ALONG = ("x_over_l", "along_strike_km")


class Position(Keys):
    """Where a site lies with respect to a fault.

    Keys:
        x_over_l: every rupture passes the site at this share of its length.
        along_strike_km: or the distance from one end of the fault, and ruptures float.
        distance_m: from the trace; without it, on the trace.
        side: beside a dip-slip fault the default is the hanging wall, with a warning that gives the
            value on both.
    """

    x_over_l: Annotated[float, between(0, 1)] | None = None
    along_strike_km: Annotated[float, between(0, 2000, " km")] | None = None
    distance_m: Annotated[float, between(0, 200_000, " m; `side` gives the wall")] | None = None
    side: Annotated[str, one_of("side", WALLS)] | None = None

    @model_validator(mode="after")
    def _one_position(self) -> Self:
        if self.x_over_l is not None and self.along_strike_km is not None:
            raise ValueError("give either x_over_l or along_strike_km")
        return self


class Site(Position, SiteGeometry):
    """One site, or a file, route or grid of them.

    Keys:
        name: unique; by default `site 1` and so on.
        vs30_m_s: for the surface-rupture models that depend on the ground.
        crossing_angle_deg: of a pipeline at a single site, clockwise on the map from the fault's
            strike. A route gives its own.
        faults: the keys of position by fault name, where they differ between faults, as
            `faults."Back thrust" = { along_strike_km = 3, distance_m = 800 }`.
    """

    name: Name | None = None
    vs30_m_s: Annotated[float, between(*VS30_RANGE_M_S, " m/s")] | None = None
    crossing_angle_deg: Annotated[float, between(0, 180, " degrees")] | None = None
    faults: dict[str, Position] = Field(default_factory=dict)

    def position(self, fault: str) -> Position:
        """The site's own keys, and over them those given for this fault."""
        if fault not in self.faults:
            return self
        keys = {key: getattr(self, key) for key in Position.model_fields}
        own = {key: value for key, value in self.faults[fault] if value is not None}
        if any(key in own for key in _ALONG):
            keys |= dict.fromkeys(_ALONG)
        return Position(**keys | own)

    @model_validator(mode="after")
    def _placed_one_way(self) -> Self:
        if self.crossing_angle_deg is not None and (self.route or self.grid or self.file):
            raise KeyProblem("crossing_angle_deg", "is for a single site; a route gives its own")
        for key in (*Position.model_fields, "faults") if self.is_mapped else ():
            if getattr(self, key) not in (None, {}):
                raise KeyProblem(key, "follows from the site's coordinates. Remove it")
        return self
