"""The cycle without Prefect, on a study file."""

from elcc.config.settings_file import load_study
from elcc.tasks.cycle import Evidence, check_inputs, compute, derive
from support.runner import Remembering


def computed(path, *overrides, runner=None, ledger=None):
    checked = check_inputs(load_study(path, overrides), warn=lambda text: None)
    return compute(checked.study, checked.data.inputs, runner or Remembering(), ledger).results


def derived(study, tables):
    return derive(study, Evidence.read(study, tables.__getitem__, tables.__contains__))[0]


def by_class(results):
    return results.tables["class_ratings"].set_index("class")


def by_resource(results):
    return results.tables["accreditation"].set_index("resource")
