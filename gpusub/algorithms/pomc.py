"""POMC: GSEMO on value and cost, which also keeps offspring that are up to a margin over the budget.

Those serve as parents alone: the answer is the best member within the budget. The rules are those of the authors'
published code, where the margin is 1 and each bit flips with probability 1/n.
"""

from gpusub.algorithms.algorithm import Algorithm
from gpusub.algorithms.gsemo import run

# The margin widens the instance's `reach`, up to which GSEMO's loop, compiled or plain, keeps offspring.
POMC = Algorithm("pomc", "POMC", run, rules="gsemo", mutation="standard", margin=1.0)
