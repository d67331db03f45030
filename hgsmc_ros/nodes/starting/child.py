"""One of our nodes as a process that this one starts and ends."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import IO

from hgsmc_ros.errors import HgsmcError


class Child:
    """A node's process, and what it printed."""

    def __init__(self, role: str, process: subprocess.Popen[bytes], log: IO[bytes]) -> None:
        self.process, self._role, self._log = process, role, log

    @property
    def output(self) -> str:
        """All that it has printed."""
        return os.pread(self._log.fileno(), 1 << 24, 0).decode(errors="replace")

    def has_ended(self) -> bool:
        """Whether the process is gone."""
        return self.process.poll() is not None

    def failure(self) -> HgsmcError:
        """The error for its having ended too early."""
        status = self.process.returncode
        how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        last_words = "".join(f"\n  {line}" for line in self.output.splitlines()[-4:])
        return HgsmcError(f"the {self._role} {how} before the run was over{last_words}")


@contextmanager
def child(
    role: str,
    ros_arguments: Sequence[str],
    variables: Mapping[str, str],
    options: Sequence[str] = (),
) -> Iterator[Child]:
    """Run a node, or a command with its `options`, for the length of the context.

    It gets further environment `variables`.
    """
    words = options or ("--ros-args", *ros_arguments)
    command = [sys.executable, "-m", "hgsmc_ros", role, *words]
    with tempfile.TemporaryFile() as log:
        # Detached from the terminal it misses Ctrl-C, so that we can stop the nodes in order.
        process = subprocess.Popen(
            command, env={**os.environ, **variables}, stdout=log, stderr=log, start_new_session=True
        )
        try:
            yield Child(role, process, log)
        finally:
            process.terminate()
            try:
                process.wait(5)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
