"""A sweep's axis `algorithm`: ours and the user's own, by name, and the versions that a store knows of the user's."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TypeAlias

from gpusub._errors import InputError, a_few, tell, warn
from gpusub.algorithms.registry import ALGORITHMS
from gpusub.algorithms.user.algorithm import Algorithm, AnyAlgorithm, checked_algorithm, name_of
from gpusub.experiments.store.checksums import fingerprint_of
from gpusub.experiments.store.database import Store
from gpusub.experiments.store.fingerprint import Fingerprint, Parts, give_up_what_moved, shows_a_change

AlgorithmAxis: TypeAlias = AnyAlgorithm | Iterable[AnyAlgorithm | None] | Mapping[str, AnyAlgorithm] | None


def _meaning(algorithm: str | Algorithm) -> object:
    """Args may be arrays, which do not compare."""
    return (
        algorithm if isinstance(algorithm, str) else (algorithm.function, algorithm.batched, *map(id, algorithm.args))
    )


def named_algorithms(given: Iterable[AnyAlgorithm | None], default: str) -> dict[str, str | Algorithm]:
    """From a list, or a dict by name."""
    named: dict[str, str | Algorithm] = {}
    titles = list(map(str, given)) if isinstance(given, Mapping) else None
    for place, one in enumerate(given.values() if isinstance(given, Mapping) else given):
        own = checked_algorithm(default if one is None or one == "default" else one)
        name = titles[place] if titles else own if isinstance(own, str) else name_of(own)
        if name in ALGORITHMS and own != name:
            raise InputError(f"{name!r} is the name of another algorithm of ours. Give this one a name of its own.")
        if _meaning(named.setdefault(name, own)) != _meaning(own):
            raise InputError(f"Two of the algorithms are named {name!r}. Give a dict of them by name.")
    return named


def _fingerprint(algorithm: Algorithm) -> Fingerprint:
    args = {f"args[{place}]": one for place, one in enumerate(algorithm.args)}
    return fingerprint_of(Parts(args, function=algorithm.function, batched=bool(algorithm.batched)))


def _differences(stored: Fingerprint, now: Fingerprint) -> tuple[list[str], list[str]]:
    """The parts that differ, and those that cannot be checked. Another Python's code counts as different."""
    pairs = {part: (stored.get(part, ""), now.get(part, "")) for part in stored | now}
    unequal = [part for part, (old, new) in pairs.items() if old != new or old is None]
    changed = [part for part in unequal if None not in pairs[part] and shows_a_change(part)]
    return changed, [part for part in unequal if part not in changed]


def _version(name: str, now: Fingerprint, stored: list[Fingerprint], has_runs: set[int]) -> int:
    """That of the latest that is the same, or the next."""
    compared = {version: _differences(stored[version - 1], now) for version in sorted(has_runs, reverse=True)}
    for version, (changed, doubtful) in compared.items():
        if not changed:
            if doubtful:
                warn(
                    f"The algorithm {name!r} may have changed since its runs were stored: check {a_few(doubtful)}. "
                    "If it has changed, give it another name."
                )
            now |= dict.fromkeys(part for part in doubtful if stored[version - 1].get(part, "") is None)
            return version
    if compared:
        changed = compared[latest := max(has_runs)][0]
        tell(f"The algorithm {name!r} has changed (see {a_few(changed)}), so it runs anew as version {latest + 1}.")
    return max(has_runs, default=0) + 1


@contextmanager
def versions_in(store: Store, algorithms: Mapping[str, Algorithm]) -> Iterator[dict[str, int]]:
    known, cells, versions, kept = store.inputs()[1], store.cells(), dict[str, int](), dict[str, Fingerprint]()

    def key(name: str, version: int) -> str:
        return json.dumps(["algorithm", name, version])

    for name, algorithm in algorithms.items():
        has_runs = {cell.version for cell in cells if cell.algorithm == name and cell.version}
        stored = [known.get(key(name, version), {}) for version in range(1, max(has_runs, default=0) + 1)]
        versions[name] = _version(name, now := _fingerprint(algorithm), stored, has_runs)
        kept[key(name, versions[name])] = now
    store.set_inputs({}, kept)
    try:
        yield versions
    finally:
        moved = [
            give_up_what_moved(kept[key(name, versions[name])], _fingerprint(one)) for name, one in algorithms.items()
        ]
        if any(moved):
            store.set_inputs({}, kept)
