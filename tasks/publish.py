"""The cycle's last step: everything that was read and worked out, as one folder that stands alone."""

from pathlib import Path
from typing import Any

from elcc.config.study import Study
from elcc.tasks.filing.draft import Draft
from elcc.tasks.filing.inputs import file_study
from elcc.tasks.results import Results

AT_THE_TOP = ("class_ratings", "accreditation")


def publish(
    study: Study,
    data: Any,
    validation: Any,
    results: Results,
    out: Path,
    ledger: Path | None = None,
    run_id: object = None,
) -> str:
    """Publishes the filing at `out`, and returns its digest."""
    with Draft(out, "accreditation") as draft:
        file_study(draft, study, data, validation)
        draft.json("summary", results.summary)
        for name, frame in results.tables.items():
            draft.table(name if name in AT_THE_TOP else f"tables/{name}", frame)
        draft.seal(run_id)
        if ledger is None:
            draft.publish()
        else:
            from elcc.tasks.ledger import publish_and_record

            publish_and_record(ledger, draft, study, results)
    draft.announce()
    return draft.digest
