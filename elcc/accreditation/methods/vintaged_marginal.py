"""Cohorts enter in order, and each keeps what it added.

Inside a cohort, Delta shares that among the classes, on top of the earlier cohorts (the project's own
rule). Cohorts whose lock-in has ended form one pool, which enters first.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from elcc.accreditation.delta import clip_and_share
from elcc.accreditation.method import FiledRatings, Formulas, Method, MethodResult, ReportPart, Row
from elcc.accreditation.methods.delta import share_in
from elcc.accreditation.requests import (
    RatingScope,
    SimulationRequest,
    SimulationResults,
    last_in,
    most_outputs,
    most_requests,
)
from elcc.accreditation.subject import subject_columns, subjects
from elcc.cells import (
    AS_MW,
    AS_RATING,
    WHOLE,
    Cells,
    Shown,
    errors_shown,
    estimated,
    one_decimal,
    rating_cells,
)
from elcc.columns import CLASS, COHORT, IN_ITS_ZONE, MW, RATING, UCAP_MW, ZONE, Field, FiledTable
from elcc.errors import InputError
from elcc.reliability.estimate import Estimate, jointly
from elcc.secrecy import SAFE, safe
from elcc.words import NEGLIGIBLE, megawatts, number, supported

Pool = tuple[str, int]  # a class and a vintage
HELD = (
    "A cohort of {name} would be rated above its nameplate, since it is simulated as a slice of the whole "
    "class. It is held to its nameplate, and the class's other cohorts get the rest (the project's own rule)."
)
POOL = 0  # the vintage of every cohort whose lock-in has ended
COHORT_RATINGS = FiledTable(
    "cohort_ratings",
    "Each class's rating in each cohort. A blank cohort is the pool.",
    *(CLASS, ZONE, COHORT, MW),
    Field("first_in", "First-In, on top of the earlier cohorts.", SAFE),
    Field("last_in", "Last-In, on top of those and its own.", SAFE),
    Field(
        "recomputed_rating", "The rating on this study's data; `rating` differs if a filed one is kept.", SAFE
    ),
    *(RATING, UCAP_MW, *IN_ITS_ZONE),
)


def requests(scope: RatingScope) -> dict[str, SimulationRequest]:
    wanted = most_requests(scope)
    for vintage, added, before, after in _entries(scope):
        for role, base in (("first_in", before), ("last_in", after)):
            wanted[f"{_name(vintage)} {role} base"] = base
            wanted |= {
                f"{_name(vintage)} {role}: {name}": scope.adding(base, name, scope.increment_mw)
                for name in added
            }
    return wanted


def rate(scope: RatingScope, answers: SimulationResults) -> MethodResult:
    rated = MethodResult([], member_pools=list(zip(scope.members["subject"], _vintages(scope), strict=True)))
    most = most_outputs(scope, answers)
    steps: dict[Pool, tuple[float, float, float]] = {}  # MW, First-In and Last-In
    recomputed: dict[Pool, Estimate] = {}
    for vintage, added, _, _ in _entries(scope):
        before, after = (answers[f"{_name(vintage)} {role} base"] for role in ("first_in", "last_in"))
        firsts, lasts = (
            [(base - answers[f"{_name(vintage)} {role}: {name}"]) / scope.increment_mw for name in added]
            for role, base in (("first_in", before), ("last_in", after))
        )
        shared = share_in(scope, added, firsts, lasts, before - after, most)
        rated.notes += [f"{_name(vintage).capitalize()}: {note}" for note in shared.notes]
        for (name, mw), first, last, rating in zip(added.items(), firsts, lasts, shared.rating, strict=True):
            steps[name, vintage] = (mw, first.value, last.value)
            recomputed[name, vintage] = rating
    if most is not None:  # Filings of format 1 and 2 were not held to what plants can deliver.
        members = scope.members.assign(vintage=_vintages(scope))
        for name in scope.mix:
            if held := _held_to_nameplate(scope, members, name, recomputed):
                recomputed |= held
                rated.notes.append(HELD.format(name=name))

    rows = []
    for pool, (mw, first_in, its_last_in) in steps.items():
        name, vintage = pool
        filed = scope.filed_ratings.get(pool)
        rating = rated.pool_ratings[pool] = recomputed[pool] if filed is None else Estimate(filed)
        numbers = (first_in, its_last_in, recomputed[pool].value, rating.value, rating.se, rating.value * mw)
        rows.append((name, vintage or None, mw, *numbers))
    table = pd.DataFrame(rows, columns=COHORT_RATINGS.columns).astype({"cohort": "Int64"})
    named = subject_columns((scope.class_of[name] for name, *_ in rows), "class", bool(scope.zones))
    is_probe = table["class"].isin(scope.probes)
    rated.tables["cohort_ratings"] = named.join(table.drop(columns="class"))[~is_probe].reset_index(drop=True)
    rated.summary["gap_to_portfolio_mw"] = float(
        ((table["rating"] - table["recomputed_rating"]) * table["mw"]).sum()
    )

    # A class's rating is its cohorts' mean; with no MW, it is what a new entrant would get.
    for (name, class_mw), entrant in zip(scope.rated.items(), last_in(scope, answers), strict=True):
        own = [(rated.pool_ratings[name, row[1] or POOL], row[2]) for row in rows if row[0] == name]
        if name in scope.probes and scope.probes[name].resource is not None:
            entrant = own[0][0]
        rated.rating.append(
            sum((each * (mw / class_mw) for each, mw in own), Estimate(0.0)) if class_mw else entrant
        )
    rated.also_rated = list(rated.pool_ratings.values())
    return rated


def _held_to_nameplate(
    scope: RatingScope, members: pd.DataFrame, name: str, ratings: dict[Pool, Estimate]
) -> dict[Pool, Estimate]:
    """A class's new ratings, if one of its cohorts is rated above its nameplate. The class keeps its total.

    A cohort is simulated as a slice of its whole class, and so borrows the spare power of other cohorts'
    short batteries. What it cannot deliver goes back to them (the project's own rule).
    """
    members = members[(members["subject"] == name) & (members["effective_nameplate_mw"] > 0)]
    cohorts = members.groupby("vintage")[["nameplate_mw", "effective_nameplate_mw"]].sum()
    mw = cohorts["effective_nameplate_mw"].to_numpy()
    most = cohorts["nameplate_mw"].to_numpy() / mw
    if len(cohorts) < 2 or np.allclose(most, most[0]):
        return {}
    if perfect := scope.yardstick(name):
        most = most * [ratings[perfect, vintage].value for vintage in cohorts.index]
    pools = [(name, int(vintage)) for vintage in cohorts.index]
    own = [ratings[pool] for pool in pools]
    if all(each.value <= ceiling for each, ceiling in zip(own, most, strict=True)):
        return {}
    held = jointly(lambda values: clip_and_share(values, mw, most), own)
    return dict(zip(pools, held, strict=True))


def _vintages(scope: RatingScope) -> list[int]:
    if scope.by_resource:
        raise InputError(
            'vintaged_marginal rates cohorts of classes. Set accreditation.granularity = "class".'
        )
    blank = scope.members.loc[scope.members["cohort"].isna(), "resource"]
    if len(blank):
        raise InputError(
            f"vintaged_marginal needs every resource's cohort, and {len(blank):,} of the resources table's "
            "rows "
            f"have none (the first is '{blank.iloc[0]}'). Fill its 'cohort' column, or choose another method."
        )
    return [_vintage(scope, cohort) for cohort in scope.members["cohort"]]


def _vintage(scope: RatingScope, cohort: int) -> int:
    ended = scope.delivery_year - scope.lock_in_years if scope.lock_in_years else -1
    return POOL if cohort <= ended else int(cohort)


def _entries(
    scope: RatingScope,
) -> Iterator[tuple[int, dict[str, float], SimulationRequest, SimulationRequest]]:
    """Each vintage in order, the MW that it adds by class, and the mix before and after."""
    members = scope.members.assign(vintage=_vintages(scope)).sort_values("effective_nameplate_mw")
    before = SimulationRequest({})
    for vintage, entering in members.groupby("vintage"):
        so_far = members[members["vintage"] <= vintage]
        added, total = (
            each.groupby("subject")["effective_nameplate_mw"].sum() for each in (entering, so_far)
        )
        after = SimulationRequest({name: float(total[name]) for name in scope.mix if name in total})
        added_mw = {name: float(added[name]) for name in scope.mix if name in added}
        for name, probe in scope.probes.items():
            if probe.cohort is None or _vintage(scope, probe.cohort) == vintage:
                added_mw[name] = 0.0
        yield int(vintage), added_mw, before, after
        before = after


def _name(vintage: int) -> str:
    return "pool" if vintage == POOL else f"cohort {vintage}"


def cohort_rows(cohorts: pd.DataFrame, rows: pd.DataFrame) -> list[int]:
    """Each resource's row of `cohort_ratings`. A cohort that has none is in its class's pool."""
    pools = zip(subjects(cohorts), cohorts["cohort"].fillna(POOL), strict=True)
    row_of = {key: row for row, key in enumerate(pools)}
    keys = zip(subjects(rows), rows["cohort"], strict=True)
    return [row_of[key] if key in row_of else row_of[key[0], POOL] for key in keys]


def explain(filed: FiledRatings, rated: Row, resource: Row) -> Iterator[str]:
    cohorts = filed.table("cohort_ratings")
    own = cohorts.to_dict("records")[cohort_rows(cohorts, pd.DataFrame([resource]))[0]]
    pooled = pd.isna(own["cohort"])
    se = own["rating_se"] or rated["rating_se"]
    if pooled:
        yield f"Cohort {resource['cohort']}'s lock-in has ended, so it is in the pool, which enters first."
    first, last, shared = (supported(own[name], se) for name in ("first_in", "last_in", "recomputed_rating"))
    who = "The pool" if pooled else f"Cohort {own['cohort']}"
    yield (
        f"{who} has {megawatts(own['mw'])} of {rated['class']}. On top of any earlier cohorts, their "
        f"First-In is {first} and their Last-In {last}. The Delta Method shares what the cohort added among "
        f"its classes (the project's own rule), and gives {shared}."
    )
    held = HELD.format(name=rated["class"])
    if held in filed.summary.get("notes", ()):
        yield f"That figure includes one more step. {held}"
    if abs(own["rating"] - own["recomputed_rating"]) > NEGLIGIBLE:
        yield "The study keeps the rating that the ledger shows as first filed instead."


def formulas(filed: FiledRatings) -> Formulas:
    cohorts = filed.table("cohort_ratings")
    vintage = pd.Series(
        ["pool" if pd.isna(each) else f"cohort {each}" for each in cohorts["cohort"]], dtype="str"
    )
    bases = {role: [f"{name} {role} base" for name in vintage] for role in ("first_in", "last_in")}
    sheet = {
        "class": Cells(cohorts["class"]),
        "cohort": Cells(["pool" if pd.isna(each) else each for each in cohorts["cohort"]], WHOLE),
        "cohort_number": Cells(cohorts.index + 1, WHOLE),
        "class_number": Cells(
            pd.Index(filed.ratings["class"]).get_indexer(pd.Index(cohorts["class"])) + 1, WHOLE
        ),
        "mw": Cells(
            cohorts["mw"],
            AS_MW,
            "SUMIF([Resources.cohort_number],[cohort_number],[Resources.effective_nameplate_mw])",
        ),
    }
    for role, runs in bases.items():
        pairs = zip(runs, vintage + f" {role}: " + cohorts["class"], strict=True)
        sheet[role] = Cells(
            cohorts[role],
            AS_RATING,
            [f"({filed.cell(base)}-{filed.cell(run)})/increment_mw" for base, run in pairs],
        )
    ends = list(zip(*bases.values(), strict=True))
    added_mw = np.array([filed.results[before].value - filed.results[after].value for before, after in ends])
    delta = cohorts["last_in"] - cohorts["first_in"]
    pdi_mw = added_mw - (cohorts["first_in"] * cohorts["mw"]).groupby(vintage).transform("sum")
    delta_sum_mw = (delta * cohorts["mw"]).groupby(vintage).transform("sum")
    by_delta = cohorts["first_in"] + (pdi_mw * delta / delta_sum_mw).where(delta_sum_mw.abs() > 1e-6, 0.0)
    own_rules = (cohorts["recomputed_rating"] - by_delta).round(13)
    same = "SUMPRODUCT(([Cohorts.cohort]=[cohort])*[Cohorts.mw]*{})"
    # With zones this column is in the system's MW, and the filed `recomputed_rating` is in the zone's.
    recomputed = "recomputed_system_rating" if "system_rating" in cohorts else "recomputed_rating"
    sheet |= {
        "cohort_elcc_mw": Cells(
            added_mw, AS_MW, [f"{filed.cell(before)}-{filed.cell(after)}" for before, after in ends]
        ),
        "cohort_pdi_mw": Cells(pdi_mw, AS_MW, "[cohort_elcc_mw]-" + same.format("[Cohorts.first_in]")),
        "cohort_delta_sum_mw": Cells(
            delta_sum_mw, AS_MW, same.format("([Cohorts.last_in]-[Cohorts.first_in])")
        ),
        "delta_rating": Cells(
            by_delta,
            AS_RATING,
            "[first_in]+IF(ABS([cohort_delta_sum_mw])>0.000001,([last_in]-[first_in])*[cohort_pdi_mw]/[cohort_delta_sum_mw],0)",
        ),
        "cancelling_or_clipping": Cells(own_rules, AS_RATING),
        recomputed: Cells(cohorts["recomputed_rating"], AS_RATING, "[delta_rating]+[cancelling_or_clipping]"),
    }
    kept = cohorts["rating"] != cohorts["recomputed_rating"]
    sheet |= rating_cells(cohorts, [None if each else f"[{recomputed}]" for each in kept])
    mean = "SUMIF([Cohorts.class_number],[class_number],[Cohorts.ucap_mw])/[mw]"
    return Formulas([mean if mw else "[last_in]" for mw in filed.ratings["mw"]], sheets={"Cohorts": sheet})


def report_parts(filed: FiledRatings) -> list[ReportPart]:
    cohorts = filed.table("cohort_ratings")
    gap = number(filed.summary["gap_to_portfolio_mw"], 1, signed=True)
    se = cohorts["rating_se"]
    kept = (cohorts["rating"] != cohorts["recomputed_rating"]).any()
    text = f"Ratings first filed are kept, which leaves the total {gap} MW from the Portfolio ELCC."
    columns = [
        Shown("Class", cohorts["class"]),
        Shown("Cohort", ["pool" if pd.isna(each) else each for each in cohorts["cohort"]]),
        estimated("Rating", cohorts["rating"], se),
        errors_shown("Sampling error", se),
        *([estimated("Recomputed", cohorts["recomputed_rating"], se, 3)] if kept else []),
        estimated("UCAP MW", cohorts["ucap_mw"], se * cohorts["mw"], 1),
        Shown("Effective MW", cohorts["mw"], one_decimal),
    ]
    return [ReportPart("By cohort", text if kept else "", columns)] if len(cohorts) else []


METHOD = Method(
    name="vintaged_marginal",
    title="Vintaged marginal ratings",
    rule=lambda scope: (
        "Cohorts enter in order, and each keeps what it added. A class's rating is the mean of its cohorts'."
    ),
    sums_to_portfolio=True,
    requests=requests,
    rate=rate,
    settings=("lock_in_years", "keep_filed_ratings"),
    rates_cohorts=True,
    tables=(COHORT_RATINGS,),
    figures=safe("gap_to_portfolio_mw"),
    explain=explain,
    formulas=formulas,
    report_parts=report_parts,
)
