"""A ROS 2 graph for a test: a domain of its own, processes that end with it, and a probe node.

def test_something(graph):
    graph.start_plan(simulation_plan(scenario, graph.folder, speed=4.0))
    poses = graph.listen(topics.ODOM, "r1")
    graph.wait(lambda: poses and poses[-1].stamp > 5.0, "five simulated seconds")
"""

import contextlib
import gc
import os
import subprocess
import sys
import time

import pytest

rclpy = pytest.importorskip("rclpy", reason="needs ROS 2")

from rcl_interfaces.srv import GetParameters, SetParameters  # noqa: E402
from rclpy.node import Node  # noqa: E402
from rclpy.parameter import Parameter, parameter_value_to_python  # noqa: E402
from rclpy.signals import SignalHandlerOptions  # noqa: E402
from std_srvs.srv import Trigger  # noqa: E402

from encirclement_ros.deploy import domain  # noqa: E402
from encirclement_ros.deploy.supervisor import Supervisor  # noqa: E402
from encirclement_ros.nodes.runtime import endpoints  # noqa: E402
from encirclement_ros.nodes.runtime.rclpy_internals import make_executor  # noqa: E402
from encirclement_ros.wire import topics  # noqa: E402

PATIENCE = 120.0
"""Only a failing test waits this long."""


class Graph:
    def __init__(self, folder):
        self.folder = folder
        self.domain = domain.claim_domain()
        self._log = (folder / "graph.log").open("ab")
        # Robots on the wall clock keep a memory of their team in ROS_HOME.
        environment = domain.local_environment(self.domain) | {"ROS_HOME": str(folder / "ros")}
        self.supervisor = Supervisor(environment, self._log.fileno())
        self.environment = self.supervisor.environment
        self._context = rclpy.Context()
        rclpy.init(
            args=[],
            context=self._context,
            domain_id=self.domain,
            signal_handler_options=SignalHandlerOptions.NO,
        )
        self.node = Node("probe", context=self._context, start_parameter_services=False)
        self._executor = make_executor(self._context)
        self._executor.add_node(self.node)
        self._clients = {}
        self._commands = []
        # A full collection of pytest's heap would hold up the poses that a test sends in real time.
        gc.freeze()

    @property
    def log(self):
        """All that the processes have printed."""
        return (self.folder / "graph.log").read_text(errors="replace")

    def start(self, process, prefix=()):
        """Start a plan's Process, and return its Child; `child.handle` is the Popen."""
        return self.supervisor.start(process, prefix)

    def start_plan(self, plan):
        """Return the children by label, such as `/r1/robot` or `/simulator`."""
        return {process.label: self.start(process) for process in plan.processes}

    def kill(self, child):
        self.supervisor.kill(child)

    def command(self, *command, **options):
        """Start any command in this domain, in the test's folder. It prints to `log`."""
        defaults = {"stdout": self._log, "stderr": self._log, "env": self.environment}
        handle = subprocess.Popen(
            list(map(str, command)), cwd=self.folder, start_new_session=True, **defaults | options
        )
        self._commands.append(handle)
        return handle

    def encircle(self, *arguments, **options):
        """Start `encircle ARGUMENTS`, and return the Popen."""
        return self.command(sys.executable, "-m", "encirclement_ros", *arguments, **options)

    def finish(self, handle):
        """Wait for a Popen, and return its status."""
        self.wait(lambda: handle.poll() is not None, f"the end of {handle.args}")
        return handle.returncode

    def wait(self, condition, what="a condition", timeout=PATIENCE):
        """Spin the probe until `condition()` is true, and return its value."""
        deadline = time.monotonic() + timeout
        while not (result := condition()):
            if time.monotonic() > deadline:
                pytest.fail(f"timed out waiting for {what}\n{self.log[-4000:]}", pytrace=False)
            pause = time.monotonic() + 0.02
            while (left := pause - time.monotonic()) > 0:
                self._executor.spin_once(timeout_sec=left)
        return result

    def listen(self, topic, robot="", team="/"):
        """Return a list that grows by each message, converted, while the test waits."""
        received = []
        endpoints.subscribe(self.node, topic, topic.path(team, robot), received.append)
        return received

    def advertise(self, topic, robot="", team="/"):
        return endpoints.TopicPublisher(self.node, topic, topic.path(team, robot))

    def diagnostics(self):
        """Return a dict that holds the latest DiagnosticStatus by name, such as `r1: tracker`."""
        latest = {}
        self.node.create_subscription(
            endpoints.message_class("diagnostic_msgs/msg/DiagnosticArray"),
            topics.DIAGNOSTICS.path(),
            lambda report: latest.update({status.name: status for status in report.status}),
            rclpy.qos.QoSProfile(depth=100, reliability=rclpy.qos.ReliabilityPolicy.BEST_EFFORT),
        )
        return latest

    def call(self, kind, service, request):
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
        client = self._clients[service]
        self.wait(client.service_is_ready, service)
        # A server drops its reply if it has not yet discovered the client, so ask again.
        futures, asked_at = [], -PATIENCE

        def reply():
            nonlocal asked_at
            if time.monotonic() - asked_at > 10.0:
                asked_at = time.monotonic()
                futures.append(client.call_async(request))
            return next((future.result() for future in futures if future.done()), None)

        return self.wait(reply, f"a reply from {service}")

    def trigger(self, service):
        """Call a service such as `/r1/start`. The reply has `success` and `message`."""
        return self.call(Trigger, service, Trigger.Request())

    def set_parameter(self, node, name, value):
        """The result has `successful` and `reason`."""
        request = SetParameters.Request(
            parameters=[Parameter(name, value=value).to_parameter_msg()]
        )
        return self.call(SetParameters, f"{node}/set_parameters", request).results[0]

    def get_parameter(self, node, name):
        reply = self.call(
            GetParameters, f"{node}/get_parameters", GetParameters.Request(names=[name])
        )
        return parameter_value_to_python(reply.values[0])

    def close(self):
        gc.unfreeze()
        for handle in self._commands:
            handle.terminate()
        self.supervisor.close()
        for handle in self._commands:
            with contextlib.suppress(subprocess.TimeoutExpired):
                handle.wait(PATIENCE)
            handle.kill()
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()
        self._log.close()
        domain.release_domain(self.domain)


@pytest.fixture
def graph(tmp_path):
    assert os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    with contextlib.closing(Graph(tmp_path)) as made:
        yield made
