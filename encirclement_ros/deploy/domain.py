"""Keeps a simulation away from real robots: on this computer, in a DDS domain of its own."""

from __future__ import annotations

import dataclasses
import os
import random
import socket

from encirclement_ros.deploy.middleware import check_confinable
from encirclement_ros.deploy.plan import Plan
from encirclement_ros.errors import InputError
from encirclement_ros.radio import RADIO_VARIABLE
from encirclement_ros.resources import share_directory
from encirclement_ros.scenario.schema import Scenario

_FREE_DOMAINS = range(30, 102)
"""Labs tend to use the low numbers, and the ports of the high ones are Linux's ephemeral ports."""
_PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
_ROUTES_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_LOCALHOST_ONLY",  # Deprecated since Iron, and it would override the discovery range.
    "ROS_SUPER_CLIENT",
    "ROS2_EASY_MODE",
    *_PROFILE_VARIABLES,
    "CYCLONEDDS_URI",
    "ZENOH_CONFIG_OVERRIDE",
    "ZENOH_ROUTER_CONFIG_URI",
    "ZENOH_SESSION_CONFIG_URI",
)
_claims: dict[int, socket.socket] = {}


def confined(plan: Plan, domain: int | None = None) -> Plan:
    """Return the plan with discovery on this computer only.

    The domain is the one given, else that of ROS_DOMAIN_ID, else a free one.

    Raises:
        InputError: if this ROS, or its middleware, would not keep to this computer.
    """
    check_confinable()
    if domain is None:
        domain = requested_domain()
    if domain is None:
        domain = claim_domain()
    changes = local_environment(domain)
    return dataclasses.replace(plan, environment={**plan.environment, **changes})


def local_environment(domain: int) -> dict[str, str | None]:
    local = {"ROS_DOMAIN_ID": str(domain), "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    return {**dict.fromkeys(_ROUTES_OUT), **local}


def loopback_environment() -> dict[str, str | None]:
    """Return what keeps a real robot's graph from every other computer, in the same domain."""
    profile = str(share_directory() / "config/fastdds_loopback.xml")
    return {
        **dict.fromkeys(_ROUTES_OUT),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
        "FASTDDS_BUILTIN_TRANSPORTS": None,
        **dict.fromkeys(_PROFILE_VARIABLES, profile),
        "CYCLONEDDS_URI": f"file://{share_directory() / 'config/cyclonedds_loopback.xml'}",
    }


def killable_environment() -> dict[str, str]:
    """Return what a simulated robot's process needs if it may be killed, and another started."""
    return dict.fromkeys(_PROFILE_VARIABLES, str(share_directory() / "config/fastdds_killable.xml"))


def how_to_watch(plan: Plan, scenario: Scenario) -> str:
    no_radio = f" {RADIO_VARIABLE}=off" if scenario.radio else ""
    domain = plan.environment["ROS_DOMAIN_ID"]
    return (
        "To reach this simulation from another terminal: "
        f"export ROS_DOMAIN_ID={domain} ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST{no_radio}"
    )


def requested_domain() -> int | None:
    text = os.environ.get("ROS_DOMAIN_ID", "")
    if not text:
        return None
    if not (text.isascii() and text.isdecimal() and len(text) < 9 and int(text) <= 232):
        raise InputError(
            f"ROS_DOMAIN_ID is {text!r}; set it to a number from 0 to 232, or unset it"
        )
    return int(text)


def claim_domain() -> int:
    """Return a domain that nothing on this computer uses, and hold it until `release_domain`."""
    for domain in random.SystemRandom().sample(_FREE_DOMAINS, len(_FREE_DOMAINS)):
        # RTPS gives a domain 250 ports. Its participants take them in pairs from the tenth.
        first_port = 7400 + 250 * domain
        claim = _bind(first_port + 5)
        if claim is None:
            continue
        if all(_is_free(first_port + offset) for offset in range(10, 74, 2)):
            _claims[domain] = claim
            return domain
        claim.close()
    raise InputError("every DDS domain from 30 to 101 is in use; choose one with ROS_DOMAIN_ID")


def release_domain(domain: int) -> None:
    _claims.pop(domain).close()


def _bind(port: int) -> socket.socket | None:
    probe = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        probe.bind(("127.0.0.1", port))
    except OSError:
        probe.close()
        return None
    return probe


def _is_free(port: int) -> bool:
    probe = _bind(port)
    if probe is not None:
        probe.close()
    return probe is not None
