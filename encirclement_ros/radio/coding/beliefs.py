"""Covariances as bits, in such a way that rounding leaves them valid and no more confident."""

from __future__ import annotations

import math

from encirclement_ros.radio.coding import bits
from encirclement_ros.radio.coding.bits import BitReader, BitWriter, Coder

_STATES = 9
_WIDTH = 9
_UNIT = 2 ** (_WIDTH - 1) - 1
_INFLATION = 1.02
"""Of each standard deviation, which makes up for the rounding of the correlations."""
_DEVIATION, _SHARE = bits.magnitude(32), bits.magnitude(16)


def _widest(covariance: tuple[float, ...]) -> float:
    """Gershgorin's bound on the variance in any direction."""
    xx, yx, yy, zx, zy, zz = map(abs, covariance)
    return max(xx + yx + zx, yx + yy + zy, zx + zy + zz)


POSITION_COVARIANCE = bits.converted(
    bits.magnitude(2), _widest, lambda variance: (variance, 0.0, variance, 0.0, 0.0, variance)
)
"""Sent as the sphere that holds it."""


def _write_state(out: BitWriter, covariance: tuple[float, ...]) -> None:
    """Cholesky's factor, with each row told as a length and a direction."""
    if len(covariance) != _STATES * (_STATES + 1) // 2:
        raise ValueError("the covariance has no code")
    entries, factor = iter(covariance), list[list[float]]()
    for _ in range(_STATES):
        row: list[float] = []
        for above in factor:
            known = sum(a * b for a, b in zip(row, above, strict=False))
            row.append((next(entries) - known) / above[-1])
        variance = next(entries)
        deviation, diagonal = math.sqrt(variance), math.sqrt(variance - sum(a * a for a in row))
        if not diagonal > 0.0:
            raise ValueError("the covariance has no code")
        _DEVIATION.write(out, _INFLATION * deviation)
        _SHARE.write(out, diagonal / deviation)
        for entry in row:
            out.put(round(_UNIT * entry / deviation) + _UNIT, _WIDTH)
        factor.append([*row, diagonal])


def _read_state(data: BitReader) -> tuple[float, ...]:
    factor = []
    for index in range(_STATES):
        deviation, share = _DEVIATION.read(data), _SHARE.read(data)
        row = [(data.get(_WIDTH) - _UNIT) / _UNIT for _ in range(index)]
        factor.append([deviation * entry for entry in (*row, share)])
    return tuple(
        sum(a * b for a, b in zip(row, above, strict=False))
        for index, row in enumerate(factor)
        for above in factor[: index + 1]
    )


STATE_COVARIANCE = Coder(_write_state, _read_state)
"""Of a belief's position, velocity and acceleration."""
