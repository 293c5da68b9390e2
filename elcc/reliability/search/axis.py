"""The one quantity that a search varies until the target is just met."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from elcc.errors import InputError
from elcc.reliability.system.power_system import OperatingPoint, System, Target

# Sums of weights carry rounding; a metric this close to its target meets it.
MEETS = 1 + 1e-9


class Near(NamedTuple):
    """A guess at an answer, which only shortens the search. With a `reach`, it needs no pilot either."""

    value: float
    reach: float | None = None


@dataclass(frozen=True)
class SearchAxis:
    """A position in MW; higher is always more reliable.

    With a load scale it is perfect capacity. Without one it is minus the scaled peak load.
    """

    system: System
    load_scale: float | None

    def at(self, position_mw: float) -> OperatingPoint:
        if self.load_scale is None:
            return OperatingPoint(max(0.0, -position_mw / self.system.peak_mw), 0.0)
        return OperatingPoint(float(self.load_scale), float(position_mw))

    @cached_property
    def precision_mw(self) -> float:
        """A power of two. Answers are multiples of it, so a plant worth all its MW rates exactly 1."""
        return 2.0 ** (math.floor(math.log2(self.system.peak_mw)) - 32)

    def on_grid(self, position_mw: float) -> float:
        return math.ceil(position_mw / self.precision_mw) * self.precision_mw

    def limits(self, most_supply_mw: float, target: Target) -> tuple[float, float]:
        """A position at which every hour is far short, and one at which none can be."""
        system = self.system
        beyond_mw = most_supply_mw + system.negative_load_mw.max() * (self.load_scale or 0.0)
        beyond_mw += system.peak_mw + (target.value if target.metric == "eue" else 0.0)
        if self.load_scale is None:
            return self.on_grid(-beyond_mw * 100), 0.0
        highest_mw = system.peak_mw * self.load_scale * system.load_cases.multiplier.max()
        if system.network:
            highest_mw = system.network.self_sufficient_mw(highest_mw / system.peak_mw)
        exports_mw = max(0.0, system.most_mw.sum() - system.planned_mw.min())
        return self.on_grid(-beyond_mw), self.on_grid(highest_mw + exports_mw + system.outage_spread_mw)

    def checked(self, position_mw: float, target: Target) -> float:
        if self.load_scale is None and self.at(position_mw).load_scale < 1e-6:
            raise never_met(target)
        return position_mw


def never_met(target: Target) -> InputError:
    return InputError(
        f"reliability.target = {target.value:g} ({target.metric}) cannot be met at any load: the whole "
        "supply "
        "is out more often than that. Raise the target, add units, or set reliability.calibrate = false."
    )


def unresolved(target: Target, fix: str) -> InputError:
    return InputError(
        f"reliability.target = {target.value:g} ({target.metric}) is too small to resolve: shortfalls that "
        f"rare would not show, so the result would seem exact and be wrong. {fix}"
    )


def always_met(target: Target) -> InputError:
    return InputError(
        f"reliability.target = {target.value:g} ({target.metric}) is met even when every hour is short, so "
        "no capacity is needed. Lower the target; it is counted per year."
    )
