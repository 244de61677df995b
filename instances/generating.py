"""Keeping generated instances within about 2 GB of memory."""

from tightgap.core.errors import InputError

#: Each edge or arc is a record of its own while a problem is made.
MOST_LINKS = 1_500_000


def require_at_most(most: int, count: int, what: str, settings: str) -> None:
    if count > most:
        raise InputError(
            f"these settings give {count:,} {what}, and the generator makes up to {most:,}; "
            f"lower {settings}"
        )
