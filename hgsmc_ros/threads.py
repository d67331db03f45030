"""Keeping a thread that does slow work out of the way of a control loop."""

import contextlib
import os
import threading


def keep_behind(thread: threading.Thread) -> None:
    """Have the system run `thread` just after the calling one. Without Linux this does nothing.

    The two share one interpreter, so it must be neither level with the caller nor far behind.
    At the same real-time priority it keeps the caller off a shared CPU until its work is done.
    With no such priority at all, any process can stop it while it holds the interpreter.

    Beside an ordinary caller it keeps its share of the CPU, but does not interrupt on waking.
    NumPy lets go of the interpreter for an instant in many calls, and each would lose it.
    """
    with contextlib.suppress(AttributeError, OSError):
        priority = max(os.sched_getparam(0).sched_priority - 1, 0)
        policy = os.SCHED_FIFO if priority else os.SCHED_BATCH
        if thread.native_id:
            os.sched_setscheduler(thread.native_id, policy, os.sched_param(priority))
