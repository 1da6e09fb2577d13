import pytest

from encirclement_ros.settings.presets import PRESETS
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.tracking.failsafes import Ladder, Rung, Whereabouts

FENCE = {"geofence": {"min": (-2, -2, 0.5), "max": (2, 2, 3)}}


def climbed(preset, place, velocity=(0, 0, 0), fault="", trusted=True):
    """Return the time at which each rung is first reached, in 8 s along the path `place(time)`."""
    ladder, reached = Ladder(RobotSetup(name="r1", vehicle=PRESETS[preset], safety=FENCE)), {}
    for time in (tick / 10 for tick in range(80)):
        where = Whereabouts(place(time), velocity, 0.0, trusted)
        reached.setdefault(ladder.assess(time, 0.1, fault, False, where).rung, time)
    return reached


def test_a_lasting_fault_lands_a_quadrotor_and_only_holds_wheels():
    assert climbed("crazyflie", lambda _: (0, 0, 1), fault="lost") == pytest.approx(
        {Rung.HOLD: 0.0, Rung.LAND: 5.0}, abs=0.11
    )
    assert set(climbed("turtlebot3", lambda _: (0, 0, 0), fault="lost")) == {Rung.HOLD}


def test_a_take_off_into_a_raised_fence_is_no_breach_but_the_ceiling_is():
    reached = climbed("crazyflie", lambda time: (0, 0, time / 2))
    assert reached[Rung.LAND] == pytest.approx(6.6, abs=0.11)


def test_rotors_are_cut_only_for_a_trusted_runaway_that_does_not_come_down():
    assert climbed("crazyflie", lambda time: (time, 0, 2))[Rung.CUT] == pytest.approx(6.6, abs=0.2)
    assert Rung.CUT not in climbed("crazyflie", lambda time: (time, 0, 2), trusted=False)
    assert Rung.CUT not in climbed("crazyflie", lambda time: (time, 0, 3 - time / 4))
    assert Rung.CUT not in climbed("crazyflie", lambda time: (min(time, 3), 0, 2))
    assert Rung.CUT not in climbed("turtlebot3", lambda time: (time, 0, 0))


@pytest.mark.parametrize(("speed", "lands"), [(2.5, False), (3.5, True)])
def test_only_a_speed_well_over_the_limit_lands_it(speed, lands):
    assert (Rung.LAND in climbed("crazyflie", lambda _: (0, 0, 1), (speed, 0, 0))) == lands
