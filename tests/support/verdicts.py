"""Great Expectations takes longer than the rest of a small study, and most tests give it the same rows."""

from functools import wraps

import pandas as pd

from elcc.data_contracts.suites import Validator


def _once_each(run):
    verdicts = {}

    @wraps(run)
    def remembering(self, suite, rows):
        try:
            values = pd.util.hash_pandas_object(rows, index=False).to_numpy().tobytes()
        except (TypeError, ValueError):
            return run(self, suite, rows)
        rules = (suite.name, *(repr((type(each), each.__dict__)) for each in suite.expectations))
        key = (rules, tuple(rows.dtypes.astype(str).items()), values)
        if key not in verdicts:
            verdicts[key] = run(self, suite, rows)
        return verdicts[key]

    return remembering


def remember_verdicts():
    """In this process, a suite runs once on the same rows. Commands in other processes run it each time."""
    Validator.run = _once_each(Validator.run)
