"""Calls a user's function once for each run. Those that Numba compiles share the threads."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from gpusub.algorithms.plan import Plan
from gpusub.algorithms.user.plain_search import PlainUserRun
from gpusub.algorithms.user.supervision import Supervisor, trace_of_best
from gpusub.model.control import Control, in_threads
from gpusub.model.trace import Trace
from gpusub.model.user_function import may_share_threads


def run_each(function: Callable[..., object], args: tuple[object, ...], plan: Plan, control: Control) -> list[Trace]:
    supervisor, waiting, traces = Supervisor(plan, control), iter(plan.runs), dict[int, Trace]()
    start = PlainUserRun if plan.loop == "python" else plan.backend.host.user_run
    is_free = may_share_threads(function) and all(one.may_share_threads for one in plan.instance.functions)

    def perform(number: int) -> None:
        run = start(plan, number, report := supervisor.reporter())
        returned = supervisor.outcome(partial(run.perform, function, args))
        traces[number] = trace_of_best(plan, run.spent, *run.best(), returned)
        supervisor.outcome(partial(report, plan.schedule.evaluations, 0))

    def work() -> None:
        """A number that is taken is also run, so that the runs that had begun are the first ones."""
        while not (traces and len(traces) < len(plan.runs) and supervisor.should_stop()):
            if (number := next(waiting, None)) is None:
                return
            supervisor.outcome(partial(perform, number))

    in_threads([work] * min(plan.backend.threads if is_free and plan.loop == "compiled" else 1, len(plan.runs)))
    return [traces[number] for number in sorted(traces)]
