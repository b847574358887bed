"""A sweep's `groups`, and its axes `per_group` and `at_least`."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from typing import TypeAlias

from gpusub._types import PathName
from gpusub.experiments.sweep.axes import listed
from gpusub.formats.beside import read_groups_of
from gpusub.formats.options import Options
from gpusub.inputs.containers import labelled_numbers
from gpusub.objectives.base import Objective, form_of
from gpusub.objectives.groups import Membership, PerGroup, checked_limits, group_of_each

Grouping: TypeAlias = "PathName | Membership"
LimitAxis: TypeAlias = "PerGroup | Iterable[PerGroup]"


def _name(limit: PerGroup, what: str) -> int | str | None:
    """From its content, so that a store knows it again."""
    if limit is None:
        return None
    if isinstance(checked := checked_limits(limit, what), int):
        return checked
    return json.dumps({str(name): most for name, most in checked}, sort_keys=True, ensure_ascii=False)


def named_limits(limits: LimitAxis, what: str) -> dict[int | str | None, PerGroup]:
    """From one limit, a dict of them by group, or a list of either. None in a list stands for no limit."""
    axis = listed(limits, "limits") if labelled_numbers(limits) is None else [limits]
    return {_name(limit, what): limit for limit in axis}


def groups_in(objective: Objective, groups: Grouping) -> list[object]:
    """Each element's group."""
    if not isinstance(groups, str | os.PathLike):
        return group_of_each(groups, form_of(objective).labels)
    return list(read_groups_of(groups, objective, Options(None, None, None)))
