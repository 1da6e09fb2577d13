"""Somebody on the team's network who has no key.

Usage: tap.py record|replay ADDRESS PORT FILE
"""

import socket
import sys
import time
from pathlib import Path


def main(action, address, port, file):
    air = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    air.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    air.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
    if action == "record":
        air.bind((address, int(port)))
        with Path(file).open("w", buffering=1) as frames:
            while True:
                frames.write(air.recv(4096).hex() + "\n")
    for frame in recorded(Path(file)):
        air.sendto(frame, (address, int(port)))
        time.sleep(0.002)  # Or the receivers' buffers would spare them most of it.


def recorded(path):
    return [bytes.fromhex(line) for line in path.read_text().split("\n")[:-1]]


if __name__ == "__main__":
    main(*sys.argv[1:])
