"""Marginal ratings: what one more MW adds to the whole portfolio."""

from elcc.accreditation.runs import Answers, Case, Rated, Run, last_in

SUMS_TO_PORTFOLIO = False


def runs(case: Case) -> dict[str, Run]:
    return {}


def rate(case: Case, answers: Answers) -> Rated:
    return Rated(last_in(case, answers))
