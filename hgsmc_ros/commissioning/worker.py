"""Doing slow work in another process, so that it never keeps the control loop waiting.

`multiprocessing` would fork under ROS, or else run the user's script a second time, and that
script moves a robot.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
import weakref
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from hgsmc_ros.errors import HgsmcError
from hgsmc_ros.threads import keep_behind

T = TypeVar("T")
_NICENESS = 10


class Worker:
    """Runs one call after another. With `inline` each is done before `submit` returns."""

    def __init__(self, *, inline: bool) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        if inline:
            return
        environment = {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
        self._process = subprocess.Popen(
            [sys.executable, "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | environment,
            start_new_session=True,  # Ctrl-C is for the process that has the arm.
        )
        self._thread = ThreadPoolExecutor(1, "worker")
        # This starts the thread now, before there is a loop to hold up.
        self._courier = self._thread.submit(threading.current_thread).result()
        self._end = weakref.finalize(self, _end, self._process, self._thread)

    def submit(
        self, then: Callable[[Any], T], function: Callable[..., Any], *given: Any
    ) -> Future[T]:
        """``then(function(*given))``. Only `function` runs in the other process.

        Pass whole, contiguous arrays: those go into the pipe uncopied, with the interpreter free.
        """
        if self._process:
            keep_behind(self._courier)
            return self._thread.submit(lambda: then(self._ask(function, given)))
        future: Future[T] = Future()
        future.set_result(then(function(*given)))
        return future

    def close(self) -> None:
        """End the process, and any call in it."""
        if self._process:
            self._end()

    def _ask(self, function: Callable[..., Any], given: tuple[Any, ...]) -> Any:
        process = self._process
        assert process and process.stdin and process.stdout
        try:
            pickle.dump((function, given), process.stdin, protocol=5)
            process.stdin.flush()
            result = pickle.load(process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            raise HgsmcError("the process that fits the recording has died") from None
        if isinstance(result, HgsmcError):
            raise result
        return result


def _end(process: subprocess.Popen[bytes], thread: ThreadPoolExecutor) -> None:
    def reap() -> None:
        with contextlib.suppress(OSError), process:
            pass

    process.kill()
    with contextlib.suppress(RuntimeError):  # At the interpreter's exit there is no need.
        thread.submit(reap)
    thread.shutdown(wait=False)


def _serve() -> None:
    with contextlib.suppress(AttributeError, OSError):  # It may have inherited real-time priority.
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
    os.nice(_NICENESS)
    with contextlib.suppress(OSError):  # Linux may weigh whole sessions, and this one is its own.
        Path("/proc/self/autogroup").write_text(str(_NICENESS), encoding="ascii")
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    import_module("hgsmc_ros.commissioning.fitting")
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            function, given = pickle.load(sys.stdin.buffer)
            try:
                result = function(*given)
            except HgsmcError as error:
                result = error
            pickle.dump(result, answers, protocol=5)
            answers.flush()


if __name__ == "__main__":
    _serve()
