"""Messages survive the radio's rounding, and no payload upsets the decoder."""

import contextlib
import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.radio_fuzz import DIRECTORY, mutated, sample_payloads
from encirclement_ros.cell import Cell, reach_of
from encirclement_ros.estimation.beliefs import TargetBelief
from encirclement_ros.messages import (
    Answer,
    Beacon,
    Census,
    Claim,
    ClaimMessage,
    Forget,
    Health,
    Level,
    Move,
    Odometry,
    Orders,
    PeerState,
    RingOrders,
    Setting,
    TargetEstimate,
)
from encirclement_ros.radio.coding import bits
from encirclement_ros.radio.coding.packing import ROOM
from encirclement_ros.radio.coding.schema import DigestMismatchError
from encirclement_ros.radio.listener import Listener
from encirclement_ros.radio.speaker import Speaker


def vectors(size):
    return st.tuples(*[st.floats(-size, size)] * 3)


def heard(*messages, listener=None, sent_at=100.0):
    """Return what a teammate gets of r1's messages, by topic. Its clock reads 100 s more."""
    speaker, listener = Speaker("r1", Listener(DIRECTORY), 10.0), listener or Listener(DIRECTORY)
    for message in messages:
        speaker.say(message, 0.0)
    payloads = speaker.payloads(0.0)
    assert all(len(payload) <= ROOM for payload in payloads)
    return {
        t: v for each in payloads for t, _, v in listener.hear("r1", each.rstrip(b"\0"), sent_at)
    }


@given(st.integers(-(2**55), 2**55), st.integers(0, 14))
def test_any_whole_number_comes_back(number, width):
    coder, out = bits.integer(width), bits.BitWriter(bits.Baseline(0.0))
    coder.write(out, number)
    assert coder.read(bits.BitReader(out.to_bytes(), out.origin)) == number


@given(vectors(1e5), st.lists(vectors(30), min_size=1, max_size=4), st.floats(0, 3), vectors(1e3))
def test_rounding_never_shrinks_a_claim_and_a_relay_changes_nothing(place, path, margin, own):
    corners = [reach_of(tuple(np.add(place, step)), margin) for step in path]
    cell = Cell(tuple(map(float, np.max(corners, axis=0))), DIRECTORY.safety_radius)
    answers = (Answer("r1", 9000, True), Answer("r3", 12, False), Answer("r4", 9003, True))
    message = ClaimMessage(0.0, Claim("r1", 9000, cell), answers, DIRECTORY.voters)
    first = heard(Odometry(0.0, own), message)["claim"]
    growth = np.subtract(first.claim.cell.reach, cell.reach)
    assert growth.min() >= 0.0 and growth.max() <= DIRECTORY.grid * (1 + 1e-6)
    assert (first.claim.number, first.answers, first.voters) == (9000, answers, DIRECTORY.voters)
    assert heard(message._replace(claim=first.claim))["claim"].claim == first.claim


@given(vectors(1e4), vectors(20), st.floats(-math.pi, math.pi), st.floats(0, 0.2))
def test_a_state_keeps_its_millimetres_and_its_age_on_another_clock(place, velocity, phase, age):
    census = Census("r2", 3, 4.0, 2.4, 0.0, 5, 0.8)
    state = PeerState(-age, "r1", 7, place, velocity, True, True, phase, 0.8, "r2", "r3", census)
    got = heard(Odometry(0.0, place, velocity), state, Beacon(state, 1.0, 50.0))["beacon"].state
    assert got.position == pytest.approx(place, abs=6e-4)
    assert got.velocity == pytest.approx(velocity, abs=3e-3)
    assert abs(math.remainder(got.phase - phase, math.tau)) < 1e-4
    assert got.stamp == pytest.approx(100 - age, abs=1e-3)
    assert (got.name, got.instance, got.predecessor, got.census.size) == ("r1", 7, "r2", 5)


@pytest.mark.parametrize("seed", range(20))
def test_a_belief_stays_valid_and_grows_no_more_confident(seed):
    draw = np.random.default_rng(seed)
    scale = 10 ** draw.uniform(-3, 1, (9, 1))
    factor = scale * draw.normal(size=(9, 18))
    covariance, lower = factor @ factor.T, np.tril_indices(9)
    belief = TargetBelief(0.0, TargetEstimate(0.0, (1, 2, 3)), tuple(covariance[lower]), 0.3)
    got = np.empty((9, 9))
    got[lower] = got.T[lower] = heard(belief)["target_belief"].covariance
    ratios = np.linalg.eigvals(np.linalg.solve(covariance, got)).real
    assert ratios.min() >= 1.0 and ratios.max() < 1.25


def test_orders_arrive_exactly_however_large():
    rings = tuple(RingOrders(f"ring{n}", 1.1 * n, 0.3, -0.7) for n in range(1, 20))
    orders = Orders(9, 1.8e9 + 0.123, 2.1, normal=(0, 0.3, 1), rings=rings, target="second")
    orders = orders._replace(moves=(Move("r2", "ring3"),), forgotten=(Forget("r4", 8191),))
    assert heard(orders)["orders"] == orders


def test_repeats_of_a_large_item_make_up_for_each_others_losses():
    settings = tuple(Setting(f"key.number.{n}", "x" * 30) for n in range(30))
    state, listener, draw = (
        PeerState(0.0, "r1", 1, (0, 0, 0)),
        Listener(DIRECTORY),
        random.Random(1),
    )
    speaker, got = Speaker("r1", Listener(DIRECTORY), 10.0), []
    for second in range(30):
        speaker.say(state, second)
        speaker.say(Beacon(state, 1.0, 5.0, settings=settings), second)
        for payload in speaker.payloads(second):
            if draw.random() > 0.4:
                got += [
                    v.settings for t, _, v in listener.hear("r1", payload, second) if t == "beacon"
                ]
    assert got[0] is None and got[-1] == settings


def test_reports_go_only_to_an_operator_and_their_words_only_when_they_are_lacking():
    robot, ground = Listener(DIRECTORY), Listener(DIRECTORY)
    speaker, operator = Speaker("r1", robot, 10.0), Speaker("", ground, 10.0)
    values = {"state": "holding", "radius error (m)": "0.125", "off its path (m)": "inf"}
    health = Health(Level.WARN, "holds: «its pose» is stale", values)

    def exchange(now, is_lost=False):
        speaker.say_health("controller", health, now)
        payloads = speaker.payloads(now)
        got = [v for p in payloads if not is_lost for _, _, v in ground.hear("r1", p, now)]
        for payload in operator.payloads(now):
            robot.hear("", payload, now)
        return got, sum(map(len, payloads))

    assert exchange(0.0) == ([], 0)
    exchange(1.0, is_lost=True)
    assert exchange(2.0)[0] == []
    (told, long), (again, short) = exchange(3.0), exchange(4.0)
    assert told == again == [{"controller": health}] and short < long / 2


def test_a_message_with_nan_is_left_out_and_the_rest_go():
    got = heard(Odometry(0.0, (math.nan, 0, 0)), TargetEstimate(0.0, (1.0, 2.0, 3.0)))
    assert list(got) == ["target_estimate"]


def test_a_station_with_other_robots_is_not_misread():
    other = Listener(DIRECTORY._replace(robots=("r0", *DIRECTORY.robots[1:])))
    with pytest.raises(DigestMismatchError):
        heard(Odometry(0.0, (1, 2, 3)), listener=other)


def test_no_payload_raises_anything_but_a_refusal():
    draw, listener, samples, read = random.Random(0), Listener(DIRECTORY), sample_payloads(), 0
    for _ in range(3000):
        with contextlib.suppress(ValueError):
            read += bool(listener.hear("r1", mutated(draw, samples), 5.0))
    assert 300 < read < 2700
