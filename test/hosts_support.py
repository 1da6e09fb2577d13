"""Computers for a test: network namespaces on a switch of their own, from 192.0.2.1 up."""

import contextlib
import json
import os
import shutil
import signal
import subprocess

import pytest


class Network:
    def __init__(self, hosts):
        self._hosts, self._made = hosts, []

    def name(self, host):
        return f"encircle{os.getpid()}{host}"

    def ip(self, host, command):
        subprocess.run(
            ["ip", "-n", self.name(host), *command.split()], check=True, capture_output=True
        )

    def build(self):
        for host in ("switch", *self._hosts):
            subprocess.run(["ip", "netns", "add", self.name(host)], check=True, capture_output=True)
            self._made.append(host)
        self.ip("switch", "link add hub up type bridge mcast_snooping 0")
        for number, host in enumerate(self._hosts, start=1):
            self.ip(
                "switch", f"link add to_{host} type veth peer name eth0 netns {self.name(host)}"
            )
            self.ip("switch", f"link set to_{host} up master hub")
            self.ip(host, f"address add 192.0.2.{number}/24 broadcast + dev eth0")
            self.ip(host, "link set eth0 up")
            self.ip(host, "link set lo up")
            self.ip(host, "route add 224.0.0.0/4 dev eth0")

    def inside(self, host):
        """Return the words that run a command on a host."""
        return ["ip", "netns", "exec", self.name(host)]

    def drop(self, host, percent):
        """Lose a share of all that reaches a host from the others."""
        rules = f"""table inet loss {{ chain in {{ type filter hook input priority 0;
            iifname eth0 numgen random mod 100 < {percent} drop; }}; }}"""
        subprocess.run([*self.inside(host), "nft", "-f", "-"], input=rules, text=True, check=True)

    def received(self, host):
        """Return the bytes that have reached a host's network card, with all headers."""
        command = ["ip", "-n", self.name(host), "-s", "-j", "link", "show", "eth0"]
        return json.loads(subprocess.check_output(command))[0]["stats64"]["rx"]["bytes"]

    def kill(self, host, spared):
        """End every process of a host at once, as a loss of power does."""
        listed = subprocess.check_output(["ip", "netns", "pids", self.name(host)])
        self.ip("switch", f"link set to_{host} nomaster")
        for pid in set(map(int, listed.split())) - {spared.pid}:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)

    def remove(self):
        for host in self._made:
            subprocess.run(["ip", "netns", "delete", self.name(host)], check=True)


@contextlib.contextmanager
def switched_hosts(hosts):
    if not shutil.which("ip"):
        pytest.skip("needs iproute2 to make network namespaces")
    made = Network(hosts)
    try:
        try:
            made.build()
        except subprocess.CalledProcessError as error:
            pytest.skip(f"cannot make network namespaces: {error.stderr.decode().strip()}")
        yield made
    finally:
        made.remove()
