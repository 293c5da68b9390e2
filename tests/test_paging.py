"""A very large table is kept in a temporary file."""

import sys

import numpy as np
import psutil
import pytest

from elcc import paging
from support.filings import filed
from support.studies import tiny_study

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux pages")


@pytest.fixture
def all_is_large(monkeypatch):
    monkeypatch.setattr(paging, "LEAST_PAGED_BYTES", 1)


def test_letting_go_frees_the_memory_and_loses_nothing(all_is_large):
    table = paging.empty((4, 5_000_001), np.dtype(float))
    table[:] = np.arange(4)[:, None] + 1
    before_bytes = psutil.Process().memory_info().rss
    assert (paging.taken(table[1], slice(7, 9)) == 2).all()
    paging.let_go(table[2:, 3:])
    assert before_bytes - psutil.Process().memory_info().rss > 0.7 * table.nbytes
    assert table.mean(axis=1).tolist() == [1, 2, 3, 4]


def test_without_room_on_the_disk_it_stays_in_memory(all_is_large, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    table = paging.empty((2, 3), np.dtype(float))
    table[:] = 5
    paging.let_go(table)
    assert table.base is None
    assert table.sum() == 30


def test_a_paged_study_files_the_same_bytes(tmp_path, request):
    study = tiny_study(tmp_path, storage=False)
    plain = filed(study, tmp_path / "plain")
    request.getfixturevalue("all_is_large")
    paged = filed(study, tmp_path / "paged")
    for name in ("accreditation.csv", "inputs/normalised/production.parquet"):
        assert (paged / name).read_bytes() == (plain / name).read_bytes()
