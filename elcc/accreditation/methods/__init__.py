"""The accreditation methods, one module each."""

from typing import Protocol

from elcc.accreditation.methods import (
    adjusted_class_average,
    class_average,
    delta,
    marginal,
    marginal_eue,
    vintaged_marginal,
)
from elcc.accreditation.runs import Answers, Case, Rated, Run


class Method(Protocol):
    SUMS_TO_PORTFOLIO: bool

    def runs(self, case: Case) -> dict[str, Run]:
        """The runs that it needs besides the common ones. Raises InputError if the case cannot support it."""

    def rate(self, case: Case, answers: Answers) -> Rated: ...


METHODS: dict[str, Method] = {
    "delta": delta,
    "marginal": marginal,
    "class_average": class_average,
    "adjusted_class_average": adjusted_class_average,
    "vintaged_marginal": vintaged_marginal,
    "marginal_eue": marginal_eue,
}
