"""Measures of E3's four principles for accreditation: reliability, fairness, efficiency and acceptability."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from elcc.accreditation.method import MethodResult
from elcc.accreditation.requests import RatingScope, SimulationRequest
from elcc.reliability.estimate import Estimate

SAME_MW_DECIMALS = 6


@dataclass(frozen=True)
class Split:
    """A case with one class divided into two identical halves. A fair method rates both as the whole."""

    whole: RatingScope
    name: str

    @property
    def twin(self) -> str:
        return f"other half of {max(self.whole.mix, key=len)}"  # longer than any class's name

    @property
    def scope(self) -> RatingScope:
        members = self.whole.members
        half_mw = self.whole.mix[self.name] / 2
        inside = members["subject"] == self.name
        halved = members.copy()
        halved.loc[inside, ["nameplate_mw", "effective_nameplate_mw"]] /= 2
        return replace(
            self.whole,
            mix={**self.whole.mix, self.name: half_mw, self.twin: half_mw},
            members=pd.concat([halved, halved[inside].assign(subject=self.twin)], ignore_index=True),
        )

    def rejoined(self, run: SimulationRequest) -> SimulationRequest:
        """The same question of the undivided class: the engine cannot tell the halves apart."""
        mix = dict(run.mix)
        mix[self.name] = mix.get(self.name, 0.0) + mix.pop(self.twin, 0.0)
        return replace(run, mix=mix, of_class=self.name if run.of_class == self.twin else run.of_class)


def accredited_mw(scope: RatingScope, ratings: Sequence[Estimate]) -> Estimate:
    return sum((each * mw for each, mw in zip(ratings, scope.mix.values(), strict=True)), Estimate(0.0))


def overcounted_mw(accredited: Estimate, portfolio_mw: Estimate) -> float:
    """An operator who trusts the ratings procures this much less perfect capacity than the target needs."""
    return round(accredited.value - portfolio_mw.value, SAME_MW_DECIMALS) + 0.0


def by_vintage(scope: RatingScope, rated: MethodResult) -> dict[str, list[float]]:
    """The ratings that identical plants of each class hold, oldest vintage first."""
    held = {name: [each.value] for name, each in zip(scope.mix, rated.rating, strict=True)}
    vintages: dict[str, list[float]] = {}
    for (name, _), each in sorted(rated.pool_ratings.items(), key=lambda item: item[0]):
        vintages.setdefault(name, []).append(each.value)
    return held | vintages


def mean_distance(mix: Mapping[str, float], distances: np.ndarray) -> float:
    """Weighted by MW, whatever the sign."""
    return float(np.average(np.abs(distances), weights=list(mix.values())))
