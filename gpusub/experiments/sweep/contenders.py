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
from gpusub.experiments.store.fingerprint import Fingerprint, Parts, compared, give_up_what_moved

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


def _version(name: str, now: Fingerprint, stored: dict[int, Fingerprint]) -> int:
    """That of the latest that is the same, or the next."""
    latest, changes = max(stored, default=0), dict[int, list[str]]()
    for version in sorted(stored, reverse=True):
        changes[version], doubtful = compared(stored[version], now, lack_is_a_change=True)
        if changes[version]:
            continue
        if doubtful:
            warn(
                f"The algorithm {name!r} may have changed since its runs were stored: check {a_few(doubtful)}. "
                "If it has changed, give it another name."
            )
        now |= {part: None for part, digest in stored[version].items() if digest is None}
        return version
    if stored:
        parts = a_few(changes[latest])
        tell(f"The algorithm {name!r} has changed (see {parts}), so it runs anew as version {latest + 1}.")
    return latest + 1


def _key(name: str, version: int) -> str:
    return json.dumps(["algorithm", name, version])


@contextmanager
def versions_in(store: Store, algorithms: Mapping[str, Algorithm]) -> Iterator[dict[str, int]]:
    known, cells, versions, kept = store.inputs()[1], store.cells(), dict[str, int](), dict[str, Fingerprint]()
    for name, algorithm in algorithms.items():
        with_runs = {cell.version for cell in cells if cell.algorithm == name and cell.version}
        stored = {version: known.get(_key(name, version), {}) for version in with_runs}
        versions[name] = _version(name, now := _fingerprint(algorithm), stored)
        kept[_key(name, versions[name])] = now
    store.set_inputs({}, kept)
    try:
        yield versions
    finally:
        if give_up_what_moved(
            kept, {_key(name, versions[name]): _fingerprint(one) for name, one in algorithms.items()}
        ):
            store.set_inputs({}, kept)
