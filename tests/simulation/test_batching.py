import pytest

from elcc.accreditation.requests import SimulationRequest
from elcc.simulation.batching import waves


@pytest.mark.parametrize(
    ("asks", "expected"), [("need_mw", [["wind"], ["gas"]]), ("eue_mwh", [["wind", "gas"]])]
)
def test_a_type_of_unit_waits_for_the_classes_only_if_it_searches(asks, expected):
    runs = {
        "wind": SimulationRequest({"wind": 10.0}, asks),
        "gas": SimulationRequest({}, asks, unit_type="gas", added_mw=10.0),
    }
    assert [list(wave.runs) for wave in waves(runs, None, 8)] == expected
