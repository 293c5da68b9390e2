"""The engine for zones, against published answers, the plain simulator, and the engine for one region."""

from dataclasses import replace

import numpy as np
import pytest

from elcc.reliability.engine import OperatingPoint
from elcc.reliability.monte_carlo import MonteCarloEngine
from elcc.reliability.system.plants import DemandResponse, Reservoir, Variable
from elcc.reliability.system.power_system import METRICS, DispatchRules, Target
from elcc.reliability.zones.engine import ZonalEngine
from support.agreement import Twin
from support.plain_zones import least_shortfall
from support.systems import generated, in_zones, system_of, units_of, with_history, with_zones

PRAS_HOURS = 1 / 0.9  # to repair: with a rate of 0.1, each hour is then a fresh draw


def pras_system(load_mw, units, lines, **settings):
    """`units` are pairs of a zone and MW by hour; each is out a tenth of the time."""
    zone, hourly_mw = np.array([each for each, _ in units]), np.array([mw for _, mw in units], dtype=float)
    made = units_of(hourly_mw.max(axis=1), 0.1, PRAS_HOURS, zone_number=zone)
    system = system_of(np.sum(load_mw, axis=0), made, **settings)
    share = (hourly_mw / hourly_mw.max(axis=1, keepdims=True))[made.row].T
    system = replace(
        system, schedule=replace(system.in_service, share=share.copy(), set_of_hour=np.arange(len(share)))
    )
    return in_zones(system, load_mw, lines)


def three_nodes(limit_mw):
    units = [(0, [10] * 4), (1, [10] * 4), (1, [10] * 4), (2, [10, 10, 15, 10]), (2, [20, 20, 25, 20])]
    lines = [(*pair, limit_mw, limit_mw, 0, 0) for pair in ((0, 1), (0, 2), (1, 2))]
    firm = [
        Variable(np.array(mw, dtype=float), zone=zone)
        for zone, mw in enumerate([[4, 3, 2, 3], [6, 5, 3, 4], [2, 1, 2, 1]])
    ]
    return pras_system([[19, 20, 21, 20], [20, 21, 21, 22], [22, 21, 23, 22]], units, lines), firm


def single_node(load_mw, units_mw, firm_mw):
    return pras_system([load_mw], [(0, mw) for mw in units_mw], []), [
        Variable(np.array(firm_mw, dtype=float))
    ]


@pytest.mark.parametrize(
    ("system", "fleet", "lolh", "eue"),
    [
        (*single_node([25, 28, 27, 24], [[10] * 4] * 3, [5, 6, 7, 8]), 0.355, 1.59),
        (
            *single_node(range(28, 34), [[10] * 3 + [15] * 3, [20] * 3 + [25] * 3], [7, 8, 9, 9, 8, 7]),
            0.96,
            7.11,
        ),
        (*three_nodes(8), 1.3756, 12.12885),
        (*three_nodes(100), 1.17877, 11.73276),
        (pras_system([[8], [9]], [(0, [15]), (1, [15])], [(0, 1, 8, 8, 0.1, PRAS_HOURS)]), [], 0.19, 0.647),
    ],
    ids=["single A", "single B", "three nodes", "three nodes as one", "failing line"],
)
def test_the_known_answers_of_pras_hold(system, fleet, lolh, eue):
    metrics = ZonalEngine(system, Target(), samples=100_000).assess(fleet).metrics
    for found, known in ((metrics["lolh"], lolh), (metrics["eue"], eue)):
        assert 0 < found.se < known / 100
        assert found.value == pytest.approx(known, abs=3 * found.se)


def test_a_store_behind_a_failing_line_matches_the_sum_over_every_outcome():
    """PRAS's third test, with a store that does not fail. It holds 10 MWh if unit and line were both in."""
    system = pras_system(
        [[8, 9], [6, 7]],
        [(0, [25, 25])],
        [(0, 1, 15, 15, 0.1, PRAS_HOURS)],
        dispatch=DispatchRules(starting_charge=0),
    )
    # In the second hour it has the 9 MWh that the line had room for, with chance 0.81.
    charged, empty = 0.09 * 7 + 0.01 * 9, 0.1 * 16 + 0.09 * 7
    eue = ZonalEngine(system, Target(), samples=100_000).assess([Reservoir(10, 10, zone=1)]).metrics["eue"]
    assert eue.value == pytest.approx(1.94 + 0.81 * charged + 0.19 * empty, abs=3 * eue.se)


@pytest.mark.parametrize("seed", range(12))
def test_the_plain_maximum_flow_finds_the_largest_lack_of_any_set_of_zones(seed):
    rng = np.random.default_rng(seed)
    margin, limits = rng.normal(0, 10, 7), rng.uniform(0, 6, (7, 7)) * (rng.random((7, 7)) < 0.4)
    sets = (np.arange(128)[:, None] >> np.arange(7) & 1).astype(bool)
    lack = max(-margin[inside].sum() - limits[~inside][:, inside].sum() for inside in sets)
    assert least_shortfall(margin, limits) == pytest.approx(lack)


def zonal(seed, zones, history=False, most_days=10, **settings):
    system, fleet = generated(seed, most_days)
    if history:
        system, fleet = with_history(seed, system, fleet)
    return with_zones(seed, system, [*fleet, Reservoir(40, 160, 40, 0.85)], zones, **settings)


@pytest.mark.parametrize("seed", range(16))
def test_it_matches_the_plain_simulator_on_random_networks(seed):
    system, fleet = zonal(seed, 2 + seed % 11, history=seed % 4 == 3)
    engine = ZonalEngine(system, Target("lolh", 1.0), seed, samples=512)
    assert Twin(engine, fleet).check_metrics(1.0, engine.need(fleet).value - 5)["lolh"] >= 1


@pytest.mark.parametrize(("seed", "metric"), [each for each in enumerate(METRICS * 2) if each[1] != "lolev"])
def test_its_searches_find_the_plain_simulators_root(seed, metric):
    """No study may target `lolev`, since more supply can split one event in two."""
    system, fleet = zonal(100 + seed, 2 + seed % 4, history=seed == 7, most_days=8)
    target = Target(metric, {"eue": 40.0, "neue": 3e-4}.get(metric, 0.3))
    Twin(ZonalEngine(system, target, seed, samples=512), fleet).check_need()


def test_it_calibrates_the_load_of_every_zone():
    system, fleet = zonal(3, 3)
    assert 0 < Twin(ZonalEngine(system, Target("lolh", 2.0), samples=512), fleet).check_calibration() < 2


@pytest.mark.slow
def test_150_zones_match_the_plain_simulator():
    system, fleet = generated(5, most_days=7)
    system = replace(
        system,
        units=units_of(np.full(400, 2.5), 0.06),
        schedule=None,
        load_uncertainty=0,
        load_mw=system.load_mw[:1],
    )
    system, fleet = with_zones(5, system, fleet, 150)
    engine = ZonalEngine(system, Target("lolh", 3.0), samples=512)
    twin, need_mw = Twin(engine, fleet), engine.need(fleet).value
    assert twin.check_metrics(1.0, need_mw - 1)["lolh"] >= 3


@pytest.mark.parametrize("seed", range(12))
def test_limits_that_never_bind_give_one_regions_results_on_the_same_draws(seed):
    system, fleet = generated(seed, 10)
    if seed % 3 == 0:
        system, fleet = with_history(seed, system, fleet)
    # With zones, demand response follows its own zone's load, and sheds no more than that.
    fleet = [
        replace(each.times(0.1), follows_load=False) if isinstance(each, DemandResponse) else each
        for each in fleet
    ]
    system = replace(system, load_mw=system.load_mw.clip(min=400))
    zoned, placed = with_zones(seed, system, fleet, 4, limit_mw=1e5)
    placed = [replace(each, zone=0) if isinstance(each, DemandResponse) else each for each in placed]
    if system.dispatch.order != "level":  # Equal durations then share pro rata only within a zone.
        placed = [
            replace(each, zone=int(each.energy_mwh / (each.power_mw or 1)) % 4)
            if isinstance(each, Reservoir)
            else each
            for each in placed
        ]
    one, four = (
        MonteCarloEngine(system, Target("lolh", 1.0), seed, 512),
        ZonalEngine(zoned, Target("lolh", 1.0), seed, 512),
    )
    point = OperatingPoint(1.0, one.need(fleet).value - 1)
    assert four.need(placed).value == pytest.approx(point.perfect_mw + 1, abs=1e-5)
    ours, theirs = four.assess(placed, *point, event=True), one.assess(fleet, *point, event=True)
    for name, each in theirs.metrics.items():
        assert (ours.metrics[name].value, ours.metrics[name].se) == pytest.approx(
            (each.value, each.se), abs=1e-7
        )
    small_units = any(getattr(each, "history_column", None) for each in fleet)  # never in a filed event
    if ours.worst_day.sample == theirs.worst_day.sample and not small_units:
        for name, hourly in theirs.event.items():
            np.testing.assert_allclose(ours.event[name], hourly, atol=1e-6, err_msg=name)
    assert [each.value for each in ours.congestion.zone_hours] == pytest.approx(
        [theirs.metrics["lolh"].value] * 4
    )
    assert not any(each.value for each in ours.congestion.limit_hours)
    for share in (0.0, 0.03):
        in_zones, in_one = four.critical_hours(placed, share, point), one.critical_hours(fleet, share, point)
        for plant, own in zip(fleet, placed, strict=True):
            expected = in_one.mean_output_mw([plant]).value
            assert in_zones.mean_output_mw([own]).value == pytest.approx(expected, rel=1e-4, abs=1e-4)


def pocket():
    """Zone 0 has 100 MW of load and a unit of 60, and can import 70. Zone 1 has power to spare."""
    units = units_of([60.0, 500.0], [0.25, 0.0], 1.0, zone_number=[0, 1])
    return in_zones(system_of(np.zeros(24), units), [[100] * 24, [50] * 24], [(1, 0, 70, 10, 0, 0)])


def test_only_capacity_inside_a_pocket_helps_and_only_the_limit_into_it_binds():
    engine, point = ZonalEngine(pocket(), Target(), samples=4096), OperatingPoint(1.0, 0.0)
    found = engine.assess([], event=True)
    lolh = found.metrics["lolh"]
    assert lolh.value == pytest.approx(6, abs=3 * lolh.se)
    assert found.metrics["eue"].value == pytest.approx(30 * lolh.value)
    assert [each.value for each in found.congestion.zone_hours] == pytest.approx([lolh.value, 0])
    assert [each.value for each in found.congestion.limit_hours] == pytest.approx([0, lolh.value])
    # Two thirds of perfect capacity stand in the pocket.
    hours = engine.critical_hours([], 0.0, point)
    outputs = [hours.mean_output_mw([Variable(1.0, zone=zone)]).value for zone in (0, 1, None)]
    assert outputs == pytest.approx([1.5, 0, 1])


def test_demand_response_that_cannot_help_keeps_its_calls():
    units = units_of([100.0, 100.0], zone_number=[0, 1])
    load_mw = np.full((2, 48), 90.0)
    load_mw[0, 5], load_mw[1, 30] = 120, 120
    system = in_zones(system_of(np.zeros(48), units), load_mw, [(0, 1, 5, 5, 0, 0)])
    once = DemandResponse(np.full(48, 50.0), calls_per_year=1, zone=1)
    assert ZonalEngine(system, Target(), samples=512).assess([once]).metrics["eue"].value == pytest.approx(15)


@pytest.mark.slow
def test_reported_errors_match_the_scatter_between_seeds():
    system, fleet = zonal(2, 3, most_days=7)
    needs = [ZonalEngine(system, Target("eue", 30.0), seed, 512).need(fleet) for seed in range(20)]
    assert 0.55 < np.std([each.value for each in needs], ddof=1) / np.mean([each.se for each in needs]) < 1.5


@pytest.mark.parametrize("seed", range(3))
def test_an_increment_gets_the_same_answer_from_its_base_cases_short_days(seed):
    system, fleet = with_zones(seed, *generated(seed, most_days=10), zones=3)
    engine = ZonalEngine(system, Target(), samples=128)
    points = [OperatingPoint(0.99, 5.0), OperatingPoint(1.0, 0.0)]
    gusts_mw = 60 * np.random.default_rng(seed).random(system.calendar.hours)
    for added in (
        Variable(gusts_mw, zone=1),
        Variable(25.0),
        Variable(gusts_mw - 30),
        Reservoir(40, 90, zone=0),
    ):
        for metric in ("eue", "lolev"):
            alone = engine.measures([*fleet, added], metric, points)
            from_base = engine.measures([*fleet, added], metric, points, base=fleet)
            assert [each.value for each in from_base] == pytest.approx(
                [each.value for each in alone], rel=1e-9
            )
    assert engine._base is not None
