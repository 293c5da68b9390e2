"""Follows each resource from class to class, so that each redefinition counts once."""

import numpy as np
import pandas as pd

from elcc.data_contracts.floor_tables import CLASS_HISTORY
from elcc.errors import suggest
from elcc.ledger.tables import FloorsInForce
from elcc.words import row_of


def placed(resources: pd.DataFrame, in_force: FloorsInForce) -> pd.DataFrame:
    """The resources with `old_class`, their class before this year, and with blank cohorts filled.

    The ledger knows best: a `previous_class` left in the table after its year is not a second move.
    """
    kinds = {"resource": "str", "class": "str", "previous_class": "str", "cohort": "Int64"}
    rows = resources.reindex(columns=list(dict.fromkeys([*resources, *kinds]))).astype(kinds)
    rows = rows.reset_index(drop=True)
    last = in_force.earlier_class_history.sort_values("position").drop_duplicates("resource", keep="last")
    last = last.set_index("resource").reindex(rows["resource"]).reset_index()
    rows["filed_class"] = last["class"]
    rows["filed_cohort"] = last["cohort"]
    rows["cohort_was_blank"] = rows["cohort"].isna()
    rows["cohort"] = rows["cohort"].fillna(rows["filed_cohort"])
    rows["old_class"] = rows["filed_class"].fillna(rows["previous_class"]).fillna(rows["class"])
    # One who enters a class that is new this year had no old class.
    earlier = in_force.earlier_classes
    if len(earlier):
        is_entrant = rows["filed_class"].isna() & (rows["old_class"] == rows["class"])
        rows.loc[is_entrant & ~rows["class"].isin(_last_classes(earlier)), "old_class"] = np.nan
    return rows


def has_moved(rows: pd.DataFrame) -> pd.Series:
    return rows["old_class"].notna() & (rows["old_class"] != rows["class"])


def membership_problems(rows: pd.DataFrame, in_force: FloorsInForce, year: int) -> list[str]:
    """Where the `placed` resources contradict the delivery year or the ledger."""
    history = in_force.earlier_class_history
    earlier = in_force.earlier_classes
    names_another = rows["previous_class"].notna() & (rows["previous_class"] != rows["class"])
    was_there = pd.MultiIndex.from_frame(rows[["resource", "previous_class"]]).isin(
        pd.MultiIndex.from_frame(history[["resource", "class"]])
    )
    is_filed = rows["filed_class"].notna()
    last_classes = _last_classes(earlier)
    no_members = names_another & ~is_filed & ~rows["previous_class"].isin(last_classes) & (len(earlier) > 0)
    old_mw = rows.groupby("old_class")["nameplate_mw"].transform("sum")

    def where(broken: pd.Series) -> list[tuple[str, dict]]:
        if not broken.any():
            return []
        records = rows[broken.fillna(False)].to_dict("records")
        return [(f"{row_of(row, 'resources')}: '{row['resource']}'", row) for row in records]

    return [
        *(
            f"{who} has cohort {row['cohort']}, later than the delivery year {year}. "
            "Correct the cohort, or leave the resource out until it enters."
            for who, row in where(rows["cohort"] > year)
        ),
        *(
            f"{who} has cohort {row['cohort']}, but the ledger has {row['filed_cohort']}. "
            "A cohort never changes: enter an upgrade as a new row."
            for who, row in where(rows["cohort"] != rows["filed_cohort"])
        ),
        *(
            f"{who} has previous_class '{row['previous_class']}', but was never a member of it: the ledger "
            f"has it in '{row['filed_class']}'. Name that class, or first run the year in which it moved."
            for who, row in where(names_another & is_filed & ~was_there)
        ),
        *(
            f"{who} has previous_class '{row['previous_class']}', which had no members in "
            f"{earlier['delivery_year'].max()}. Leave it blank for a new resource. "
            f"{suggest(row['previous_class'], last_classes)}"
            for who, row in where(no_members)
        ),
        *(
            f"{who} comes from class '{row['old_class']}', which has no members with any MW, so its floors "
            "cannot be carried over. Correct previous_class or nameplate_mw."
            for who, row in where(has_moved(rows) & (old_mw <= 0))
        ),
    ]


def claims(rows: pd.DataFrame, in_force: FloorsInForce) -> pd.DataFrame:
    """The classes whose floors each resource takes, with this year's `ratio` multiplied in."""
    history = in_force.earlier_class_history
    newcomers = rows[rows["filed_class"].isna()]
    first = pd.DataFrame(
        {"resource": newcomers["resource"], "class": newcomers["old_class"].fillna(newcomers["class"])}
    )
    held = CLASS_HISTORY.stacked(
        [history[history["resource"].isin(rows["resource"])], first.assign(position=0, ratio=1.0)]
    )
    now = rows.set_index("resource").reindex(held["resource"]).reset_index()
    return held.assign(cohort=now["cohort"], ratio=held["ratio"] * now["ratio"])


def carried_forward(rows: pd.DataFrame, held: pd.DataFrame, year: int) -> pd.DataFrame:
    """The history for next year: the `claims` now `held`, and the class that each mover has joined."""
    movers = rows.loc[has_moved(rows), ["resource", "cohort", "class"]]
    # Floors given this year to a class that already had members were promised to those members.
    floors_from = np.where(movers["class"].isin(rows["old_class"]), year + 1, year)
    position = movers["resource"].map(held["resource"].value_counts())
    joined = movers.assign(position=position, ratio=1.0, floors_from=floors_from)
    return CLASS_HISTORY.stacked([held, joined]).sort_values(["resource", "position"], ignore_index=True)


def _last_classes(earlier: pd.DataFrame) -> list[str]:
    in_last_year = earlier["delivery_year"] == earlier["delivery_year"].max()
    return list(earlier.loc[in_last_year & (earlier["members"] > 0), "class"])
