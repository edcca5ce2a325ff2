"""Tasks for the processes of a pool, which import them by name."""

import os
import signal
import time

from dapsmon.errors import InputError


def after(seconds, answer, progress):
    time.sleep(seconds)
    progress(answer)
    return answer, os.getpid()


def dies(times, log, progress):
    with log.open("a") as file:
        file.write("x")
    if len(log.read_text()) <= times:
        os.kill(os.getpid(), signal.SIGKILL)
    progress(10)
    return times


def raises(is_the_input, _progress):
    raise InputError("no such file") if is_the_input else ZeroDivisionError
