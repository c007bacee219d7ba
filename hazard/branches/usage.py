"""The record of what a calculation used, and of where it went outside that thing's data."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from rupturedb.hazard.models.interface import DisplacementModel, ModelInfo
from rupturedb.hazard.results.result import ModelUsed, RelationUsed
from rupturedb.regressions.relations.relation import suits_style


@dataclass(frozen=True)
class Validity:
    """The magnitudes that a model or a relation has data for."""

    subject: str
    magnitude_range: tuple[float, float] | None


@dataclass(eq=False)
class Usage:
    """Each thing is recorded once, in the order first met."""

    _models: dict[ModelUsed, None] = field(default_factory=dict)
    _relations: dict[RelationUsed, None] = field(default_factory=dict)
    _warnings: dict[str, None] = field(default_factory=dict)
    _magnitudes: dict[Validity, tuple[float, float]] = field(default_factory=dict)
    # By fault: a distributed model, and the footprint in metres that it takes where none is stated.
    default_footprints: dict[str, tuple[ModelInfo[DisplacementModel], float]] = field(
        default_factory=dict
    )

    def add(self, used: ModelUsed | RelationUsed) -> None:
        """Record a model or a relation."""
        if isinstance(used, ModelUsed):
            self._models[used] = None
        else:
            self._relations[used] = None

    def warn(self, *warnings: str) -> None:
        """Record warnings."""
        self._warnings |= dict.fromkeys(warnings)

    def check_style(self, subject: str, styles: tuple[str, ...], style: str) -> None:
        """Warn if `subject` was made for other styles."""
        if not suits_style(styles, style):
            self.warn(
                f"{subject} was made for {' and '.join(styles)} faults, but is used on a "
                f"{style} fault."
            )

    def check_magnitudes(self, validities: Iterable[Validity], low: float, high: float) -> None:
        """Note that these were used from magnitude `low` to `high`."""
        for validity in validities:
            lowest, highest = self._magnitudes.get(validity, (low, high))
            self._magnitudes[validity] = (min(lowest, low), max(highest, high))

    @property
    def models(self) -> tuple[ModelUsed, ...]:
        return tuple(self._models)

    @property
    def relations(self) -> tuple[RelationUsed, ...]:
        return tuple(self._relations)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those given, then one for each thing that is used outside its magnitudes."""
        outside = []
        for validity, (low, high) in self._magnitudes.items():
            first, last = validity.magnitude_range or (low, high)
            beyond = [f"down to {low:.3g}"] if low < first else []
            beyond += [f"up to {high:.3g}"] if high > last else []
            if beyond:
                outside.append(
                    f"{validity.subject} has data for magnitudes {first:.3g} to {last:.3g}, and is "
                    f"extrapolated {' and '.join(beyond)}."
                )
        return (*self._warnings, *outside)
