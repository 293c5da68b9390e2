"""The reliability of a system as it is given, with no calibration."""

from typing import Any

from elcc.config.study import Study
from elcc.data_contracts.study_data import InputTables
from elcc.reliability.engine import OperatingPoint, assess_precisely
from elcc.reliability.estimate import with_errors
from elcc.simulation.congestion import congestion_of, zone_rows
from elcc.simulation.jobs import InProcess
from elcc.simulation.model import build_model
from elcc.simulation.network import build_network, zone_names
from elcc.simulation.sampler import MOST_ROUNDS, enough_samples, most_samples

FIRST_SAMPLES = 4096
UNSEEN_SAMPLES = 65_536  # a shortfall not seen in this many samples is reported as none


def adequacy(study: Study, inputs: InputTables) -> dict[str, Any]:
    """Each metric that the engine can compute, with its standard error."""
    model = build_model(study, inputs)
    settings = study.simulation
    fleet = model.fleet(model.mix)
    most = most_samples(study)
    more = min(FIRST_SAMPLES, most)
    for _ in range(MOST_ROUNDS):
        engine = model.engine(more)
        assessed = assess_precisely(engine, fleet, study.reliability.load_scale, event=True)
        watched = assessed.metrics[study.reliability.metric]
        if watched.value:
            error_over_tolerance = watched.se / watched.value / settings.metric_tolerance
            more = enough_samples(study, engine.samples, error_over_tolerance)
        else:
            # No shortfall has been seen yet, so more samples are worth one try.
            error_over_tolerance = 2.0 if 0 < engine.samples < UNSEEN_SAMPLES else 0.0
            more = min(UNSEEN_SAMPLES, most)
        if error_over_tolerance <= 1 or more <= engine.samples:
            break
    figures: dict[str, Any] = {
        **with_errors(**assessed.metrics),
        "engine": "exact" if model.exact else "monte_carlo",
        "samples": engine.samples,
        "sample_limit_hit": error_over_tolerance > 1,
        "load_scale": study.reliability.load_scale,
    }
    if assessed.tails:
        figures["tails"] = assessed.tails
    if network := build_network(study, inputs, model.system.calendar):
        point = OperatingPoint(study.reliability.load_scale, 0.0)
        found = congestion_of(model, network, assessed, engine.samples, point, InProcess())
        figures["zones"] = zone_rows(zone_names(inputs), found)
    if model.notes:
        figures["notes"] = list(model.notes)
    return figures
