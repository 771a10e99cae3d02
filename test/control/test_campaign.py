"""The first seeds of benchmarks/campaign.py: each kind of fault under each controller, three times."""

import pytest

from support import needs_peers
from support.campaign import Scenario, is_unnamed

# A force that comes at once throws a joint before braking has learnt of it, and under a low cap a load sinks for long.
FORCES = ('push', 'load gained', 'load lost', 'payload_mass')


@needs_peers
@pytest.mark.parametrize('seed', range(120))
def test_a_fault_leaves_the_arm_calm_and_is_named(seed):
    scenario = Scenario(seed)
    clean, faulty = scenario.run(faulty=False), scenario.run(faulty=True)
    assert not clean.breaches and not clean.alarms, clean
    assert 'limit' not in faulty.breaches and (scenario.kind in FORCES or not faulty.breaches), faulty
    assert not is_unnamed(faulty, clean), faulty


@needs_peers
@pytest.mark.parametrize('seed', [69, 189, 304])
def test_impedance_keeps_its_limits_when_brakes_open_in_a_slow_loop(seed):
    scenario = Scenario(seed, 'impedance')
    assert scenario.fault == 'brakes' and not scenario.run(faulty=True).breaches


@needs_peers
@pytest.mark.slow
def test_an_arm_on_a_slow_detour_is_not_said_to_give_way():
    scenario = Scenario(1645)
    rig = scenario._rig()
    scenario._task(rig)
    rig.run(12)
    assert rig.speed > 0.05 and rig.says('the way is blocked') and not rig.says('giving way')


@needs_peers
def test_a_trajectory_that_avoidance_holds_up_is_dropped_for_that_reason():
    outcome = Scenario(6809).run(faulty=False)
    assert any('dropped, because the way is blocked' in text for text in outcome.said) and not outcome.alarms
