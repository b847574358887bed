"""The compiled kernels for covers."""

from __future__ import annotations

import numpy as np

from gpusub.backends.covers import Multipliers, Reduction, Walk
from gpusub.backends.cpu.extension import kernels
from gpusub.backends.layout import problem_records
from gpusub.model.set_system_problem import SetSystemProblem

_LOOKS_AT_AN_ENTRY = 300  # in the search for dominated elements and items


class CompiledCovers:
    def reduction(self, problem: SetSystemProblem) -> Reduction:
        work = _LOOKS_AT_AN_ENTRY * len(problem.sets.row_items)
        heirs, pieces, open_items = kernels.reduction(*problem_records(problem), work)
        return Reduction(heirs, pieces, open_items != 0)

    def multipliers(self, problem: SetSystemProblem) -> Multipliers:
        return kernels.Multipliers(*problem_records(problem))

    def diving(self, problem: SetSystemProblem, start: np.ndarray, seed: int, run: int, prices: np.ndarray) -> Walk:
        return kernels.Diving(*problem_records(problem), start, seed, run, prices)

    def weighting(
        self, problem: SetSystemProblem, start: np.ndarray, seed: int, run: int, tenure: int, patience: int
    ) -> Walk:
        return kernels.Weighting(*problem_records(problem), start, seed, run, tenure, patience)
