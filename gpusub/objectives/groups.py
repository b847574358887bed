"""`groups` and `per_group`, from the user's names to numbers."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from gpusub._errors import InputError, a_few, warn, whole_number
from gpusub._types import Number
from gpusub.inputs.containers import labelled_numbers, numbers_by_label
from gpusub.inputs.labels import Labels, as_list, is_missing, labels_at, numbered
from gpusub.model.groups import Groups

if TYPE_CHECKING:
    from pandas import Series

Membership: TypeAlias = "Iterable[Hashable] | Mapping[Hashable, Hashable] | Series | None"  # in order, or by label
PerGroup: TypeAlias = "Number | Mapping[Hashable, Number] | Series | None"


class NamedGroups(NamedTuple):
    groups: Groups
    names: list[Any]

    def check(self, elements: np.ndarray, what: str) -> None:
        counts, limits = self.groups.counts(elements), self.groups.limits
        if len(over := np.flatnonzero(counts > limits)):
            raise InputError(
                f"{what} {counts[over[0]]} of the group {self.names[over[0]]!r}, whose limit is {limits[over[0]]}. "
                "Drop some of them, or raise the limit."
            )


def group_of_each(groups: Membership, labels: Labels) -> list[Any]:
    ordered = numbers_by_label(groups, labels, "groups")
    if isinstance(ordered, str | set | frozenset) or not isinstance(ordered, Iterable):
        raise InputError(f"groups is {groups!r:.60}. Give a group for each element, in order or as a dict by label.")
    if len(listed := as_list(ordered)) != len(labels):
        raise InputError(f"groups has {len(listed):,} entries for {len(labels):,} elements. Give a group for each.")
    if absent := [v for v, name in enumerate(listed) if is_missing(name)]:
        warn(
            f"These elements have no group, so no limit applies to them: {a_few(labels_at(labels, np.array(absent)))}."
        )
    return [None if is_missing(name) else name for name in listed] if absent else list(listed)


def checked_limits(per_group: PerGroup) -> int | list[tuple[Any, int]]:
    """One limit for every group, or names with their limits."""
    if (pairs := labelled_numbers(per_group)) is None:
        return whole_number(per_group, "per_group (or a dict by group)", 0)
    return [(name, whole_number(most, f"The limit of the group {name!r}", 0)) for name, most in pairs]


def check_both_or_neither(groups: object, per_group: object) -> None:
    if (groups is None) != (per_group is None):
        raise InputError("groups names each element's group, and per_group the most from each. Give both, or neither.")


def _limits(per_group: PerGroup, names: list[Any], n: int) -> list[int]:
    if isinstance(given := checked_limits(per_group), int):
        return [n if name is None else min(given, n) for name in names]
    # Text stands for a number that prints the same, as typed in a shell.
    places = {str(name): j for j, name in enumerate(names)} | {name: j for j, name in enumerate(names)}
    if unknown := [name for name, _ in given if name not in places]:
        raise InputError(f"per_group names unknown groups: {a_few(unknown)}. Use those in groups: {a_few(names)}.")
    limits = {places[name]: most for name, most in given}
    if len(limits) < len(given):
        raise InputError("per_group names a group twice. Give each one limit.")
    return [min(limits.get(j, n), n) for j in range(len(names))]


def checked_groups(groups: Membership, per_group: PerGroup, labels: Labels) -> NamedGroups | None:
    """A group that a mapping does not name has no limit."""
    check_both_or_neither(groups, per_group)
    if groups is None:
        return None
    numbers, names = numbered(group_of_each(groups, labels))
    return NamedGroups(Groups(numbers.astype(np.int32), np.array(_limits(per_group, names, len(labels)))), names)
