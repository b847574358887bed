"""`groups`, `per_group` and `at_least`, from the user's names to numbers."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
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
        if lack := self.groups.surplus(counts):
            raise InputError(
                f"{what} {lack:,} too many to leave room for what at_least asks of the other groups. Drop some of "
                "them, lower at_least, or raise the budget."
            )

    def within(self, picks: int, allowed: np.ndarray) -> NamedGroups:
        """Where there are least numbers, for a budget of so many picks among these elements."""
        least, limits, counts = self.groups.least, self.groups.limits, self.groups.counts(allowed)
        assert least is not None
        if len(short := np.flatnonzero(least > np.minimum(limits, counts))):
            name, asked, count, most = self.names[short[0]], least[short[0]], counts[short[0]], limits[short[0]]
            fact = f"has only {count:,} that may be chosen" if count < asked else f"may give at most {most:,}"
            others = f" So it is with {len(short) - 1:,} more." * (len(short) > 1)
            raise InputError(
                f"at_least asks for {asked:,} of the group {name!r}, which {fact}.{others} Lower at_least, or give a "
                "number for each group."
            )
        if least.sum() > picks:
            raise InputError(
                f"at_least asks for {least.sum():,} picks in all, and the budget buys {picks:,}. Lower at_least, or "
                "raise the budget."
            )
        return self._replace(groups=replace(self.groups, spare=picks - int(least.sum())))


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


def checked_limits(numbers: PerGroup, what: str) -> int | list[tuple[Any, int]]:
    """One number for every group, or names with their numbers."""
    if (pairs := labelled_numbers(numbers)) is None:
        return whole_number(numbers, f"{what} (or a dict by group)", 0)
    return [(name, whole_number(number, f"{what} for the group {name!r}", 0)) for name, number in pairs]


def check_both_or_neither(groups: object, per_group: object, at_least: object) -> None:
    if (groups is None) != (per_group is None and at_least is None):
        raise InputError(
            "groups names each element's group, per_group the most from each, and at_least the least. Give both the "
            "groups and a number, or neither."
        )


def _for_each_group(numbers: PerGroup, what: str, names: list[Any], otherwise: int) -> np.ndarray:
    if numbers is None or isinstance(given := checked_limits(numbers, what), int):
        return np.array([otherwise if numbers is None or name is None else given for name in names])
    # Text stands for a number that prints the same, as typed in a shell.
    places = {str(name): j for j, name in enumerate(names)} | {name: j for j, name in enumerate(names)}
    if unknown := [name for name, _ in given if name not in places]:
        raise InputError(f"{what} names unknown groups: {a_few(unknown)}. Use those in groups: {a_few(names)}.")
    by_place = {places[name]: number for name, number in given}
    if len(by_place) < len(given):
        raise InputError(f"{what} names a group twice. Give each one number.")
    return np.array([by_place.get(j, otherwise) for j in range(len(names))])


def checked_groups(groups: Membership, per_group: PerGroup, at_least: PerGroup, labels: Labels) -> NamedGroups | None:
    """A group that a mapping does not name has no limit, or no least."""
    check_both_or_neither(groups, per_group, at_least)
    if groups is None:
        return None
    (numbers, names), n = numbered(group_of_each(groups, labels)), len(labels)
    limits, least = _for_each_group(per_group, "per_group", names, n), _for_each_group(at_least, "at_least", names, 0)
    return NamedGroups(Groups(numbers.astype(np.int32), np.minimum(limits, n), least if least.any() else None), names)
