"""Every algorithm by name. This drives `solve`, the command line, sweeps and the tests."""

from pkgutil import resolve_name

from gpusub.algorithms.spec import AlgorithmSpec

_LISTED: list[AlgorithmSpec] = [
    resolve_name("gpusub.algorithms.archive:ARCHIVE"),
    resolve_name("gpusub.algorithms.one_plus_lambda:LAMBDA"),
    resolve_name("gpusub.algorithms.best:BEST"),
    resolve_name("gpusub.algorithms.greedy:GREEDY"),
    resolve_name("gpusub.algorithms.one_plus_one:ONE_PLUS_ONE"),
    resolve_name("gpusub.algorithms.gsemo:GSEMO"),
    resolve_name("gpusub.algorithms.gsemo:SW_GSEMO"),
    resolve_name("gpusub.algorithms.pomc:POMC"),
    resolve_name("gpusub.algorithms.eamc:EAMC"),
    resolve_name("gpusub.algorithms.exact:EXACT"),
]
ALGORITHMS = {one.name: one for one in _LISTED}


def answers_smaller_budgets(name: str) -> bool:
    """A store may name an algorithm that its owner added."""
    return name not in ALGORITHMS or not ALGORITHMS[name].improves_on_greedy
