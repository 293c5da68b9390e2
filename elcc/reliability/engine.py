"""What accreditation and the market may ask of an engine, and how one is chosen."""

from typing import Protocol

import numpy as np

from elcc.errors import InputError
from elcc.reliability.estimate import Estimate
from elcc.reliability.exact import Convolution, exact_obstacle
from elcc.reliability.plants import Fleet
from elcc.reliability.system import System, Target


class Engine(Protocol):
    system: System
    target: Target
    samples: int  # 0 if exact

    def need(
        self, fleet: Fleet, load_scale: float = 1.0, near_mw: float | None = None, weather: bool = False
    ) -> Estimate:
        """The least perfect capacity, in MW and possibly negative, that meets the target.

        `near_mw` only shortens the search. `weather` also solves with each weather year left out.
        """

    def calibrate(self, fleet: Fleet, near: float | None = None) -> Estimate:
        """The highest load scale at which the fleet meets the target with no perfect capacity."""

    def metrics(self, fleet: Fleet, load_scale: float = 1.0, perfect_mw: float = 0.0) -> dict[str, Estimate]:
        """Each metric that the engine can compute, per year."""

    def hourly_risk(self, fleet: Fleet, load_scale: float = 1.0, perfect_mw: float = 0.0) -> np.ndarray:
        """Each hour's chance of being short."""


def is_exact(system: System, fleet: Fleet, metric: str, wanted: str = "auto") -> bool:
    """Whether to convolve. `fleet` holds a plant of every sort that will be simulated."""
    if wanted == "monte_carlo":
        return False
    obstacle = exact_obstacle(Convolution(system), fleet, metric)
    if obstacle and wanted == "exact":
        raise InputError(f'simulation.engine = "exact" cannot answer: {obstacle}. Set it to "auto".')
    return obstacle is None
