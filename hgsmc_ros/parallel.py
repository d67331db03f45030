"""Running independent jobs on all cores."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

T = TypeVar("T")
_counters: list[Any] = []


def report_step() -> None:
    """From inside a job: count one unit of its work."""
    for counter in _counters:
        with counter.get_lock():
            counter.value += 1


def run_all(
    jobs: Sequence[Callable[[], T]], progress: Callable[[int], object] = lambda steps: None
) -> list[T]:
    """The results of jobs that can be pickled. `progress` is told the steps reported so far."""
    context = multiprocessing.get_context("spawn")  # Forking is unsafe once ROS has started.
    counter = context.Value("i", 0)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with context.Pool(min(cores or 1, len(jobs)), _start_worker, (counter,)) as pool:
        results = pool.map_async(_call, jobs, chunksize=1)
        while not results.ready():
            results.wait(0.2)
            progress(counter.value)
        return results.get()


def _start_worker(counter: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which ends the pool.
    _counters.append(counter)


def _call(job: Callable[[], T]) -> T:
    return job()
