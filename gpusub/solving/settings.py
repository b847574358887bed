"""The one table of settings. It drives the flags, a sweep's axes, the store's keys, the tables and the export."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

from gpusub._errors import InputError, one_of, real_number, signed_number, whole_number
from gpusub._types import Number
from gpusub.algorithms.registry import ALGORITHMS
from gpusub.algorithms.spec import AlgorithmSpec, Setting
from gpusub.backends.choice import BACKENDS
from gpusub.inputs.containers import as_printed
from gpusub.model.mutation import MUTATIONS, rate_terms
from gpusub.model.philox import checked_seed
from gpusub.model.thinning import SAMPLINGS
from gpusub.solving.target import target_terms


def _evaluations(value: Number) -> Number:
    return "theory" if value == "theory" else whole_number(value, "The evaluations")


def _rate(rate: Number) -> Number | None:
    number, is_per_n = rate_terms(rate)
    return number if not is_per_n else None if number == 1 else f"{number!r}".removesuffix(".0") + "/n"


def _refinement(value: Number) -> Number | None:
    if (word := str(value).lower()) in ("true", "1", "false", "none", "0"):
        return "true" if word in ("true", "1") else None
    return whole_number(value, "refine (True, False, or a number of steps)")


def _sampling(name: Number) -> Number | None:
    return None if one_of(name, SAMPLINGS, "sampling") == "full" else name


def _target(target: Number) -> Number:
    number, is_percentage = target_terms(target)
    return repr(number).removesuffix(".0") + "%" if is_percentage else number


def _stop_at(value: Number) -> Number:
    return signed_number(as_printed(value), "The value to stop at")


_positive = partial(real_number, positive=True)
_for_speed = partial(Setting, parse=str, changes_answer=False)  # the plan checks these
_ALGORITHMS = f"{', '.join(ALGORITHMS)}. The first is the default, or lambda in a sweep over --lambda."
_MUTATIONS = "plus (at least one flip), standard or heavy. The default is plus; for pomc and eamc, standard."

OWN = {setting.name: setting for algorithm in ALGORITHMS.values() for setting in algorithm.settings}
_LISTED = [
    Setting("target", _target, "Reach this value, or a share such as 95%, at the least cost.", "T", "none"),
    Setting("seed", lambda seed: checked_seed(str(seed)), "One seed gives one answer. Without it, one is drawn."),
    Setting(
        "lambda_",
        partial(whole_number, what="Lambda"),
        "Evaluations in each epoch. With --evaluations it sets the epochs.",
    ),
    Setting("evaluations", _evaluations, "For each run: a count such as 1e6, or theory."),
    Setting("step", partial(_positive, what="The step"), "How far the bound rises in each epoch.", "S"),
    Setting("mutation", partial(one_of, options=MUTATIONS, what="mutation"), _MUTATIONS, "NAME"),
    Setting("rate", _rate, "Each bit's probability to flip, such as 0.01 or 2/n; 1/n by default.", "P", "1/n"),
    Setting("refine", _refinement, "false, true, or numbers of steps."),
    Setting("time_limit", partial(_positive, what="The time limit"), "In seconds; best and --refine use it all.", "S"),
    Setting(
        "sampling", _sampling, "full, or thinned: the same distribution, far faster in long epochs.", "NAME", "full"
    ),
    Setting("stop_at", _stop_at, "End each run as soon as it holds this value.", "VALUE"),
    Setting("algorithm", partial(one_of, options=ALGORITHMS, what="algorithm"), _ALGORITHMS, "NAME"),
    *OWN.values(),
    _for_speed("backend", help=f"{', '.join(BACKENDS)}. The first is the default.", metavar="NAME"),
    _for_speed("scoring", help="auto, delta or matrix.", metavar="NAME"),
    _for_speed("threads", help="CPU threads; all by default."),
    _for_speed("device", help="The GPU's number."),
]
SETTINGS = {setting.name: setting for setting in _LISTED}


def check_own_settings(algorithms: list[str], given: Mapping[str, object]) -> None:
    """Each that is given must count for one of the algorithms."""
    for name in OWN:
        if given.get(name) is None:
            continue
        owners = [owner for owner, algorithm in ALGORITHMS.items() if name in algorithm.defaults]
        if not set(owners) & set(algorithms):
            lacking = " and ".join(map(repr, algorithms))
            raise InputError(f"There is no {name} in {lacking}. Leave out the {name}, or use {owners[0]!r}.")


def own_settings(algorithm: AlgorithmSpec, given: Mapping[str, Number | None]) -> dict[str, Number]:
    """The algorithm's, with its defaults for those that are not given."""
    defaults = algorithm.defaults
    check_own_settings([algorithm.name], given)
    parsed = {name: OWN[name].parse(value) for name in defaults if (value := given.get(name)) is not None}
    return defaults | {name: value for name, value in parsed.items() if value is not None}
