"""Making a Python process as punctual as it can be."""

import gc
import os
import sys
import threading

from rclpy.clock import Clock, ClockType

from hgsmc_ros.errors import ParameterError
from hgsmc_ros.supervision.settings import NodeSettings
from hgsmc_ros.threads import keep_behind

_SHORT_TURN, _LONG_TURN = 50e-6, 1e-3
"""How long a thread keeps the interpreter while another waits for it, s."""


def schedule(settings: NodeSettings) -> None:
    """Apply the priority and the CPUs. Call this first, so that DDS's threads inherit them."""
    if settings.cpu_affinity:
        try:
            os.sched_setaffinity(0, settings.cpu_affinity)
        except OSError:
            usable = sorted(os.sched_getaffinity(0))
            raise ParameterError("cpu_affinity", f"this process may use CPUs {usable}") from None
    if settings.realtime_priority:
        try:
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(settings.realtime_priority))
        except OSError as error:
            problem = f"{error.strerror}; raise rtprio in /etc/security/limits.conf, or set 0"
            raise ParameterError("realtime_priority", problem) from None


def shorten_pauses() -> None:
    """Bound how long the control loop can be kept from the interpreter.

    Another thread hands the interpreter over after 50 µs instead of 5 ms. Everything that exists
    by now is hidden from the garbage collector, which from here on runs only in `collect`.
    """
    sys.setswitchinterval(_SHORT_TURN)
    gc.collect()
    gc.freeze()
    gc.disable()


def put_first(settings: NodeSettings) -> None:
    """Give the calling thread, which runs the control loop, the right of way over the others.

    On the topic route each state must be answered at once, so turns at the interpreter are short.
    On the plugin route a millisecond's wait is nothing, but no cycle may be skipped. There short
    turns would do harm: beside a busy thread they make the loop four times slower, and it falls
    behind the arm.
    """
    on_plugin = settings.route == "plugin"
    sys.setswitchinterval(_LONG_TURN if on_plugin else _SHORT_TURN)
    if on_plugin or settings.realtime_priority:
        for thread in threading.enumerate():
            if thread is not threading.current_thread():
                keep_behind(thread)


def steady_clock() -> Clock:
    """For timers that must go on when simulated time does not."""
    return Clock(clock_type=ClockType.STEADY_TIME)


def collect() -> None:
    """Collect the few cycles that rclpy's callbacks leave."""
    gc.collect()
