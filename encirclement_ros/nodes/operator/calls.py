"""A service call that is repeated until it is answered."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field
from typing import Any


@dataclass
class RepeatedCall:
    """A request or its answer can be lost just after discovery. Repeating one must do no harm."""

    client: Any
    request: Any
    retry_period: float = 0.5
    sent_at: float = -math.inf
    futures: list[Any] = field(default_factory=list)

    def poll(self) -> Any:
        """Return the response, or None while there is none."""
        for future in self.futures:
            if future.done():
                return future.result()
        if time.monotonic() - self.sent_at > self.retry_period and self.client.service_is_ready():
            self.sent_at = time.monotonic()
            self.futures.append(self.client.call_async(self.request))
        return None
