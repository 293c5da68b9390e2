"""Class averages: the ELCC of the whole class, alone or with the others present, over its MW."""

from elcc.accreditation.runs import NOTHING, PORTFOLIO, Answers, Case, Rated, Run, first_in, last_in
from elcc.errors import InputError

SUMS_TO_PORTFOLIO = False


def runs(case: Case) -> dict[str, Run]:
    sized = {name: mw for name, mw in case.rated.items() if mw}
    if not case.others_present:
        return {case.label("alone", name): case.adding(Run({}), name, mw) for name, mw in sized.items()}
    if case.by_resource:
        raise InputError(
            "accreditation.others_present takes whole classes out of the portfolio, so it needs "
            'accreditation.granularity = "class". Change one of the two.'
        )
    return {case.label("without", name): Run({**case.mix, name: 0.0}) for name in sized}


def rate(case: Case, answers: Answers) -> Rated:
    # A class with no MW gets the limit of its average: its first increment.
    ratings = last_in(case, answers) if case.others_present else first_in(case, answers)
    for position, (name, mw) in enumerate(case.rated.items()):
        if mw and case.others_present:
            ratings[position] = (answers[case.label("without", name)] - answers[PORTFOLIO]) / mw
        elif mw:
            ratings[position] = (answers[NOTHING] - answers[case.label("alone", name)]) / mw
    return Rated(ratings)
