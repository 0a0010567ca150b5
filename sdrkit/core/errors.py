"""The failures that a user can act on. Each message names the cause and the fix."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A file, setting or radio cannot be used as given. Commands exit with status 2."""


class NothingFoundError(RuntimeError):
    """The work ran, but found nothing or failed its check. Commands exit with status 1."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that points from a wrong word to the nearest valid one."""
    valid = list(choices)
    lowered = [choice.lower() for choice in valid]
    if nearest := difflib.get_close_matches(word.lower(), lowered, n=1):
        return f"Did you mean '{valid[lowered.index(nearest[0])]}'?"
    return f"Choose from: {', '.join(valid)}."
