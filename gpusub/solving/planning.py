"""Makes the plan of a search: the form of its objective, its loop and its backend. Nothing else decides those."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from gpusub._errors import InputError, one_of, real_number
from gpusub._types import Number
from gpusub.algorithms.plan import Plan
from gpusub.algorithms.registry import ALGORITHMS
from gpusub.algorithms.spec import AlgorithmSpec
from gpusub.algorithms.user.algorithm import AnyAlgorithm, spec_of
from gpusub.backends.base import Backend
from gpusub.backends.break_even import Width
from gpusub.backends.choice import choose_backend, suits_a_gpu
from gpusub.model.control import seconds_for
from gpusub.model.integer_problem import IntegerProblem, SearchSpec
from gpusub.model.layers import layer_entries, layers_of, suits_layers
from gpusub.model.levels import DenseLevels
from gpusub.model.mutation import checked_mutation
from gpusub.model.schedule import Schedule
from gpusub.model.sum import Sum
from gpusub.model.thinning import SAMPLINGS
from gpusub.objectives.forms import home_of
from gpusub.objectives.spread import SpreadForm
from gpusub.solving.effort import settle_effort
from gpusub.solving.loops import ON_A_GPU, THINNED, placed_on, shortfall, traits_of
from gpusub.solving.problem import Problem
from gpusub.solving.settings import SETTINGS, own_settings
from gpusub.solving.target import least_reaching

SCORINGS = ("auto", "delta", "matrix")


class Method(NamedTuple):
    """The settings that, with the problem, decide the answer."""

    algorithm: AnyAlgorithm
    evaluations: Number | None = None
    lambda_: Number | None = None
    step: Number | None = None
    mutation: str | None = None  # None is the algorithm's own
    rate: Number | None = None
    sampling: str | None = None  # None is "full", with a note where "thinned" would pay
    stop_at: Number | None = None
    own: Mapping[str, Number] = {}  # the algorithm's, checked

    @classmethod
    def among(cls, given: Mapping[str, Any]) -> Method:
        return cls._make([*map(given.get, cls._fields[:-1]), own_settings(spec_of(given["algorithm"]), given)])

    @property
    def spec(self) -> AlgorithmSpec:
        return spec_of(self.algorithm)

    @property
    def margin(self) -> float:
        """How far over the budget the problem must reach."""
        return float(self.own.get("margin", 0)) if isinstance(self.algorithm, str) else math.inf


class Machine(NamedTuple):
    """The settings that decide the speed alone."""

    backend: str | Backend = "auto"
    scoring: str = "auto"
    threads: Number | None = None
    device: Number | None = None
    runs_at_once: int | None = None  # where that is not the number of the problem's runs
    seconds: float = math.inf  # the time limit

    @property
    def asks_for_gpu(self) -> bool:
        return getattr(self.backend, "name", self.backend) == "cuda" or self.device is not None


def _skips_layers(instance: IntegerProblem, algorithm: AlgorithmSpec, machine: Machine) -> bool:
    """Where they are thin, and yet the objective's own state does better."""
    table, is_compiled = instance.table, machine.backend != "numpy-pure"
    if algorithm.name == "greedy":
        return table is None or is_compiled
    if table is None or algorithm.improves_on_greedy:
        return table is not None and table.reach_comes_first
    return isinstance(table.levels, DenseLevels) and is_compiled and not machine.asks_for_gpu


def _in_its_best_form(
    instance: IntegerProblem, algorithm: AlgorithmSpec, method: Method, machine: Machine
) -> IntegerProblem:
    """Facility location becomes a set system for the methods that need one, and where that is the faster form.

    A cost function that is linear becomes linear costs. The effort is settled on the problem, so the answer stays.
    """
    instance = instance.at_its_linear_floor() if instance.is_linear and not algorithm.users_code else instance
    if (function := instance.set_function) is None or instance.n == 0:
        return instance
    is_sum = isinstance(function, Sum) and function.has_layers
    if not (is_sum or (instance.table and instance.in_integers and not instance.table.concave)):
        return instance
    needs = {
        f"The algorithm {algorithm.name!r}": algorithm.needs_linear_coverage,
        "Thinned sampling": method.sampling == "thinned" and algorithm.can_thin,
        "Delta scoring on a GPU": machine.scoring == "delta" and machine.asks_for_gpu,
    }
    purpose = next((name for name, applies in needs.items() if applies), None)
    is_faster = suits_layers(function, machine.asks_for_gpu) and not _skips_layers(instance, algorithm, machine)
    # The annealer and the linear bound serve a sum better than its state does, where there is time for its layers.
    is_better = is_sum and algorithm.improves_on_greedy and seconds_for(4 * layer_entries(function)) < machine.seconds
    if purpose or is_faster or is_better:
        return replace(instance, objective=layers_of(function, purpose or ""))
    return instance


def in_one_form_everywhere(problem: Problem, plan: Plan, algorithm: AlgorithmSpec, seconds: float) -> Plan:
    """For bounds and `refine`, whose outcome depends on the form. In a search the machine has a say."""
    like = ALGORITHMS["exact" if algorithm.needs_linear_coverage or plan.sampling == "thinned" else "best"]
    instance = _in_its_best_form(problem.instance, like, Method(like.name), Machine(seconds=seconds))
    traits = traits_of(ALGORITHMS["best"], instance, "auto")
    return placed_on(plan.backend, replace(plan, instance=instance, traits=traits))


def _checked_scoring(machine: Machine, instance: IntegerProblem, algorithm: AlgorithmSpec) -> str:
    """On a GPU the EAs have delta scoring for set systems with linear costs alone."""
    if one_of(machine.scoring, SCORINGS, "scoring") == "delta" and not instance.has_deltas:
        raise InputError(
            "Delta scoring needs a built-in objective and linear costs or a chance constraint. Use the scoring 'auto'."
        )
    if machine.scoring != "auto":
        return machine.scoring
    is_limited = machine.asks_for_gpu and algorithm.rules != "greedy"
    return "delta" if (instance.is_linear_coverage if is_limited else instance.has_deltas) else "matrix"


def why_not_thinned(algorithm: AlgorithmSpec, spec: SearchSpec) -> str | None:
    """The cause and the cure."""
    if not algorithm.can_thin:
        return f"serves the algorithms 'lambda' and 'archive', not {algorithm.name!r}. Use one of those"
    if spec.mutation.kind == "heavy":
        return "serves the mutations 'plus' and 'standard', not 'heavy'. Use one of those"
    if not (lacking := THINNED.lacks(spec.traits)):
        return None
    needs = "a built-in objective that is a set system, linear costs and delta scoring"
    return f"needs {needs}, and cannot run {spec.traits[lacking]}. Use a job of that kind"


def _value_to_stop_at(problem: Problem, given: Number | None) -> float:
    if given is None:
        return math.inf
    if problem.target:
        raise InputError(
            "A target asks for the cheapest subset that reaches it, and stop_at for the first. Give one of them."
        )
    number = SETTINGS["stop_at"].parse(given)
    assert isinstance(number, int | float)
    return least_reaching(number, problem.whole)


def _width(
    problem: Problem, instance: IntegerProblem, algorithm: AlgorithmSpec, schedule: Schedule, machine: Machine
) -> Width | None:
    """Features that lie on a GPU count as any number of rows."""
    if algorithm.rules == "greedy" and (pairs := instance.pairs):
        return Width(pairs=math.sqrt(pairs.entries) if pairs.gpu_number is None else math.inf)
    runs = machine.runs_at_once or len(problem.runs)
    return None if algorithm.users_code else Width(runs, algorithm.siblings(schedule))


def make_plan(problem: Problem, method: Method, machine: Machine) -> Plan:
    """Checks the settings without running anything."""
    algorithm, step = method.spec, method.step
    if algorithm.users_code and (method.mutation is not None or method.rate is not None):
        raise InputError(f"{algorithm.name!r} chooses its own mutation and rate. Leave them out, or pass them as args.")
    instance = _in_its_best_form(problem.instance, algorithm, method, machine)
    if algorithm.needs_linear_coverage and not instance.is_linear_coverage:
        needs = "a built-in objective that is a set system, and linear costs"
        raise InputError(f"{algorithm.name!r} needs {needs}. Use 'best', 'greedy' or 'archive'.")
    if problem.target and not algorithm.keeps_a_curve:
        raise InputError(f"{algorithm.name!r} keeps no cheaper solutions, so it cannot aim at a target. Use 'best'.")
    hopeless = None if instance.widest_gap is None else instance.widest_gap + 1
    kind = algorithm.mutation if method.mutation is None else method.mutation
    mutation = checked_mutation(kind, method.rate, instance.n, problem.seed, longest=hopeless)
    if step is not None and not (algorithm.has_epochs or algorithm.uses_step) and method.lambda_ is None:
        real_number(step, "The step", positive=True)
        step = None  # it has no effect here, so it must not clash with the evaluations
    effort = settle_effort(problem, algorithm, step, method.evaluations, method.lambda_)
    schedule, scoring = algorithm.schedule(instance.budget, effort), _checked_scoring(machine, instance, algorithm)
    sampling = "full" if method.sampling is None else one_of(method.sampling, SAMPLINGS, "sampling")
    traits = traits_of(algorithm, instance, scoring if instance.has_deltas else machine.scoring, sampling)
    spec = instance, problem.runs, schedule, mutation, scoring
    if sampling == "thinned" and (obstacle := why_not_thinned(algorithm, SearchSpec(*spec, traits=traits))):
        raise InputError(f"Thinned sampling {obstacle}, or the sampling 'full'.")
    cpu_only = (lacking := shortfall(ON_A_GPU, traits)) and f"{traits[lacking]} runs on the CPU only"
    if cpu_only and lacking == "greedy":
        cpu_only += ", except for facility location over all pairs of dense features"
    if isinstance(problem.whole, SpreadForm) and machine.asks_for_gpu:  # which then draws the samples
        cpu_only = None
    width = _width(problem, instance, algorithm, schedule, machine)
    suits_gpu, home = partial(suits_a_gpu, instance.functions, width), home_of(problem.whole)
    backend = choose_backend(machine.backend, machine.threads, machine.device, cpu_only, suits_gpu=suits_gpu, home=home)
    is_given = method.evaluations is not None or method.lambda_ is not None
    stop_at = _value_to_stop_at(problem, method.stop_at)
    plan = Plan(
        *spec, backend, settings=method.own, sampling=sampling, effort_is_given=is_given, traits=traits, stop_at=stop_at
    )
    return placed_on(backend.host if cpu_only else backend, plan)
