"""A shot list. Usage: shot_list.py [SCENARIO [sim|ros]]"""

import sys

from encirclement_ros import Team

with Team(*sys.argv[1:] or ["two_targets"]) as team:
    team.start()
    team.wait_formed(timeout=90)
    team.sleep(5)
    team.set(radius=5, height=1.5, over=5)
    team.wait_formed()
    team.follow("second")
    for name, robot in team.wait_formed(timeout=120).items():
        print(f"{name} circles {robot.target}, at {robot.position}")
    team.home()
