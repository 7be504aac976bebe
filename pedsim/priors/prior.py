"""The prior on one parameter, ready for use, and what is needed to build one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from pedsim.design.spec.priors import Study
from pedsim.errors import KeyPath
from pedsim.numerics import Array, Values
from pedsim.priors.density import Density
from pedsim.priors.families import Family
from pedsim.priors.mixture import Mixture
from pedsim.priors.reduction import reduce

LARGE_REDUCTION_ERROR = 0.005
_KEPT_AS_THEY_ARE = 4


class Adaptation(Protocol):
    """A way of borrowing that chooses its weight from the trial's own data."""

    def weight(self, x: Values, y: Values) -> Array: ...

    def mixture(self, weight: Values) -> Mixture: ...

    def jumps(self, precision: float) -> list[float]:
        """The normal estimates of this precision at which the weight jumps."""


@dataclass(frozen=True, eq=False)
class Prior:
    """`mixture` is what the engines update. With an `adaptation`, it is the prior at full borrowing.

    `pieces` gives, for each component that the design names, its share and how many components stand for it.
    """

    mixture: Mixture
    density: Density
    adaptation: Adaptation | None = None
    reduction_error: float | None = None
    warnings: tuple[str, ...] = ()
    pieces: tuple[tuple[float, int], ...] = ()
    is_vague: bool = False

    @classmethod
    def conjugate(
        cls, mixture: Mixture, adaptation: Adaptation | None = None, warnings: tuple[str, ...] = ()
    ) -> "Prior":
        return cls(mixture, Density(mixture.family, (mixture,)), adaptation, warnings=warnings)

    @classmethod
    def vague(cls, family: Family) -> "Prior":
        return cls.conjugate(Mixture.single(family, *family.vague))

    @classmethod
    def reduced(cls, family: Family, full: Mixture, undefined: tuple[tuple[str, str], ...] = ()) -> "Prior":
        kept = full.shares > 1e-30
        full = Mixture(full.family, full.shares[kept] / full.shares[kept].sum(), full.p[kept], full.q[kept])
        density = Density(family, (full,), undefined)
        if full.family is family and full.size <= _KEPT_AS_THEY_ARE:
            return cls(full, density)
        mixture, error = reduce(family, full)
        warning = (
            f"it is reduced to {mixture.size} {family.name} component(s), which can move a posterior probability "
            f"by {error:.2g} when the data conflict with the prior. Less diffuse hyperpriors fit better."
        )
        return cls(mixture, density, None, error, (warning,) if error > LARGE_REDUCTION_ERROR else ())

    @property
    def is_flat(self) -> bool:
        return self.mixture.is_flat

    def given(self, x: Values, y: Values) -> Mixture:
        """The prior that is used for these data."""
        return self.mixture if self.adaptation is None else self.adaptation.mixture(self.adaptation.weight(x, y))

    def posterior(self, x: Values, y: Values) -> Mixture:
        return self.given(x, y).updated(x, y)

    def piece_shares(self, posterior: Mixture) -> list[Array]:
        """The posterior share of each component that the design names."""
        ends = np.cumsum([size for _, size in self.pieces])
        return [
            posterior.shares[end - size : end].sum(axis=0) for end, (_, size) in zip(ends, self.pieces, strict=True)
        ]


@dataclass(frozen=True)
class Setting:
    """Where a prior stands: the family of its parameter, its path in the design, and the data it may borrow."""

    family: Family
    path: KeyPath
    studies: Callable[[str], list[Study]]
    builder: Callable[[Any, "Setting"], Prior]

    def build(self, spec: Any, *keys: str | int) -> Prior:
        """A prior inside this one; the vague default for None."""
        inner = Setting(self.family, (*self.path, *keys), self.studies, self.builder)
        return Prior.vague(self.family) if spec is None else self.builder(spec, inner)

    def data(self, name: str) -> tuple[Array, Array]:
        """Each study's (x, y), as `families` defines them."""
        x, y = np.array([_increments(study) for study in self.studies(name)], dtype=float).T
        return x, y


def _increments(study: Any) -> tuple[float, float]:
    if study.responders is not None:
        return study.responders, study.n - study.responders
    if study.events is not None:
        return study.events, study.exposure
    estimate, precision = (study.mean, study.n / study.sd**2) if study.se is None else (study.estimate, study.se**-2)
    return estimate * precision, precision
