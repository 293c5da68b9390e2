"""Reads the files of one hourly input into one array, a row for each series."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from elcc import paging
from elcc.config.inputs import HourlySpec
from elcc.csv_text import restore
from elcc.data_contracts.findings import UnreadableError, clipped, quoted
from elcc.data_contracts.reader import limits
from elcc.data_contracts.reader.cells import Cells
from elcc.data_contracts.reader.daily import daily_as_hours
from elcc.data_contracts.reader.files import damage_explained, read_cells
from elcc.data_contracts.reader.header import find_hourly_header
from elcc.data_contracts.reader.names import (
    OF_OUTAGES,
    PER_MW,
    fold,
    names_a_total,
    one_spelling,
    respell,
    spellings,
    split_unit,
)
from elcc.data_contracts.reader.notes import YEAR, Notes
from elcc.data_contracts.reader.series import Quantity
from elcc.data_contracts.reader.source_table import Rows, SourceTable, iso
from elcc.data_contracts.reader.stamps import DAY, HOUR

NEAR_TOTAL = 0.02


@dataclass
class Origin:
    """Leads from an hour of a series back to the rows that it came from."""

    file: str
    # The hours that the files cover: the first, and the one after the last, in seconds.
    span: tuple[int, int]
    # For each table, its rows and the code of each series that it holds.
    tables: list[tuple[Rows, dict[str, int]]] = field(default_factory=list)
    # Stretches that a repair moved: series, new first and last second, seconds moved.
    shifts: list[tuple[Sequence[str], int, int, int]] = field(default_factory=list)
    # The series that come, whole or in part, from a file with no year.
    typical: set[str] = field(default_factory=set)
    # The series whose files say that they are in MW, or in another unit of power.
    in_mw: set[str] = field(default_factory=set)
    # Whether it was a list of outages, so that what it does not list was never out.
    lists_events: bool = False

    def locate(self, name: str, seconds: np.ndarray) -> tuple[str, np.ndarray]:
        """The first file that has rows for these hours, and those rows."""
        for names, first, last, moved in reversed(self.shifts):
            seconds = seconds - moved * ((seconds >= first) & (seconds <= last) & (name in names))
        holders = [(rows, codes[name]) for rows, codes in self.tables if name in codes]
        for rows, code in holders:
            found = np.flatnonzero(np.isin(rows.hour_starts, seconds) & (rows.codes == code))
            if len(found):
                file = rows.file_of_row[found[0]]
                return rows.files[file], rows.rows[found[rows.file_of_row[found] == file]][:10_000]
        only = holders[0][0].files if len(holders) == 1 else ()
        return only[0] if len(only) == 1 else self.file, np.array([], int)


@dataclass
class HourlyRecord:
    """`values[series, hour]`, NaN where absent. Repairs work on it in place."""

    first: int
    names: list[str]
    values: np.ndarray
    origin: Origin

    @property
    def hours(self) -> int:
        return self.values.shape[1]

    @property
    def span(self) -> tuple[int, int]:
        return self.first, self.first + self.hours * HOUR

    @property
    def starts(self) -> np.ndarray:
        return self.first + HOUR * np.arange(self.hours)

    @property
    def index(self) -> pd.DatetimeIndex:
        start = pd.Timestamp(self.first, unit="s", tz="UTC")
        return pd.date_range(start, periods=self.hours, freq="h", unit="us", name="timestamp")

    def cut(self, start: int, end: int) -> None:
        """Keeps the hours from `start` up to `end`, without copying."""
        low, high = (min(max(-(-(moment - self.first) // HOUR), 0), self.hours) for moment in (start, end))
        self.first, self.values = self.first + low * HOUR, self.values[:, low:high]

    def drop(self, names: Collection[str]) -> None:
        kept = [row for row, name in enumerate(self.names) if name not in names]
        for new, old in enumerate(kept):
            self.values[new] = self.values[old]
        self.names, self.values = [self.names[row] for row in kept], self.values[: len(kept)]

    def bring_together(self, groups: Sequence[Sequence[str]]) -> list["HourlyRecord"]:
        """Reorders the rows in place, and returns a view of each group."""
        wanted = [name for group in groups for name in group]
        for row, name in enumerate(wanted):
            if self.names[row] != name:
                other = self.names.index(name)
                self.values[[row, other]] = self.values[[other, row]]
                self.names[row], self.names[other] = name, self.names[row]
        parts = np.split(self.values, np.cumsum([len(group) for group in groups])[:-1])
        return [
            HourlyRecord(self.first, list(names), rows, self.origin)
            for names, rows in zip(groups, parts, strict=True)
        ]

    def rename(self, new_names: Mapping[str, str]) -> None:
        self.names = [new_names.get(name, name) for name in self.names]
        self.origin.typical = {new_names.get(name, name) for name in self.origin.typical}
        self.origin.in_mw = {new_names.get(name, name) for name in self.origin.in_mw}
        for _, codes in self.origin.tables:
            codes.update({new: codes[old] for old, new in new_names.items() if old in codes})

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.values.T, self.index, pd.Index(self.names, dtype="str"), copy=False)


def seconds_of(moment: str, timezone: tzinfo, end: bool = False) -> int:
    """When a day or an hour of the settings begins, or ends."""
    stamp = pd.Timestamp(moment)
    whole_day = len(moment) == len("2025-01-31")
    stamp += pd.Timedelta(days=1 if end and whole_day else 0)
    if stamp.tzinfo is None:
        stamp = stamp.tz_localize(timezone, ambiguous=True, nonexistent="shift_forward")
    return int(stamp.timestamp()) + (HOUR if end and not whole_day else 0)


def read_hourly(
    files: dict[str, Path],
    quantity: Quantity,
    spec: HourlySpec,
    study_timezone: str | None,
    notes: Notes,
    cover: tuple[int, int] | None = None,
    room_for: Sequence[str] = (),
) -> HourlyRecord:
    """The record spans `cover` too, and has a row for each name in `room_for`, so it never has to grow."""
    parts = read_cells(files, spec, find_hourly_header, limits.HOURLY_ROWS, notes)
    with damage_explained(parts[0].name):
        tables = [_table(cells, quantity, spec, study_timezone, notes) for cells in parts]
        record = _assembled(tables, quantity, spec, notes, cover, room_for)
    del parts, tables
    pa.default_memory_pool().release_unused()
    return _summed(record, quantity, notes) if spec.sum else record


def _table(
    cells: Cells, quantity: Quantity, spec: HourlySpec, timezone: str | None, notes: Notes
) -> SourceTable:
    if quantity.units == OF_OUTAGES:
        cells, spec = daily_as_hours(cells, spec, timezone, notes)
    return SourceTable(cells, quantity, spec, timezone, notes)


def joined_records(records: list[HourlyRecord], notes: Notes) -> HourlyRecord:
    """Those of files that were read with different options."""
    if len(records) == 1:
        return records[0]
    origins = [each.origin for each in records]
    span = min(each.span[0] for each in origins), max(each.span[1] for each in origins)
    origin = Origin(f"{origins[0].file.removesuffix(' and others')} and others", span)
    first = min(each.first for each in records)
    end = max(each.span[1] for each in records)
    require_same_phase(origin.file, *(each.first for each in records))
    limits.YEARS.check(origin.file, (end - first) / DAY / 365.25)
    spelling = one_spelling(name for each in records for name in each.names)
    names = list(dict.fromkeys(spelling.values()))
    limits.check_memory(origin.file, len(names) * (end - first) // HOUR * 8)
    whole = HourlyRecord(first, names, np.full((len(names), (end - first) // HOUR), np.nan), origin)
    for record in records:
        record.rename(spelling)
        low = (record.first - first) // HOUR
        for name, values in zip(record.names, record.values, strict=True):
            row = whole.values[names.index(name), low : low + record.hours]
            _merge(row, values, name, record.first, record.origin.file, origin, notes)
        origin.tables += record.origin.tables
        origin.typical |= record.origin.typical
        origin.in_mw |= record.origin.in_mw
    return whole


def require_same_phase(file: str, *starts: int) -> None:
    if len({start % HOUR for start in starts}) > 1:
        problem = "its hours begin at different minutes past the hour from the rest of the study's"
        raise UnreadableError(file, problem, "Check the zone of each file.")


def _assembled(
    tables: list[SourceTable],
    quantity: Quantity,
    spec: HourlySpec,
    notes: Notes,
    cover: tuple[int, int] | None,
    room_for: Sequence[str],
) -> HourlyRecord:
    file = tables[0].file if len(tables) == 1 else f"{tables[0].file} and others"
    spans = [_span(table, cover, notes) for table in tables]
    span = min(start for start, _ in spans), max(end for _, end in spans)
    first = min(span[0], (cover or span)[0])
    end = max(span[1], (cover or span)[1])
    require_same_phase(file, *(start for start, _ in (*spans, cover or span)))
    limits.YEARS.check(file, (end - first) / DAY / 365.25)
    named = _names(tables, quantity, spec)
    known = list(dict.fromkeys(name for names in named for name in names))
    spelled = {*known, *respell(room_for, known)}
    names = [*known, *(each for each in room_for if each not in spelled)]
    (limits.SCENARIOS if quantity.scenarios and not spec.sum else limits.COLUMNS).check(file, len(names))
    dtype = np.dtype(np.float32 if all(table.float32 for table in tables) else np.float64)
    limits.check_memory(file, len(names) * (end - first) // HOUR * dtype.itemsize)
    values = paging.empty((len(names), (end - first) // HOUR), dtype)
    values[len(known) :] = np.nan
    record = HourlyRecord(first, names, values, Origin(file, span))
    _copy_in(record, zip(tables, named, spans, strict=True), notes)
    return record


def _copy_in(
    record: HourlyRecord, sources: Iterable[tuple[SourceTable, list[str], tuple[int, int]]], notes: Notes
) -> None:
    """Each table, under these names and over this span. A series' first table blanks the rest of its row."""
    row_of = dict(zip(record.names, record.values, strict=True))
    origin = record.origin
    begun: set[str] = set()
    for table, names, (start, stop) in sources:
        low = (start - record.first) // HOUR
        high = (stop - record.first) // HOUR
        picks = None if table.typical_offset is None else _typical_hours(table, start, high - low)
        for series, name in enumerate(names):
            row = row_of[name]
            values = table.values(series)
            values = values if picks is None else np.r_[values, np.nan][picks]
            if name in begun:
                _merge(row[low:high], values, name, start, table.file, origin, notes)
            else:
                row[:low] = np.nan
                row[low:high] = values
                row[high:] = np.nan
                begun.add(name)
        origin.tables.append((table.rows(), {name: at * table.long for at, name in enumerate(names)}))
        origin.typical.update(() if picks is None else names)
        origin.in_mw.update(name for series, name in enumerate(names) if table.unit_of(series) in PER_MW)


def _span(table: SourceTable, cover: tuple[int, int] | None, notes: Notes) -> tuple[int, int]:
    if table.typical_offset is None or (cover is None and not table.yearless):
        return table.first, table.first + table.hours * HOUR
    if cover is None:
        raise UnreadableError(table.file, "its dates have no year", notes.fix("Give them one", "year", YEAR))
    notes.say("a typical year in standard time, repeated in every year of the load")
    return cover


def _typical_hours(table: SourceTable, start: int, hours: int) -> np.ndarray:
    """For each hour, the one of the same month, day and hour in the table; past its end if there is none."""
    local = pd.to_datetime(start + (table.typical_offset or 0) + HOUR * np.arange(hours), unit="s")
    own = pd.to_datetime(table.first + table.ahead + HOUR * np.arange(table.hours), unit="s")
    wanted, have = (np.asarray(each.month * 10_000 + each.day * 100 + each.hour) for each in (local, own))
    if not (have // 100 == 229).any():
        wanted = np.where(wanted // 100 == 229, wanted - 100, wanted)
    position_of = {key: position for position, key in enumerate(have.tolist())}
    return np.array([position_of.get(key, table.hours) for key in wanted.tolist()])


def _canonical_names(tables: list[SourceTable], column: str, scenarios: bool) -> list[list[str]]:
    """For each table, `load_mw`, `load_mw_2` and so on."""
    if len({len(table.names) for table in tables}) > 1 or (len(tables[0].names) > 1 and not scenarios):
        problem = f"it holds {len(tables[-1].names)} series, and the input needs the same one from every file"
        raise UnreadableError(tables[-1].file, problem, "Choose with `column` or `where`.")
    # Scenarios of a long file come in any order, so they are numbered in the order of their names.
    ranks = [[sorted(t.names).index(n) if t.long else at for at, n in enumerate(t.names)] for t in tables]
    return [[column + (f"_{rank + 1}" if rank else "") for rank in each] for each in ranks]


def _names(tables: list[SourceTable], quantity: Quantity, spec: HourlySpec) -> list[list[str]]:
    """For each table, what the record calls its series."""
    if quantity.column and not spec.sum:
        return _canonical_names(tables, quantity.column, quantity.scenarios)
    ours = {fold(theirs): name for name, theirs in spec.renamed_series.items()}
    found = spellings(name for table in tables for name in table.names)
    # In a long file, `column` names the column of values, not a series.
    asked = [*([] if any(table.long for table in tables) else spec.column), *spec.renamed_series.values()]
    if lost := [name for name in asked if fold(name) not in found]:
        problem = f"it has no series {quoted(lost)}, which the settings name"
        raise UnreadableError(tables[0].file, problem, f"It has {quoted(tables[0].names)}.")
    # One plant may be written `Wind` in one year's file and `wind (MW)` in the next.
    spelling: dict[str, str] = {}
    named = []
    for table in tables:
        names = [
            ours.get(fold(name)) or ours.get(fold(split_unit(name)[0])) or _bare(name, quantity)
            for name in table.names
        ]
        names = names if len(set(names)) == len(names) else list(table.names)
        alike = [spelling.get(name.casefold(), name) for name in names]
        named.append(alike if len(set(alike)) == len(alike) else names)
        spelling = {name.casefold(): name for name in named[-1]} | spelling
    return named


def _bare(header: str, quantity: Quantity) -> str:
    name, unit, bracketed = split_unit(header)
    is_ours = unit in quantity.units and (bracketed or quantity.units == OF_OUTAGES)
    return restore(name.strip() if is_ours and name.strip() else header)


def _merge(
    row: np.ndarray, values: np.ndarray, name: str, start: int, source: str, origin: Origin, notes: Notes
) -> None:
    differing = np.flatnonzero(~np.isnan(row) & ~np.isnan(values) & (row != values))
    if len(differing):
        file, rows = origin.locate(name, start + differing * HOUR)
        at = differing[0]
        problem = (
            f"duplicate hours of '{clipped(name)}' disagree with {source}: "
            f"{row[at]:.10g} and {values[at]:.10g} at {iso(start + at * HOUR)}"
        )
        notes.add("error", "duplicates_agree", file, problem, "Keep each hour in one file.", rows)
    np.copyto(row, values, where=np.isnan(row))


def _likely_totals(record: HourlyRecord, total: np.ndarray) -> list[str]:
    """Series that are within a few per cent of all the rest in most hours, or are named as a total."""
    known = np.flatnonzero(~np.isnan(total) & (total != 0))[:: 1 + record.hours // 2000]
    likely = []
    for name, values in zip(record.names, record.values, strict=True):
        off = np.abs(2 * values[known] / total[known] - 1)
        near = len(known) and np.quantile(off, 0.75) <= (NEAR_TOTAL if len(record.names) > 2 else 1e-9)
        if len(record.names) > 1 and (near or names_a_total(name)):
            likely.append(name)
    return likely


def _summed(record: HourlyRecord, quantity: Quantity, notes: Notes) -> HourlyRecord:
    """An hour that any series lacks is absent from the sum."""
    notes.say(f"the sum of {quoted(record.names)}")
    total = record.values.sum(axis=0, dtype=np.float64, keepdims=True)
    for name, values in zip(record.names, record.values, strict=True):
        if len(record.names) > 2 and np.allclose(2 * values, total[0], rtol=0.01, equal_nan=True):
            problem = (
                f"'{clipped(name)}' is already the total of the other series, so the sum would count twice"
            )
            raise UnreadableError(record.origin.file, problem, "Read that series alone, without `sum`.")
    for name in _likely_totals(record, total[0]):
        problem = f"'{clipped(name)}' looks like a total of other series, which the sum would count twice"
        notes.warn(
            "sum_of_totals",
            record.origin.file,
            problem,
            "If so, read it alone, or leave it out with ignore or where.",
        )
    name = quantity.column or "total"
    record.origin.tables = [(rows, {name: 0}) for rows, _ in record.origin.tables]
    return HourlyRecord(record.first, [name], total, record.origin)
