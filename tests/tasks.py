"""Work for other processes, which must be able to import it."""

import os
import time
from pathlib import Path

from sdrkit.core.combining.two_stage import lmmse_second_stage


def square_or_die(number):
    if number == 3:
        os._exit(1)
    return number**2


def nap_after_the_first(task):
    if Path("first").exists():
        time.sleep(600)
    Path("first").touch()


def held_second_stage(*arguments):
    """Once a row is in, the next worker to come here writes its id and waits to be ended.

    The test asks for that by putting a file called `trap` where the worker runs.
    """
    trap = Path("trap")
    try:
        if Path(trap.read_text(), "campaign.jsonl").exists():
            trap.rename(f"held-{os.getpid()}")
            time.sleep(600)
    except FileNotFoundError:
        pass
    return lmmse_second_stage(*arguments)
