"""Carries out a sweep's runs in parallel."""

from __future__ import annotations

import itertools
import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool

from encirclement_ros.errors import InputError
from encirclement_ros.law_loader import LawFile
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sweep.grid import Grid, Run
from encirclement_ros.sweep.results import Result, measure


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def measure_all(
    grid: Grid, runs: Iterable[Run], jobs: int, interrupt: threading.Event
) -> Generator[tuple[Run, Result], None, None]:
    """Yield each run's result as it comes, until all are done or `interrupt` is set."""
    # The cores are shared out between runs, so threads within one would only get in the way.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _end_with_parent)
    waiting = iter(runs)
    running: dict[Future[Result], Run] = {}
    try:
        while not interrupt.is_set():
            for run in itertools.islice(waiting, 2 * jobs - len(running)):
                running[_submit(pool, grid.scenario(run), grid.law)] = run
            if not running:
                return
            for future in wait(running, timeout=0.1, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    except BrokenProcessPool:
        # SIGTERM to the process group, as from a batch system, ends the workers along with us.
        if not interrupt.is_set():
            raise InputError(
                "a worker was killed, perhaps for lack of memory; resume with fewer --jobs"
            ) from None
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        pool.shutdown()


def _submit(pool: ProcessPoolExecutor, scenario: Scenario, law: LawFile | None) -> Future[Result]:
    # A worker that this starts inherits the mask, so Ctrl-C cannot catch it even while importing.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        return pool.submit(measure, scenario, law)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _end_with_parent() -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
