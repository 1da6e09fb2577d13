"""The slow move, out and back, by which a doubted pose can prove itself."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

from encirclement_ros.estimation.reckoning import MotionModel
from encirclement_ros.geometry import Vector

DIRECTION: Vector = (0.8, -0.6, 0.0)
"""For a robot that can move any way. No swap or mirroring of the axes leaves it as it is."""

_SETTLING = 0.5
_LONGEST_WAIT = 6.0
_TAIL = 0.15
"""The part of a probe's duration for which it is watched after its end."""
_LONGEST_PROBE = 0.5
"""m."""
_MOST_SAMPLES = 1000
_LARGEST_ANGLE = math.radians(20)
_CLOSE_FIT = 0.005
"""m."""
_UNNOTICED_DRIFT = 0.6
"""The most, m/s, by which a feed can have misled the estimate before it was doubted."""


class Response(NamedTuple):
    """How a level motion was reported, leaving aside a steady drift. Vectors are x + iy."""

    gain: complex
    """The reported over the commanded: 1 if they agree, -1 if the pose is turned round."""
    drift: complex
    """The reported velocity less the commanded, m/s."""
    clear: bool
    """Whether `gain` explains most of what was reported, and that was level."""
    misfit: float = math.inf
    """How far the reported strayed from the commanded, beyond the drift and the noise: RMS, m."""

    def agrees(self, ratio: float) -> bool:
        turned = abs(cmath.phase(self.gain)) > _LARGEST_ANGLE
        return self.clear and not turned and 1 / ratio < abs(self.gain) < ratio

    @property
    def is_unrefuted(self) -> bool:
        """Whether it fits the commands, though those may have been too gentle to prove it."""
        return self.misfit < _CLOSE_FIT and abs(self.drift) < _UNNOTICED_DRIFT


class Probe:
    """Times are steady seconds. It waits longer, and moves more slowly, after each failure."""

    def __init__(self, model: MotionModel, max_speed: float | None, time: float) -> None:
        self._model, self._max_speed = model, max_speed or math.inf
        self._due = self._earliest = time + model.probe_delay
        self._start = math.inf
        self._failures = 0
        self._length, self._duration = model.probe_length, model.probe_duration
        self._seen: list[tuple[float, complex, complex, float]] = []
        """Times, reported and expected level positions, and the errors of height."""
        self._reckoned = (0j, 0j)
        self._expected_velocity = 0j

    def reach(self, noise: float) -> float:
        """Return how far, m, the probe under way goes, or else the next one."""
        if self._start < math.inf:
            return self._length
        return max(self._model.probe_length, min(3 * noise, _LONGEST_PROBE))

    def speed(self, time: float, noise: float) -> float:
        """Return the speed to command, m/s. It backs off first, to where it has just been."""
        if self._start == math.inf and time >= self._due:
            model = self._model
            self._length = self.reach(noise)
            slowed = min(model.probe_duration * 2**self._failures, max(model.probe_duration, 3.0))
            self._duration = max(slowed, 2 * math.pi * self._length / self._max_speed)
            self._start, self._seen = time, []
        share = (time - self._start) / self._duration
        if not 0.0 <= share < 1.0:
            return 0.0
        return -math.pi * self._length / self._duration * math.sin(math.tau * share)

    def start_over(self, time: float) -> None:
        """Forget what was seen, because the feed has changed, and try again soon."""
        self._seen = []
        if self._start == math.inf:
            self._failures = 0
            self._due = max(self._earliest, time + min(_SETTLING, self._model.probe_delay))

    def observe(
        self, time: float, reported: Vector, reckoned: tuple[Vector, Vector], turn: float
    ) -> None:
        """Note a sample, beside the dead-reckoned position and velocity at its time.

        `turn` is its heading less the believed one, rad. If the sample is right, the commands
        have been acting in a direction that is turned by as much.
        """
        position, velocity = (complex(x, y) for x, y, _ in reckoned)
        if len(self._seen) > _MOST_SAMPLES and self._start == math.inf:
            self._seen = []
        if not self._seen:
            expected, self._expected_velocity = 0j, velocity
        elif self._model.acceleration:
            (then, _, expected, _), before = self._seen[-1], self._expected_velocity
            self._expected_velocity += (velocity - self._reckoned[1]) * cmath.rect(1.0, turn)
            expected += (before + self._expected_velocity) / 2 * (time - then)
        else:
            expected = self._seen[-1][2] + (position - self._reckoned[0]) * cmath.rect(1.0, turn)
        self._reckoned = position, velocity
        self._seen.append((time, complex(*reported[:2]), expected, reported[2] - reckoned[0][2]))

    def succeeded(self, time: float, noise: float) -> bool:
        """Judge the probe if it is over."""
        start, duration = self._start, self._duration
        if time < start + (1.0 + _TAIL) * duration:
            return False
        self._start = math.inf
        delay = _SETTLING
        if self._seen and self._seen[0][0] < start + duration / 4:
            response, delay = self.response(noise), self._model.probe_delay
            if response.agrees(2.0) and abs(response.drift) < 2.5 * self._length / duration:
                return True
        self._failures = min(self._failures + 1, 8)
        self._due = time + min(delay * 2**self._failures, _LONGEST_WAIT)
        return False

    def response(self, noise: float) -> Response:
        """Fit what has been seen since the probe began, or since the feed last changed."""
        if len(self._seen) < 3 or self._seen[0][0] == self._seen[-1][0]:
            return Response(0j, 0j, False)
        times, positions, reckonings, heights = zip(*self._seen, strict=True)
        reported, reported_drift = _detrended(times, positions)
        commanded, commanded_drift = _detrended(times, reckonings)
        power = sum(abs(each) ** 2 for each in commanded)
        pairs, drift = list(zip(reported, commanded, strict=True)), reported_drift - commanded_drift
        strayed = sum(abs(seen - asked) ** 2 for seen, asked in pairs) / len(times)
        misfit = math.sqrt(max(0.0, strayed - 3 * noise**2))
        if power < len(times) * (self._model.probe_length / 20) ** 2:
            return Response(0j, drift, False, misfit)
        gain = sum(seen * asked.conjugate() for seen, asked in pairs) / power
        rest = sum(abs(seen - gain * asked) ** 2 for seen, asked in pairs)
        clear = rest - 4 * noise**2 * len(times) < abs(gain) ** 2 * power
        # A feed with other axes may show a level move as partly a climb.
        climbs = zip(_detrended(times, heights)[0], commanded, strict=True)
        tilt = abs(sum(climb * asked for climb, asked in climbs)) / power
        clear = clear and tilt < math.tan(_LARGEST_ANGLE) * abs(gain)
        return Response(gain, drift, clear, misfit)


def _detrended(times: Sequence[float], values: Sequence[complex]) -> tuple[list[complex], complex]:
    """Return what is left of the values after their best straight line, and its slope."""
    middle, mean = sum(times) / len(times), sum(values) / len(values)
    centred = [(time - middle, value - mean) for time, value in zip(times, values, strict=True)]
    slope = sum(time * value for time, value in centred) / sum(time**2 for time, _ in centred)
    return [value - slope * time for time, value in centred], slope
