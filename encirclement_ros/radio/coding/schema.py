"""The bits of each item of a team's news. Any change here needs a new frames.VERSION."""

from __future__ import annotations

import math
from typing import Any

from encirclement_ros import geometry as geo
from encirclement_ros.control.laws.law import MOST_SHARED
from encirclement_ros.estimation.beliefs import SightLine, TargetBelief
from encirclement_ros.geometry import IDENTITY, ZERO
from encirclement_ros.messages import (
    ArcState,
    Census,
    Claim,
    ClaimMessage,
    ControllerStatus,
    Forget,
    GapWindow,
    Level,
    Move,
    Orders,
    PeerState,
    ReliefState,
    RingOrders,
    Setting,
    SharedNumber,
    SilentRobot,
    Stick,
    TargetEstimate,
)
from encirclement_ros.radio.coding import bits, cells, items, reports
from encirclement_ros.radio.coding.beliefs import POSITION_COVARIANCE, STATE_COVARIANCE
from encirclement_ros.radio.coding.bits import (
    EXACT,
    FLAG,
    TEXT,
    BitWriter,
    Coder,
    constant,
    count,
    listed,
    one_of,
    optional,
    real,
    record,
    triple,
    usually,
)
from encirclement_ros.radio.coding.directory import Directory
from encirclement_ros.radio.coding.packing import Packing
from encirclement_ros.states import Duty, TrackerState
from encirclement_ros.timing import STALE_AFTER

_MILLI = 1e-3
_POSITION, _VELOCITY = 1, 2
"""Their places in bits.Baseline."""


def _write_stamp(out: BitWriter, stamp: float) -> None:
    """An age needs no common clock. A stamp from another clock is taken to be of now."""
    age = out.origin.time - stamp
    out.put_count(round(age / _MILLI) if 0.0 < age < 2 * STALE_AFTER else 0, 4)


_STAMP = Coder(_write_stamp, lambda data: data.origin.time - _MILLI * data.get_count(4))
_NEAR = bits.from_origin(_POSITION, real(_MILLI, 2))
_FAR = bits.from_origin(_POSITION, real(_MILLI, 11))
_RATE = usually(0.0, real(1e-4, 13))
_TAG = bits.row(count(1), bits.unsigned(8))
_DIRECTION = bits.converted(triple(real(1e-4, 13)), tuple, lambda v: geo.unit(v) if any(v) else v)
_ROTATION = bits.converted(triple(real(1e-4, 12)), geo.to_rotation_vector, geo.from_rotation_vector)


class DigestMismatchError(ValueError):
    """The sender's directory is another."""


def team_packing(directory: Directory) -> Packing:
    speed_step = directory.safety_radius / 64
    robot, velocity = one_of(directory.robots), triple(real(speed_step, 7))
    like_own = bits.from_origin(_VELOCITY, real(speed_step, 3))
    names = bits.converted(
        bits.unsigned(len(directory.robots)),
        lambda some: sum(1 << n for n, name in enumerate(directory.robots) if name in some),
        lambda mask: tuple(name for n, name in enumerate(directory.robots) if mask >> n & 1),
    )
    estimate = _estimate(velocity)

    def check_digest(digest: int) -> None:
        if digest != directory.digest:
            raise DigestMismatchError

    digest = bits.converted(bits.unsigned(16), lambda _: directory.digest, check_digest)
    heading = bits.converted(
        bits.row(digest, triple(real(_MILLI, 12)), velocity),
        lambda origin: (None, *origin),
        lambda read: read[1:],
    )
    coders: dict[type, Coder] = {
        items.Pose: record(
            items.Pose,
            stamp=_STAMP,
            position=bits.from_origin(_POSITION, real(_MILLI, 0)),
            velocity=bits.from_origin(_VELOCITY, real(speed_step, 0)),
            yaw=bits.angle(8),
        ),
        items.Activity: record(
            items.Activity, state=one_of(tuple(TrackerState)), duty=one_of(tuple(Duty))
        ),
        PeerState: _state(directory, like_own),
        ClaimMessage: cells.message_coder(directory, _STAMP, _NEAR, like_own),
        Claim: cells.claim_coder(directory),
        TargetEstimate: estimate,
        TargetBelief: _belief(estimate),
        items.FeedPose: record(
            items.FeedPose,
            topic=one_of(directory.feeds),
            stamp=_STAMP,
            position=_FAR,
            velocity=velocity,
        ),
        items.Announcement: _announcement(directory, names),
        items.ScenarioCopy: record(
            items.ScenarioCopy,
            digest=optional(bits.unsigned(32)),
            settings=listed(record(Setting, key=TEXT, value=TEXT), 512),
        ),
        Orders: _orders(directory),
        items.Greeting: record(items.Greeting, orders=_TAG, lacks=names),
        items.Steering: record(
            items.Steering,
            robot=robot,
            stick=record(Stick, velocity=triple(real(_MILLI, 9)), yaw_rate=real(_MILLI, 9)),
        ),
        items.Words: _words(directory, names),
        items.Figures: record(
            items.Figures,
            checksum=bits.unsigned(16),
            numbers=bits.row(*(optional(real(0.1**d, 3)) for _, _, d in reports.NUMBERS)),
            position=optional(_NEAR),
        ),
    }
    return Packing(heading, coders)


def _state(directory: Directory, velocity: Coder) -> Coder:
    """Its name and instance are the frame's and the last announcement's."""
    robot = one_of(("", *directory.robots))
    census = record(
        Census,
        leader=robot,
        rank=count(2),
        arc=real(_MILLI, 12),
        forcing_sum=_RATE,
        integrator_sum=_RATE,
        size=count(3),
        mean_forcing=_RATE,
        mean_integrator=_RATE,
        lock_rate=_RATE,
    )
    least_gap = real(_MILLI, 10, math.floor)
    window = record(GapWindow, number=count(8), running=least_gap, result=least_gap)
    return record(
        PeerState,
        stamp=_STAMP,
        name=constant(""),
        instance=constant(0),
        position=_NEAR,
        velocity=velocity,
        in_ring=FLAG,
        settled=FLAG,
        phase=bits.angle(16),
        phase_rate=real(_MILLI / 2, 11),
        predecessor=robot,
        successor=robot,
        census=usually(Census(), census),
        gap_window=usually(GapWindow(), window),
        uncertainty=usually(0.0, real(_MILLI, 7, math.ceil)),
        column_top=optional(real(0.01, 9, math.ceil)),
        reported=optional(_FAR),
        ring=one_of((None, *directory.rings)),
        arc=optional(
            record(ArcState, middle=bits.angle(13), rate=real(_MILLI, 6), course=bits.angle(11))
        ),
        shared=optional(listed(record(SharedNumber, key=TEXT, value=bits.SINGLE), MOST_SHARED)),
        goal=constant(None),
    )


def _estimate(velocity: Coder) -> Coder:
    return record(
        TargetEstimate,
        stamp=_STAMP,
        position=_FAR,
        velocity=usually(ZERO, velocity),
        orientation=usually(IDENTITY, _ROTATION),
        angular_velocity=usually(ZERO, triple(_RATE)),
        # Rounded up, or a sample would grow younger as it is passed round.
        sample_age=real(_MILLI, 7, math.ceil),
        sequence=count(14),
        acceleration=usually(ZERO, triple(real(0.005, 4))),
        covariance=usually((), POSITION_COVARIANCE),
        subject=count(0),
    )


def _belief(estimate: Coder) -> Coder:
    line = record(
        SightLine,
        origin=_FAR,
        direction=_DIRECTION,
        noise=bits.magnitude(8),
        age=real(_MILLI, 7, math.ceil),
    )
    return record(
        TargetBelief,
        stamp=_STAMP,
        estimate=optional(estimate),
        covariance=usually((), STATE_COVARIANCE),
        agility=bits.magnitude(8),
        line=optional(line),
        lag=real(0.005, 8),
    )


def _announcement(directory: Directory, names: Coder) -> Coder:
    relief = record(
        ReliefState,
        holds_place=FLAG,
        is_ready=FLAG,
        time_left=real(0.1, 12),
        relieves=one_of(("", *directory.robots)),
        has_arrived=FLAG,
        sees_target=FLAG,
    )
    return record(
        items.Announcement,
        instance=bits.unsigned(16),
        period=real(0.05, 5, math.ceil),
        uptime=bits.converted(real(0.05, 7), lambda time: min(time, 3.0), float),
        silent=listed(record(SilentRobot, name=one_of(directory.robots), position=_FAR)),
        orders=_TAG,
        hears=optional(names),
        relief=optional(relief),
        digest=optional(bits.unsigned(32)),
    )


def _orders(directory: Directory) -> Coder:
    """They travel exactly, so that all robots hold the same."""
    number, vector, robot = optional(EXACT), optional(triple(EXACT)), bits.word(directory.robots)
    ring = bits.word(directory.rings)
    of_ring: dict[str, Any] = dict.fromkeys(RingOrders._fields[1:], number)
    return record(
        Orders,
        version=count(3),
        stamp=EXACT,
        radius=number,
        angular_speed=number,
        escape_window=number,
        normal=vector,
        angular_velocity=vector,
        normal_version=count(1),
        rings=optional(listed(record(RingOrders, ring=ring, **of_ring))),
        moves=optional(listed(record(Move, robot=robot, ring=ring))),
        forgotten=optional(listed(record(Forget, robot=robot, number=count(14)))),
        height=number,
        over=number,
        target=optional(bits.word(directory.targets)),
        arc=number,
        arc_bearing=number,
    )


def _words(directory: Directory, names: Coder) -> Coder:
    common = (*reports.COMMON_WORDS, *directory.robots, *directory.rings, *directory.targets)
    word, number = bits.word(tuple(dict.fromkeys(common))), real(1e-4, 13)
    node = record(
        items.NodeWords,
        node=word,
        level=one_of(tuple(Level)),
        message=word,
        values=listed(bits.row(word, word)),
    )
    task = record(
        ControllerStatus,
        name=constant(""),
        platform=word,
        safety_radius=constant(directory.safety_radius),
        mode=word,
        radius=number,
        angular_speed=number,
        escape_window=number,
        forcing=number,
        own_law=word,
        controllers_heard=constant(0),
        ring=optional(word),
        height=optional(number),
        lock_to=optional(word),
        lock_angle=optional(number),
        pace=optional(triple(number)),
        held=constant(None),
        orders=count(3),
        target=optional(word),
        arc=optional(number),
        arc_bearing=optional(number),
    )
    return record(
        items.Words, checksum=bits.unsigned(16), nodes=listed(node), task=optional(task), held=names
    )
