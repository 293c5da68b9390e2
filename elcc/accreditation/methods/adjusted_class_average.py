"""Class averages, all multiplied by the one factor that makes them sum to the Portfolio ELCC."""

from collections.abc import Iterator

from elcc.accreditation.method import FiledRatings, Formulas, Method, MethodResult, Row
from elcc.accreditation.methods import class_average
from elcc.accreditation.requests import (
    RatingScope,
    SimulationResults,
    portfolio_elcc_mw,
)
from elcc.cells import (
    AS_RATING,
    Cells,
    Figure,
    estimated,
)
from elcc.columns import Field
from elcc.errors import InputError
from elcc.reliability.estimate import Estimate
from elcc.secrecy import SAFE, safe
from elcc.words import supported

NO_VALUE_MW = 1e-3
NOTABLE_FACTOR = 0.001
SCALES_ALL = (
    "This method multiplies every class by one factor. So a resource that never fails is not accredited its "
    "own MW, and a resource can be accredited more than it can deliver."
)


def rate(scope: RatingScope, answers: SimulationResults) -> MethodResult:
    averages = class_average.averages(scope, answers)
    portfolio_mw = portfolio_elcc_mw(answers)
    total_mw = sum(
        (each * mw for each, mw in zip(averages, scope.rated.values(), strict=True)), Estimate(0.0)
    )
    if total_mw.value < NO_VALUE_MW < portfolio_mw.value:
        raise InputError(
            "Every class average is zero although the portfolio has value, so no factor can adjust them. "
            "Change accreditation.others_present, or choose another accreditation.method."
        )
    factor = portfolio_mw / total_mw if total_mw.value >= NO_VALUE_MW else Estimate(1.0)
    ratings = []
    for name, average in zip(scope.rated, averages, strict=True):
        # A zone's worth divides its ratings, so a factor in it would cancel theirs.
        is_zone_worth = name == scope.yardstick(name)
        ratings.append(average if is_zone_worth else average * factor)
    return MethodResult(
        ratings,
        steps={"class_average": [each.value for each in averages]},
        summary={"adjustment_factor": factor.value},
        notes=[SCALES_ALL] if abs(factor.value - 1) > NOTABLE_FACTOR else [],
    )


def explain(filed: FiledRatings, rated: Row, resource: Row) -> Iterator[str]:
    yield class_average.explain_average(rated["class_average"], rated)
    yield f"The factor is {supported(filed.summary['adjustment_factor'], rated['rating_se'])}."


def formulas(filed: FiledRatings) -> Formulas:
    factor = filed.summary["adjustment_factor"]
    meaning = "Makes the class averages sum to the Portfolio ELCC"
    formula = f"portfolio_elcc_mw/SUMPRODUCT([{filed.sheet}.class_average],[{filed.sheet}.mw])"
    averages = Cells(filed.ratings["class_average"], AS_RATING, class_average.average_formulas(filed))
    figures = {"adjustment_factor": Figure(factor, meaning, AS_RATING, None if factor == 1 else formula)}
    return Formulas("[class_average]*adjustment_factor", {"class_average": averages}, figures)


METHOD = Method(
    name="adjusted_class_average",
    title="Adjusted class averages",
    rule=lambda scope: (
        f"{class_average.rule(scope)[:-1]}, times the one factor that makes the ratings sum "
        "to the Portfolio ELCC."
    ),
    sums_to_portfolio=True,
    requests=class_average.requests,
    rate=rate,
    settings=("others_present",),
    columns=(Field("class_average", "The rating before the factor.", SAFE),),
    figures=safe("adjustment_factor"),
    explain=explain,
    formulas=formulas,
    report_columns=lambda rows: [estimated("Class average", rows["class_average"], rows["rating_se"])],
)
