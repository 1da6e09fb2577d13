"""Serial modems on one channel, as pseudo-terminals. They know nothing of what they carry."""

import os
import random
import select
import threading
import time
import tty

PACKET = 252
"""The most bytes that go on the air at once, as in SiK's firmware."""
BUFFER = 2048


class Modems:
    """One transmits at a time, and each of the others loses a packet with the given chance."""

    def __init__(self, count, bits_per_second, loss, seed=0):
        self._rate, self._loss, self._random = bits_per_second / 10, loss, random.Random(seed)
        self._terminals = [os.openpty() for _ in range(count)]
        self._ends = [ours for ours, _ in self._terminals]
        for ours, theirs in self._terminals:
            tty.setraw(theirs)
            os.set_blocking(ours, False)
        self.devices = [os.ttyname(theirs) for _, theirs in self._terminals]
        self.carried = self.overflowed = 0
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def _run(self):
        waiting, free_at = [], 0.0
        while not self._closing.is_set():
            timeout = max(0.0, waiting[0][0] - time.monotonic()) if waiting else 0.05
            for sender in select.select(self._ends, [], [], timeout)[0]:
                packet = os.read(sender, PACKET)
                if sum(len(data) for _, end, data in waiting if end == sender) > BUFFER:
                    self.overflowed += len(packet)
                    continue
                free_at = max(free_at, time.monotonic()) + len(packet) / self._rate
                waiting.append((free_at, sender, packet))
            while waiting and waiting[0][0] <= time.monotonic():
                self._deliver(*waiting.pop(0)[1:])

    def _deliver(self, sender, packet):
        self.carried += len(packet)
        for end in self._ends:
            if end != sender and self._random.random() >= self._loss:
                try:
                    os.write(end, packet)
                except BlockingIOError:  # Nobody has opened that one yet.
                    continue

    def close(self):
        self._closing.set()
        self._thread.join()
        for pair in self._terminals:
            for descriptor in pair:
                os.close(descriptor)
