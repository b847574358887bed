"""A sweep's `groups`, and its axis `per_group`."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from typing import TypeAlias

from gpusub._errors import InputError, whole_number
from gpusub._types import PathName
from gpusub.experiments.grid import listed
from gpusub.formats.load import read_groups_of
from gpusub.formats.options import Options
from gpusub.objectives.base import Objective, form_of
from gpusub.objectives.groups import Membership, PerGroup, group_of_each
from gpusub.objectives.inputs import labelled_numbers

Grouping: TypeAlias = "PathName | Membership"
LimitAxis: TypeAlias = "PerGroup | Iterable[PerGroup]"


def _name(limit: PerGroup) -> int | str | None:
    """From its content, so that a store knows it again."""
    if (pairs := labelled_numbers(limit)) is None:
        return None if limit is None else whole_number(limit, "per_group (or a dict by group)", 0)
    limits = {str(name): whole_number(most, f"The limit of the group {name!r}", 0) for name, most in pairs}
    return json.dumps(limits, sort_keys=True, ensure_ascii=False)


def named_limits(groups: Grouping, per_group: LimitAxis) -> dict[int | str | None, PerGroup]:
    """From one limit, a dict of them by group, or a list of either. None in a list stands for no limit."""
    if (groups is None) != (per_group is None):
        raise InputError("groups names each element's group, and per_group the most from each. Give both, or neither.")
    axis = listed(per_group, "limits") if labelled_numbers(per_group) is None else [per_group]
    return {_name(limit): limit for limit in axis}


def groups_in(objective: Objective, groups: Grouping) -> list[object]:
    """Each element's group."""
    if not isinstance(groups, str | os.PathLike):
        return group_of_each(groups, form_of(objective).labels)
    return list(read_groups_of(groups, objective, Options(None, None, None)))
