"""`encircle set` while DDS is still connecting, with the test playing the controllers."""

import sys

import pytest
from formation_support import scenario_of, team

from encirclement_ros.messages import Beacon, PeerState
from encirclement_ros.settings.parameters import setup_parameters
from encirclement_ros.wire import topics

GetParameters = pytest.importorskip("rcl_interfaces.srv").GetParameters
Parameter = pytest.importorskip("rclpy.parameter").Parameter

# With no time to look round, it is as if the search had ended before r2 was discovered.
HASTY_ENCIRCLE = """
from encirclement_ros.cli import main
from encirclement_ros.nodes.operator import link
link.DISCOVERY_TIME = 0.0
raise SystemExit(main())
"""


def serve_parameters(graph, setup):
    """Lose the first reply, as a server does that has not yet discovered its client."""
    values = setup_parameters(setup)

    def answer(request, response):
        response.values = [
            Parameter(key, value=values.get(key)).get_parameter_value() for key in request.names
        ]
        return response

    path = f"/{setup.name}/controller/get_parameters"
    service = graph.node.create_service(GetParameters, path, answer)
    service.send_response = lambda *_: delattr(service, "send_response")


def test_set_asks_a_ring_that_is_found_late_and_whose_reply_is_lost(graph):
    content = team("r1", "r2", rings=[{"name": "low"}, {"name": "high", "height": 1.5}])
    content["robots"][1]["ring"] = "high"
    for setup in scenario_of(content).setups().values():
        serve_parameters(graph, setup)
    beacons, orders = graph.advertise(topics.BEACON), graph.listen(topics.ORDERS)

    heard = []

    def announce():
        beacons.send(Beacon(PeerState(1.0, "r1", 1, (2.0, 0.0, 2.0)), 1.0, 1.0, hears=("r2",)))
        heard.append(beacons.handle.get_subscription_count() > 0)
        if sum(heard) > 10:  # r1 alone has been heard ten times.
            beacons.send(Beacon(PeerState(1.0, "r2", 2, (0.0, 2.0, 3.5)), 1.0, 1.0, hears=("r1",)))

    graph.node.create_timer(0.1, announce)
    arguments = ("set", "--ring", "high", "height=0.1", "--timeout", 30)
    assert graph.finish(graph.command(sys.executable, "-c", HASTY_ENCIRCLE, *arguments)) == 2
    assert "cross" in graph.log and orders == []
