"""Whether the laws, sampled at a rate and fed delayed messages, are stable."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from encirclement_ros.settings.control import ControllerSettings, EstimatorSettings, NetworkSettings

LONGEST_MODELLED_LAG = 40
"""Ticks of delay beyond which the model coarsens its tick, to stay quick."""


def gain_problems(
    controller: ControllerSettings,
    estimator: EstimatorSettings,
    rate: float,
    network: NetworkSettings,
) -> list[tuple[str, str]]:
    """Return the key of each gain that is unstable, and a message that says what to do."""
    gains, problems = controller.gains, []

    def require(key: str, gain: float, limit: float, cause: str = "") -> None:
        if gain > limit:
            advice = f"use at most {_round_down(limit):g}, or a higher rate"
            problems.append((key, f"{gain:g} is unstable at {rate:g} Hz{cause}; {advice}"))

    require("controller.gains.radius", gains.radius, 1.99 * rate)
    require("controller.gains.height", gains.height, 1.99 * rate)
    if estimator.mode == "consensus":
        require("estimator.gain", estimator.gain, 0.99 * rate)

    lag = max(1, math.ceil(network.delay * rate - 1e-9))
    period = max(1.0, lag / LONGEST_MODELLED_LAG) / rate
    lag = min(lag, LONGEST_MODELLED_LAG)
    cause = f" with {network.delay:g} s of delay" if lag > 1 else ""
    limit = _largest(gains.phase, lambda gain: _is_stable(gain, 0.0, period, lag))
    require("controller.gains.phase", gains.phase, limit, cause)
    if controller.mode == "consensus" and limit == gains.phase:
        limit = _largest(gains.speed, lambda gain: _is_stable(gains.phase, gain, period, lag))
        require("controller.gains.speed", gains.speed, limit, cause)
    if controller.mode == "escape_window" and limit == gains.phase:
        window = controller.escape_window
        most = _largest(1 / window, lambda f: _is_stable(gains.phase, 0.0, period, lag, f))
        if most < 1 / window:
            problems.append(
                (
                    "controller.escape_window",
                    f"{window:g} is unstable at {rate:g} Hz{cause} with a phase gain of "
                    f"{gains.phase:g}; use at least {1.05 / most:.2g}, or a higher rate",
                )
            )
    return problems


def _is_stable(
    phase_gain: float, speed_gain: float, period: float, lag: int, frequency: float = 0.0
) -> bool:
    """Test every spatial mode of a ring, of any size, whose messages are `lag` ticks old."""
    # Polynomials in the shift z, from the constant up. A neighbour's phase is its old one plus its
    # old rate times the lag; here times z^lag.
    heard, own, change = [1.0 - lag, float(lag)], [0.0] * lag + [1.0], [-1.0, 1.0]
    gain, denominator = [phase_gain], [1.0]
    if speed_gain:
        gain, denominator = [-phase_gain, phase_gain + speed_gain * period], change
    moves = np.convolve(change, own).tolist()
    factors = (moves, denominator), (gain, own), (gain, heard), (denominator, heard)
    terms = np.zeros((len(factors), lag + len(denominator) + 1))
    for row, (first, second) in zip(terms, factors, strict=True):
        row[: len(first) + len(second) - 1] = np.convolve(first, second)
    for angle in np.linspace(math.pi / 16, math.pi, 16):
        weights = (
            1.0,
            period,
            -period * math.cos(angle),
            -1j * period * frequency * math.sin(angle),
        )
        if np.abs(np.roots(np.dot(weights, terms)[::-1])).max() >= 1.0 - 1e-12:
            return False
    return True


def _largest(value: float, is_stable: Callable[[float], bool]) -> float:
    """Return the value if it is stable, or else about the largest below it that is."""
    if is_stable(value):
        return value
    low, high = 0.0, value
    for _ in range(14):
        middle = (low + high) / 2
        low, high = (middle, high) if is_stable(middle) else (low, middle)
    return low or high / 2


def _round_down(value: float) -> float:
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.floor(value / step) * step
