"""What the user can say about how to read a file."""

from __future__ import annotations

from dataclasses import dataclass, field

from gpusub._errors import InputError, one_of, whole_number
from gpusub.inputs.network import Use
from gpusub.model.memory import check_room

MOST_DEPTH = 64  # of the groups within groups that a file may hold
_BYTES_FOR_A_NODE = 24  # at the least


class OverLimit(InputError):
    """No other reading of the file is tried after this."""


def check_depth(depth: int, most: int = MOST_DEPTH) -> None:
    if depth > most:
        raise OverLimit(f"It is nested more than {most} levels deep. Export it without its groups.")


def check_room_for(needed: int, what: str) -> None:
    check_room(needed, f"Its {what}", error=OverLimit)


@dataclass(frozen=True)
class Limits:
    """What a file may claim or unpack to. Without `max_bytes`, the limit follows the packed size."""

    max_nodes: int = 10**8
    max_entries: int = 4 * 10**9
    max_bytes: int | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None or name != "max_bytes":
                object.__setattr__(self, name, whole_number(value, name))

    def check(self, nodes: int = 0, entries: int = 0) -> None:
        for count, what, limit in ((nodes, "nodes", self.max_nodes), (entries, "entries", self.max_entries)):
            if count > limit:
                raise OverLimit(
                    f"It has or claims {count:,} {what}, above the limit of {limit:,}. If that is right, raise the "
                    f"limit with --max-{what}, or limits=gpusub.Limits(max_{what}=...)."
                )
        check_room_for(nodes * _BYTES_FOR_A_NODE, f"{nodes:,} nodes, rows or columns")


@dataclass(frozen=True)
class Options:
    header: bool | None = None
    encoding: str | None = None
    decimal: str | None = None
    limits: Limits = field(default_factory=Limits)
    columns: tuple[str, ...] | None = None  # an edge table's source, target and perhaps weight
    sheet: str | None = None
    needs_graph: bool = False  # the objective or a flag rules out a set system, which settles some doubts
    use: Use = "coverage"  # what the objective takes from edges
    label: str | None = None  # the column that names the rows
    coordinates: tuple[str, ...] | None = None
    skips_incomplete: bool = False

    def __post_init__(self) -> None:
        if self.decimal is not None:
            one_of(self.decimal, (".", ","), "decimal mark")
        if not isinstance(self.limits, Limits):
            raise InputError(f"limits must be a gpusub.Limits, not {self.limits!r}.")
