"""The ROS 2 nodes, and their launch actions. No other package of ours imports ROS."""

import sys

from encirclement_ros.distribution import check_distribution
from encirclement_ros.errors import EXIT_BAD_INPUT, InputError

# On an older ROS a node fails in its imports, before any `main` could say why.
try:
    check_distribution()
except InputError as error:
    print(f"error: {error}", file=sys.stderr)
    sys.exit(EXIT_BAD_INPUT)
