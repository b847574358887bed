"""POMC: GSEMO on value and cost, which also keeps offspring that are up to a margin over the budget.

Those serve as parents alone: the answer is the best member within the budget. The rules are those of the authors'
published code, where the margin is 1 and each bit flips with probability 1/n.
"""

from functools import partial

from gpusub._errors import real_number
from gpusub.algorithms.gsemo import run
from gpusub.algorithms.spec import AlgorithmSpec, Setting

# The margin widens the instance's `reach`, up to which GSEMO's loop, compiled or plain, keeps offspring.
MARGIN = Setting(
    "margin",
    partial(real_number, what="The margin"),
    "For pomc: how far over the budget a parent may be; 1 by default.",
    "C",
    1.0,
)
POMC = AlgorithmSpec("pomc", "POMC", run, rules="gsemo", mutation="standard", settings=(MARGIN,))
