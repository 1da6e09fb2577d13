"""Only what a holder of the key has just sent is heard. The air and the clocks are the test's."""

import hashlib
import random

import pytest

from encirclement_ros.operation.link import Reply
from encirclement_ros.radio.calls import Answerer, Caller
from encirclement_ros.radio.link import frames
from encirclement_ros.radio.link.transceiver import NEWS, Transceiver

pytest.importorskip("pymavlink")
KEY = bytes(range(32))


class Air:
    def __init__(self):
        self.time, self.ends, self.recorded, self.is_jammed = 0.0, [], [], False

    def station(self, name, key=KEY, clock_lead=0.0, clock_rate=1.0, is_stream=False):
        end = End(self, name, is_stream)
        end.radio = Transceiver(
            end, key, ["r1", "r2"], clock=lambda: clock_rate * self.time + clock_lead
        )
        self.ends.append(end)
        return end

    def send(self, *recorded):
        for end in self.ends:
            end.inbox += recorded

    def run(self, duration, step=0.1):
        """Each station says the time, and notes what it hears."""
        for _ in range(round(duration / step)):
            self.time += step
            for end in self.ends:
                end.radio.send(end.name, NEWS, b"%.1f!" % self.time)
                end.listen()


class End:
    problem = ""

    def __init__(self, air, name, is_stream):
        self._air, self.name, self.is_stream, self.inbox, self.heard = air, name, is_stream, [], []

    def read(self):
        inbox, self.inbox = self.inbox, []
        return inbox

    def write(self, frame):
        self._air.recorded.append(frame)
        if not self._air.is_jammed:
            self._air.send(frame)

    def listen(self):
        news = [each for each in self.radio.receive() if each.channel == NEWS]
        self.heard += [(each.sender, float(each.payload.partition(b"!")[0])) for each in news]
        return news


@pytest.fixture
def air():
    return Air()


def test_stations_whose_clocks_are_hours_apart_hear_each_other_at_once_and_count_nothing(air):
    one, other = air.station("r1"), air.station("r2", clock_lead=-9 * 3600)
    air.run(5)
    assert len(one.heard) >= 47 and {sender for sender, _ in other.heard} == {"r1"}
    assert not any(one.radio.refused.values())


def test_a_frame_is_signed_as_mavlink_specifies(air):
    air.station("r2").radio.send("r2", NEWS, b"\xff" * 123)
    frame = air.recorded[0]
    assert (frame[0], frame[2], frame[5], frame[7:10]) == (0xFD, 1, 2, b"\xf8\0\0")
    assert frame[-6:] == hashlib.sha256(KEY + frame[:-6]).digest()[:6]
    assert KEY not in frame


def test_another_key_is_counted_and_cannot_silence_a_teammate(air):
    one, _, intruder = air.station("r1"), air.station("r2"), air.station("r2", key=bytes(32))
    air.run(3)
    assert len(one.heard) == len(set(one.heard)) >= 27 and not intruder.heard
    assert one.radio.refused["wrong key"] == 30 - 1


@pytest.mark.parametrize("is_stream", [False, True])
def test_no_damaged_frame_is_heard_and_the_next_one_is(air, is_stream):
    one, other, draw = air.station("r1", is_stream=is_stream), air.station("r2"), random.Random(0)
    air.run(1)
    one.listen()
    air.is_jammed, one.heard = True, []
    for number in range(300):
        other.radio.send("r2", NEWS, b"0!")
        damaged = bytearray(air.recorded[-1])
        damaged[number % len(damaged)] ^= 1 << draw.randrange(8)
        other.radio.send("r2", NEWS, b"1!" + b"." * 100)
        sound = air.recorded[-1]
        air.send(bytes(damaged), *((sound[:40], sound[40:]) if is_stream else (sound,)))
        one.listen()
    assert set(one.heard) == {("r2", 1.0)} and len(one.heard) >= 298
    assert one.radio.refused["damaged"] > 100


@pytest.mark.parametrize("pause", [0.0, 0.5, 1.5, 30.0, 7200.0])
@pytest.mark.parametrize("rebooted", [(), ("r1",), ("r1", "r2")])
def test_a_recording_is_never_heard(air, pause, rebooted):
    air.station("r1"), air.station("r2")
    air.run(5)
    air.ends[0].listen()
    recording, recorded_until = list(air.recorded), air.time
    for name in rebooted:
        air.station(name, clock_lead=-air.time)
    del air.ends[: len(rebooted)]
    one = next(end for end in air.ends if end.name == "r1")
    air.time += pause
    one.heard = []
    for _ in range(4):
        air.send(*recording)
        air.run(1)
    air.run(4)
    assert len(one.heard) > 70 and min(time for _, time in one.heard) > recorded_until + 0.05
    assert one.radio.refused["replayed"] >= 4 * 45


def test_a_frame_that_was_jammed_cannot_be_delivered_later(air):
    one, other = air.station("r1"), air.station("r2")
    air.run(2)
    air.is_jammed = True
    other.radio.send("r2", NEWS, b"-1!")
    kept, air.is_jammed = air.recorded[-1], False
    air.run(1.5)
    air.send(kept)
    air.run(5)
    assert ("r2", -1.0) not in one.heard and one.radio.refused["replayed"] == 1


def test_clocks_that_drift_do_not_make_frames_seem_late(air):
    one, other = air.station("r1"), air.station("r2", clock_rate=1 - 1e-3)
    air.run(2000, step=0.5)
    one.listen()
    other.radio.send("r2", NEWS, b"0!")
    assert one.listen()[0].age < 0.6 and not any(one.radio.refused.values())


def test_a_teammate_with_another_version_is_named(air):
    one = air.station("r1")
    air.send(frames.Framing(KEY).seal(frames.Frame(2, NEWS, 5, b"\0", frames.VERSION + 1)))
    assert not one.listen()
    assert one.radio.complaint.startswith(f"r2 sends frames of version {frames.VERSION + 1}")


def test_a_call_that_is_repeated_is_carried_out_once_and_a_long_answer_arrives():
    served, answer, now = [], Reply(False, "it will not start: " + "why " * 100), [0.0]

    def serve(robot, service, on_reply):
        served.append((robot, service))
        on_reply(answer)
        return True

    caller, answerer, draw = Caller(), Answerer(["r1"], serve), random.Random(2)
    polls = [caller.call(name, "start", lambda: now[0]) for name in ("r1", "r2")]
    while not polls[0]() and not polls[1]():
        now[0] += 0.3
        for sender, receiver in ((caller, answerer), (answerer, caller)):
            for payload in sender.payloads():
                if draw.random() > 0.5:
                    receiver.hear(payload)
    assert served == [("r1", "start")] and polls[0]() == answer and now[0] > 0.4
