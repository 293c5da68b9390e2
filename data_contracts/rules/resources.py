"""Rules of the classes, the resources, their floors and their installed MW."""

import pandas as pd

from elcc.accreditation.kinds import (
    AS_RECORDED,
    KINDS,
    SHEDDING,
    SIZED_BY_DURATION,
    WITH_INFLOW,
    WITH_RESERVOIR,
)
from elcc.accreditation.plant_columns import CLASS_COLUMNS, RESOURCE_COLUMNS, kinds_reading
from elcc.columns import Between
from elcc.data_contracts.checks import nearest, shown
from elcc.data_contracts.contract import Context, OneOf, Present, Rule
from elcc.data_contracts.rules.common import NOT_ABOVE, Rows, dwarfs_nothing, needed

WITH_PROFILE = (*AS_RECORDED, *WITH_INFLOW)


def of_class(resources: pd.DataFrame, context: Context, column: str) -> pd.Series:
    """For each resource, this column of its class's row."""
    if "classes" not in context.tables:
        return pd.Series(float("nan"), index=resources.index)
    return context.classes_by_name[column].reindex(resources["class"]).set_axis(resources.index)


def profile_of(resources: pd.DataFrame, context: Context) -> pd.Series:
    """The production column that each resource needs; blank where it needs none."""
    kind = of_class(resources, context, "kind")
    named = resources["profile"].fillna(resources["resource"])
    sheds = kind.isin(SHEDDING) & (resources["profile"].notna() | named.isin(_profiles(context)))
    return named.where(kind.isin(WITH_PROFILE) | sheds)


def _profiles(context: Context) -> tuple[str, ...]:
    return tuple(context.tables["production"].columns) if "production" in context.tables else ()


def _kind_is(*kinds: str) -> Rows:
    def rows(table: pd.DataFrame, context: Context) -> pd.Series:
        return (table["kind"] if "kind" in table else of_class(table, context, "kind")).isin(kinds)

    return rows


def _nearly_its_class(resources: pd.DataFrame, context: Context) -> pd.Series:
    """The hours that a storage plant lasts, where they are within 1% of its class's but not equal."""
    hours = resources["energy_mwh"] / resources["nameplate_mw"]
    if context.study is None or context.study.dispatch.order == "level":
        return pd.Series(index=resources.index, dtype=float)
    apart = (hours / of_class(resources, context, "duration_hours") - 1).abs()
    # In a class of many durations, few share as it is.
    mostly_alike = (~(apart > 0.01)).groupby(resources["class"]).transform("mean") >= 0.5
    return hours.where(
        apart.between(1e-9, 0.01) & mostly_alike & _kind_is(*SIZED_BY_DURATION)(resources, context)
    )


def _only_for(owner: str, column: str, neutral: object = 0) -> Rule:
    """A `neutral` value, such as an efficiency of 1, says nothing that ignoring it would lose."""
    kinds = kinds_reading(column)

    def ignored(table: pd.DataFrame, context: Context) -> pd.Series:
        says_something = table[column].notna() & ~table[column].isin([neutral])
        known = _kind_is(*KINDS)(table, context)
        return (known & ~_kind_is(*kinds)(table, context)).astype(float).where(says_something)

    return Rule(
        f"{column}_applies",
        f"`{column}` is given only for {' or '.join(kinds)}.",
        ignored,
        NOT_ABOVE,
        f"{column} is ignored here, because it applies only to {' or '.join(kinds)}",
        f"Blank it, or check the {owner}.",
        "warning",
        needs=("classes",),
    )


def _grid_charging_ignored(classes: pd.DataFrame, context: Context) -> pd.Series:
    """`no` is true of any kind that cannot charge at all."""
    flag = classes["grid_charging"].astype("Float64")
    may_charge = classes["kind"].isin(kinds_reading("charge_mw"))
    ignored = ~classes["kind"].isin(kinds_reading("grid_charging")) & (may_charge | (flag == 1))
    return ignored.astype("Float64").where(flag.notna()).astype(float)


def _charges_from_nothing(resources: pd.DataFrame, context: Context) -> pd.Series:
    chooses = of_class(resources, context, "kind").isin(kinds_reading("grid_charging"))
    closed = chooses & ~of_class(resources, context, "grid_charging").isin([True])
    return closed.astype(float).where(resources["charge_mw"] > 0)


def _follows_twice(resources: pd.DataFrame, context: Context) -> pd.Series:
    follows = of_class(resources, context, "follows_load").isin([True]) & _kind_is(*SHEDDING)(
        resources, context
    )
    return profile_of(resources, context).notna().astype(float).where(follows)


def _not_in_kilo(column: str, most_times: int, unit: str) -> Rule:
    return Rule(
        f"{column}_plausible",
        f"A battery's `{column}` is at most {most_times} times `nameplate_mw`.",
        lambda rows, context: (rows[column] - most_times * rows["nameplate_mw"]).where(
            _kind_is(*kinds_reading("charge_mw"))(rows, context)
        ),
        NOT_ABOVE,
        f"{column} {{{column}}} is over {most_times} times nameplate_mw {{nameplate_mw}}",
        f"Give M{unit}, not k{unit}.",
        "warning",
        needs=("classes",),
    )


def _has_no_mw(classes: pd.DataFrame, context: Context) -> pd.Series:
    resources = context.tables.get("resources")
    with_mw = [] if resources is None else resources.loc[~(resources["nameplate_mw"] == 0), "class"]
    return ~classes["class"].isin(with_mw)


def _lacks_shape(classes: pd.DataFrame, context: Context) -> pd.Series:
    return classes["kind"].isin(WITH_PROFILE) & _has_no_mw(classes, context)


def _needs_duration(classes: pd.DataFrame, context: Context) -> pd.Series:
    reservoir = classes["kind"].isin(WITH_RESERVOIR)
    return classes["kind"].isin(SIZED_BY_DURATION) | (reservoir & _has_no_mw(classes, context))


def _needs_energy(resources: pd.DataFrame, context: Context) -> pd.Series:
    kind = of_class(resources, context, "kind")
    has_reservoir = kind.isin(WITH_INFLOW) & (
        ~kind.isin(kinds_reading("storage_mw")) | (resources["storage_mw"] > 0)
    )
    return has_reservoir & of_class(resources, context, "duration_hours").isna()


def _unknown_profile(name: str, context: Context) -> str:
    if "production" not in context.tables:
        return f"the profile '{shown(name)}' is needed, but the study has no production input"
    return f"production has no profile '{shown(name)}'{nearest(name, _profiles(context))}"


def _sizes_sharing_profile(resources: pd.DataFrame, context: Context) -> pd.Series:
    unscaled = profile_of(resources, context).where(resources["profile_mw"].isna())
    return resources["nameplate_mw"].groupby(unscaled).transform("nunique").astype(float)


_PROFILE_KNOWN = Rule(
    "profile_known",
    "`profile` is a column of the production table.",
    lambda classes, _: classes["profile"],
    lambda context: OneOf(_profiles(context)),
    lambda row, context: _unknown_profile(row["profile"], context),
    "Correct the name, or add the profile.",
    needs=("production",),
)


CLASSES = (
    Rule(
        "duration_needed",
        "A storage class has `duration_hours`, as has a hybrid or hydro class of 0 MW.",
        needed("duration_hours", _needs_duration),
        Present(),
        "the {kind} class '{class}' has no duration_hours",
        "Give the hours that it can run at full power.",
        needs=("resources",),
    ),
    Rule(
        "efficiency_given",
        "A storage or hybrid class has an `efficiency`.",
        needed("efficiency", _kind_is(*kinds_reading("efficiency"))),
        Present(),
        "the {kind} class '{class}' has no efficiency, so it charges without losses",
        "Give its round-trip efficiency, or 1.",
        "warning",
    ),
    Rule(
        "representative_profile",
        "A variable, hybrid or hydro class of 0 MW has a `profile`.",
        needed("profile", _lacks_shape),
        Present(),
        "the {kind} class '{class}' has no MW and no profile to rate it by",
        "Name a production column (MW per MW of nameplate) in its profile column, or remove the class.",
        needs=("resources",),
    ),
    _PROFILE_KNOWN,
    Rule(
        "calls_possible",
        "`calls_per_year` is not 0.",
        lambda classes, _: classes["calls_per_year"].where(classes["calls_per_year"] >= 0),
        Between(1),
        "class '{class}' has 0 calls_per_year, so it never answers",
        "Leave it blank for no limit.",
        "warning",
    ),
    _only_for("kind", "calls_per_year"),
    _only_for("kind", "follows_load"),
    _only_for("kind", "months"),
    _only_for("kind", "hours"),
    _only_for("kind", "duration_hours"),
    _only_for("kind", "efficiency", 1),
    *(_only_for("kind", each.name) for each in CLASS_COLUMNS if each.heading and each.kinds != KINDS),
    Rule(
        "grid_charging_applies",
        "`grid_charging` is given only for hybrid.",
        _grid_charging_ignored,
        NOT_ABOVE,
        "grid_charging is ignored here, because it does not apply to the kind {kind}, only to hybrid",
        "Blank it. Storage always charges from the grid, unless its resources have a charge_mw of 0.",
        "warning",
    ),
)


RESOURCES = (
    Rule(
        "class_known",
        "`class` is in the classes table.",
        lambda resources, _: resources["class"],
        lambda context: OneOf(context.names("classes", "class")),
        lambda row, context: (
            f"class '{shown(row['class'])}' is not in the classes table"
            + nearest(row["class"], context.names("classes", "class"))
            if "classes" in context.tables
            else "resources need classes, but the study has no classes input"
        ),
        "Correct the name, or add the class.",
        needs=("classes",),
    ),
    Rule(
        "profile_known",
        "A variable, hybrid or hydro resource has a column in the production table.",
        profile_of,
        lambda context: OneOf(_profiles(context)),
        lambda row, context: _unknown_profile(
            row["resource"] if pd.isna(row["profile"]) else row["profile"], context
        ),
        "Add it to production, or name another in the profile column.",
        needs=("classes", "production"),
    ),
    Rule(
        "storage_mw_needed",
        "A hybrid has `storage_mw`.",
        needed("storage_mw", _kind_is(*kinds_reading("storage_mw"))),
        Present(),
        "the hybrid '{resource}' has no storage_mw",
        "Give the power of its battery, or 0.",
    ),
    Rule(
        "energy_needed",
        "Hydro, and a hybrid with a battery, has `energy_mwh` or a class with `duration_hours`.",
        needed("energy_mwh", _needs_energy),
        Present(),
        "'{resource}' has no energy_mwh, and its class '{class}' has no duration_hours",
        "Give one of them.",
    ),
    Rule(
        "minimum_within_nameplate",
        "`minimum_mw` is at most `nameplate_mw`.",
        lambda resources, _: resources["minimum_mw"] - resources["nameplate_mw"],
        NOT_ABOVE,
        "minimum_mw {minimum_mw} exceeds nameplate_mw {nameplate_mw}",
        "Lower the minimum.",
    ),
    Rule(
        "cohort_has_entered",
        "`cohort` is not later than the study's delivery year.",
        lambda resources, context: (
            resources["cohort"].astype(float) - (context.study.year if context.study else float("nan"))
        ),
        NOT_ABOVE,
        lambda row, context: (
            f"cohort {row['cohort']} is later than the delivery year {context.study and context.study.year}"
        ),
        "Correct the cohort, or leave the resource out until it enters.",
    ),
    Rule(
        "shared_profile_sized",
        "Resources of different nameplate that share a profile give `profile_mw`.",
        _sizes_sharing_profile,
        Between(maximum=1),
        "'{resource}' shares a profile with a resource of another size, and takes its MW unscaled",
        "Give profile_mw, the nameplate that the profile was recorded at.",
        "warning",
        needs=("classes", "production"),
    ),
    Rule(
        "profile_or_load",
        "Demand response that has `follows_load` has no profile.",
        _follows_twice,
        NOT_ABOVE,
        "'{resource}' has a profile, and its class '{class}' has follows_load: it cannot follow both",
        "Remove its profile, or put it in a class without follows_load.",
        needs=("classes", "production"),
    ),
    _only_for("class", "storage_mw"),
    _only_for("class", "minimum_mw"),
    *(
        _only_for("class", name)
        for name in ("energy_mwh", "charge_mw", "forced_outage_rate", "profile", "profile_mw")
    ),
    _only_for("class", "efficiency", 1),
    *(_only_for("class", each.name) for each in RESOURCE_COLUMNS if each.heading and each.kinds != KINDS),
    Rule(
        "charge_mw_has_a_source",
        "A hybrid with a `charge_mw` may charge from the grid.",
        _charges_from_nothing,
        NOT_ABOVE,
        "charge_mw is ignored here, because the class '{class}' does not charge from the grid",
        "Blank it, or set grid_charging to yes for the class.",
        "warning",
        needs=("classes",),
    ),
    Rule(
        "duration_is_distinct",
        "Unless dispatch is `level`, no storage misses the duration of most of its class by under 1%.",
        _nearly_its_class,
        NOT_ABOVE,
        "'{resource}' lasts {measured} hours, nearly its class's duration. Only plants of equal duration "
        "share a shortfall, so the difference can move ratings by several points",
        'If it is only rounding, blank energy_mwh. Or set dispatch.order = "level".',
        "warning",
        needs=("classes",),
    ),
    *dwarfs_nothing("resource", "nameplate_mw"),
    _not_in_kilo("energy_mwh", 500, "Wh"),
    _not_in_kilo("charge_mw", 10, "W"),
)


FLOORS = (
    Rule(
        "cohort_has_entered",
        "`cohort` is not later than `delivery_year`.",
        lambda floors, _: floors["cohort"] - floors["delivery_year"],
        NOT_ABOVE,
        "cohort {cohort} is later than the delivery year {delivery_year}",
        "A floor holds from its cohort's year on; check whether the two are swapped.",
    ),
)


INSTALLED_MW = (_PROFILE_KNOWN,)
