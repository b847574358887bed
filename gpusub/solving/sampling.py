"""Where thinned sampling can be used, and where it is worth a note."""

from __future__ import annotations

import math

from gpusub._errors import InputError, one_of, warn
from gpusub.algorithms.algorithm import Algorithm
from gpusub.model.instance import Job
from gpusub.model.thinning import SAMPLINGS, is_long_enough

_FEW_SECONDS = 5
# Rough guesses that only decide on the note: the seconds for a plain offspring on one thread, and the epoch length
# from which thinning saves most of them. The archive needs longer epochs.
# A GPU's speed is not known, so there the epoch length alone decides.
_PLAIN_DRAWS = {"numpy": (5e-9, 2**17), "numpy-pure": (1e-7, 2**22), "cuda": (math.inf, 2**25)}
_EPOCH_FACTORS = {"lambda": 1, "archive": 32}


def _obstacle(algorithm: Algorithm, job: Job) -> str | None:
    """The cause and the cure."""
    if not algorithm.can_thin:
        return f"serves the algorithms 'lambda' and 'archive', not {algorithm.name!r}. Use one of those"
    if job.instance.table:
        return "needs an objective that is a set system, such as coverage. Use such an objective"
    if job.instance.sets is None:
        return "needs a built-in objective with delta scoring, and cannot see into a function. Use such an objective"
    if job.instance.cost_function:
        return "needs linear costs, not a cost function or a chance constraint. Give each element a cost"
    if job.instance.groups:
        return "knows no limits on groups. Use the algorithm 'best'"
    if job.scoring != "delta":
        return "needs delta scoring, not matrix scoring. Use the scoring 'auto'"
    if job.mutation.kind == "heavy":
        return "serves the mutations 'plus' and 'standard', not 'heavy'. Use one of those"
    return None


def checked_sampling(sampling: str | None, algorithm: Algorithm, job: Job) -> str:
    name = "full" if sampling is None else one_of(sampling, SAMPLINGS, "sampling")
    if name == "thinned" and (obstacle := _obstacle(algorithm, job)):
        raise InputError(f"Thinned sampling {obstacle}, or the sampling 'full'.")
    return name


def seconds_to_save(algorithm: Algorithm, job: Job, backend: str) -> float:
    """Roughly what thinning would take off one run on one thread."""
    if job.sampling != "full" or algorithm.loop is None or _obstacle(algorithm, job):
        return 0
    seconds, least_epoch = _PLAIN_DRAWS[backend]
    pays = job.schedule.epoch_length >= least_epoch * _EPOCH_FACTORS[algorithm.loop]
    return seconds * job.schedule.evaluations if pays and is_long_enough(job, algorithm.loop) else 0


def suggest_thinning(seconds_saved: float) -> None:
    if seconds_saved > _FEW_SECONDS:
        warn(
            "The sampling 'thinned' would probably save most of this job's time. Its results have the same "
            "distribution, but differ for a given seed. Ask for the sampling 'full' by name to silence this note."
        )
