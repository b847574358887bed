"""How a file that does not declare its format is judged: each reader proposes a reading, with its evidence."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

from gpusub._errors import InputError
from gpusub.formats.document import Document


class Evidence(IntEnum):
    NONE = 0
    POSSIBLE = 1  # never chosen; a refusal offers it
    RIVAL = 2  # never chosen alone, but it casts doubt on a plain reading
    PLAIN = 3  # the shape fits, and nothing speaks against it
    CLEAR = 4  # a shape that other formats do not have by chance
    NAMED = 5  # the names of the columns say what it is
    COUNTED = 6  # it starts with counts, which the reader will hold the rest to


@dataclass(frozen=True)
class Proposal:
    format: str
    evidence: Evidence
    read: Callable[[], Document]
    flags: str = ""  # that pick this reading, where the format's name is not what does

    @property
    def hint(self) -> str:
        return self.flags or f"--format {self.format}"


class HeaderDoubt(InputError):
    """The first row may be a header or data. Both are then tried."""


class Ambiguous(InputError):
    """A refusal that lists its tried readings already."""


class Unrecognised(InputError):
    """No reading has evidence, as opposed to one that has and then meets a fault."""


def objection(evidence: Evidence, error: InputError) -> Proposal:
    """A reading that fails, and so stands in the way of those with less evidence."""

    def fail() -> Document:
        raise error

    return Proposal("", evidence, fail)
