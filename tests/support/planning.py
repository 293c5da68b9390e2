"""Planning questions and settlements, answered without Prefect or a cluster."""

import pandas as pd

from elcc.config.settings_file import load_study
from elcc.data_contracts.study_data import CheckedStudy, Validation
from elcc.data_contracts.supplied import Supplied
from elcc.filing import Filing
from elcc.planning.filing import QUESTIONS, answer, publish_answer
from elcc.tasks.ingest import ingest
from support.cycle import computed
from support.runner import Remembering


def written(path, table):
    """`table` is CSV text or a DataFrame."""
    path.write_text(table.to_csv(index=False) if isinstance(table, pd.DataFrame) else table, encoding="utf-8")
    return path


def ask(kind, study_file, table=None, overrides=(), out=None, plants=None, **options):
    """`table` and `plants` are CSV text or paths. Returns the Results; or, given `out`, the Filing there."""
    study, question = load_study(study_file, overrides), QUESTIONS[kind]
    paths = [
        written(study_file.with_name(name), each) if isinstance(each, str) else each
        for name, each in (("supplied.csv", table), ("plants.csv", plants))
    ]
    supplied = [Supplied.read(*each) for each in zip(paths, question.supplied, strict=False) if each[0]]
    checked = CheckedStudy(study, ingest(study), Validation([], []))
    found = answer(question, checked, supplied, options, Remembering(), lambda warning: None)
    if out is None:
        return found.results
    publish_answer(found, out)
    return Filing.open(out)


def accredited(study_file, overrides=(), ledger=None):
    """What `elcc run` works out."""
    return computed(study_file, *overrides, ledger=ledger)
