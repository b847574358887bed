"""The compiled kernels for covers."""

from __future__ import annotations

import numpy as np

from gpusub.backends.covers import Multipliers, Reduction, Walk
from gpusub.backends.cpu.extension import kernels
from gpusub.backends.layout import problem_records
from gpusub.model.set_system_problem import SetSystemProblem


class CompiledCovers:
    def reduction(self, problem: SetSystemProblem, looks: int) -> Reduction:
        heirs, pieces, open_items = kernels.reduction(*problem_records(problem), looks)
        return Reduction(heirs, pieces, open_items != 0)

    def multipliers(self, problem: SetSystemProblem) -> Multipliers:
        return kernels.Multipliers(*problem_records(problem))

    def diving(self, problem: SetSystemProblem, start: np.ndarray, seed: int, run: int, prices: np.ndarray) -> Walk:
        return kernels.Diving(*problem_records(problem), start, seed, run, prices)

    def weighting(
        self, problem: SetSystemProblem, start: np.ndarray, seed: int, run: int, tenure: int, patience: int
    ) -> Walk:
        return kernels.Weighting(*problem_records(problem), start, seed, run, tenure, patience)
