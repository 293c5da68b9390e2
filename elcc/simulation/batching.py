"""Divides runs into waves and jobs. A wave starts its searches from the answers of the one before."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from elcc.accreditation.portfolio import Portfolio
from elcc.accreditation.requests import SimulationRequest
from elcc.reliability.system.plants import Plant
from elcc.simulation.fingerprint import fingerprint

RESOURCE_BYTES_A_JOB = 20e6
FEWEST_RESOURCE_JOBS = 48


class Shapes(Mapping[str, Plant]):
    """One MW of each of some resources. A shape takes megabytes, so none is built until it is used."""

    def __init__(self, portfolio: Portfolio | None = None, names: Iterable[str] = ()) -> None:
        self._portfolio = portfolio
        self._names = dict.fromkeys(names)

    def __getitem__(self, name: str) -> Plant:
        assert self._portfolio is not None
        return self._portfolio.resource_plant(self._portfolio.position_of[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __reduce__(self) -> tuple[object, ...]:
        """A worker gets the plants themselves."""
        return dict, (list(self.items()),)

    def only(self, names: Iterable[str]) -> "Shapes":
        return Shapes(self._portfolio, names)


@dataclass(frozen=True)
class Wave:
    runs: dict[str, SimulationRequest]
    most_jobs: int
    label: str = ""
    # By resource.
    plants: Shapes = field(default_factory=Shapes)
    classes: dict[str, str] = field(default_factory=dict)

    def shape_of(self, run: SimulationRequest) -> str | None:
        """The hash of the run's resource, if it has one. Two resources of one shape ask one question."""
        return None if run.resource is None else self._shapes[run.resource]

    @cached_property
    def _shapes(self) -> dict[str, str]:
        return {name: fingerprint(plant) for name, plant in self.plants.items()}


def waves(
    runs: Mapping[str, SimulationRequest], portfolio: Portfolio | None, most_jobs: int
) -> Iterator[Wave]:
    """The runs of classes, the searches for types of unit, then the runs of resources.

    A type's run that searches for no need has no use for an earlier answer, so it goes with the classes.
    """
    shared = {name: run for name, run in runs.items() if run.resource is None}
    of_types = {
        name: run for name, run in shared.items() if run.unit_type is not None and run.asks == "need_mw"
    }
    yield Wave({name: run for name, run in shared.items() if name not in of_types}, most_jobs)
    if of_types:
        yield Wave(of_types, most_jobs, ", types of unit")
    wanted = {name: run for name, run in runs.items() if run.resource is not None}
    if not wanted:
        return
    assert portfolio is not None
    names = portfolio.members["resource"]
    position = portfolio.position_of
    classes = dict(zip(names, portfolio.members["subject"], strict=True))
    # The first resource of a design stands for all.
    first_of_design: dict[tuple[object, ...], str] = {}
    by_twin: dict[str, dict[str, SimulationRequest]] = {}
    for name, run in wanted.items():
        twin = first_of_design.setdefault(portfolio.design(position[str(run.resource)]), str(run.resource))
        by_twin.setdefault(twin, {})[name] = replace(run, resource=twin)
    asked = {name: run for own in by_twin.values() for name, run in own.items()}
    resource_bytes = 8 * portfolio.calendar.hours * len(by_twin)
    jobs = max(FEWEST_RESOURCE_JOBS, math.ceil(resource_bytes / RESOURCE_BYTES_A_JOB))
    yield Wave(asked, jobs, ", resources", Shapes(portfolio, by_twin), classes)


def batches(names: Sequence[str], most: int) -> list[list[str]]:
    count = min(most, len(names))
    return [
        list(names[len(names) * part // count : len(names) * (part + 1) // count]) for part in range(count)
    ]
