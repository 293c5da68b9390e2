"""`elcc validate`: the data contracts alone."""

import sys

from elcc.flows.commands.options import Overrides, StudyFile


def validate(study_file: StudyFile, overrides: Overrides = None) -> None:
    """Check a study's inputs, and report all problems at once."""
    from elcc.config.settings_file import load_study
    from elcc.tasks.ingest import ingest
    from elcc.tasks.validate import validate as check

    study = load_study(study_file, overrides or ())
    data = ingest(study)
    validation = check(study, data)
    for warning in validation.warnings:
        print(f"warning: {warning}")
    sys.stdout.flush()
    validation.raise_for_errors()
    for name, table in data.tables.items():
        hourly = table.index.name == "timestamp"
        size = f"{len(table):,} hours of {table.shape[1]:,} series" if hourly else f"{len(table):,} rows"
        print(f"{name}: {size}")
    for (name, reason), count in data.repairs.groupby(["input", "reason"], observed=True).size().items():
        print(f"{name}: {count:,} values altered ({reason})")
    print(
        f"The inputs are valid. Checks: {len(validation.expectations)}. Warnings: {len(validation.warnings)}."
    )
