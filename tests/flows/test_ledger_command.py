import io

import pandas as pd
import pytest
from typer.testing import CliRunner

from elcc.errors import InputError
from elcc.flows.cli import app
from support.floors import contents, filed, member


def ledger_command(*arguments):
    return CliRunner().invoke(app, ["ledger", *map(str, arguments)], catch_exceptions=False).stdout


def as_table(*arguments):
    return pd.read_csv(io.StringIO(ledger_command(*arguments, "--csv")))


@pytest.fixture
def ledger(tmp_path):
    folder = tmp_path / "100% #1? ledger"
    for _ in range(2):
        filed(folder, 2027, [member("a", "=solar")], [("=solar", 2027, year, 1 / 3) for year in (2027, 2028)])
    return folder


def test_lists_years_revisions_and_floors(ledger):
    lines = [line.split() for line in ledger_command(ledger).splitlines()]
    assert [line[:3] for line in lines[2:4]] == [["2027", "1", "False"], ["2027", "2", "True"]]
    assert ["=solar", "2027", "2028", "0.333333", "2027"] in lines
    assert ledger_command("--ledger", ledger) == ledger_command(ledger)


def test_csv_has_full_precision_and_no_formulas(ledger):
    everything = as_table(ledger)
    assert list(everything["table"]) == ["filings", "filings", "floors", "floors"]
    assert list(everything["floor_rating"].dropna()) == [1 / 3, 1 / 3]
    for name in ("floors", "Classes", "resources"):
        assert list(as_table(ledger, "--show", name)["class"]) == ["'=solar"] * 2


def test_shows_a_filing_that_is_no_longer_in_place(ledger):
    (ledger.parent / "filing-0").rename(ledger.parent / "archived")
    assert list(as_table(ledger, "--show", "filings")["in_place"]) == [False, True]


def test_withdraws_floors_with_a_reason(ledger):
    withdrawn = as_table(ledger, "--withdraw-from", "2028/29", "--reason", "ELCC ends")
    assert list(withdrawn["delivery_year"]) == [2028]
    assert list(as_table(ledger, "--show", "floors")["withdrawn_because"].fillna("")) == ["", "ELCC ends"]
    assert "withdrawal" in ledger_command(ledger)


def test_bad_usage_changes_nothing(ledger):
    before, withdraw = contents(ledger), [ledger, "--reason", "why", "--withdraw-from"]
    for arguments, message in [
        ([], "Name the ledger"),
        ([ledger.parent / "absent"], "holds no ledger"),
        ([ledger / "ledger.sqlite"], "is not a folder"),
        ([ledger, "--show", "flors"], "Did you mean 'floors'"),
        ([ledger, "--class", "solar"], "go with --withdraw-from"),
        ([ledger, "--withdraw-from", "2028"], "needs --reason"),
        ([*withdraw, "soon"], "not a delivery year"),
        ([*withdraw, "2028", "--class", "wind"], "no floors of class 'wind'"),
        ([*withdraw, "2028", "--cohort", "2020"], "no such floors"),
    ]:
        with pytest.raises(InputError, match=message):
            ledger_command(*arguments)
    assert contents(ledger) == before
    assert not (ledger.parent / "absent").exists()
