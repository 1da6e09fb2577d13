"""How often a target that makes for the widest gap gets out, under Controllers 1 to 3.

python examples/evader.py [SEEDS]
"""

import math
import statistics
import sys

from encirclement_ros import simulate_many

ANGLES = [math.tau * index / 5 for index in range(5)]
SCENARIO = {
    "duration": 8,
    "controller": {"radius": 2, "angular_speed": 0.4, "escape_window": 0.8, "gains": {"phase": 1}},
    "safety": {"mode": "none", "radius": 0.01, "target_clearance": 0},  # As in the paper.
    "target": {"position": [0, 0, 2], "evade": True, "speed": 0.65},
    "network": {"topology": "ring", "delay": 0.4},
    "world": {"start_scatter": 0.8},
    "robots": [
        {"name": f"r{i}", "position": [2 * math.cos(a), 2 * math.sin(a), 2]}
        for i, a in enumerate(ANGLES, 1)
    ],
}
LAWS = ["speed", "escape_window", "consensus"]

seeds = int(sys.argv[1]) if sys.argv[1:] else 200
rows = simulate_many(SCENARIO, seeds=seeds, vary={"controller.law": LAWS})
for number, law in enumerate(LAWS, 1):
    times = [row["escape_time"] for row in rows if row["controller.law"] == law and row["escaped"]]
    when = f", after {statistics.median(times):.1f} s in the median" if times else ""
    print(f"Controller {number}: it escaped in {len(times)} of {seeds} runs{when}")
