"""A launch_testing test in which `Team` flies a job. test_jobs_under_launch_testing.py starts it.

Usage: launch_test job_launch_case.py launch:=FILE scenario:=FILE
"""

import unittest

import launch_testing
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import AnyLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration

from encirclement_ros import Team
from launch import LaunchDescription


def generate_test_description():
    lab = IncludeLaunchDescription(AnyLaunchDescriptionSource(LaunchConfiguration("launch")))
    return LaunchDescription([lab, launch_testing.actions.ReadyToTest()])


class TestJob(unittest.TestCase):
    def test_team_starts_widens_its_circle_and_stops(self, test_args):
        with Team(test_args["scenario"], backend="ros") as team:
            self.assertEqual(sorted(team.start(timeout=90)), ["r1", "r2", "r3"])
            team.wait_formed()
            team.set(radius=2.5, over=2)
            team.wait_formed()
            team.land()


@launch_testing.post_shutdown_test()
class TestEnd(unittest.TestCase):
    def test_every_node_exits_cleanly(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
