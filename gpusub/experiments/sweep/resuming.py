"""Checks that a store's runs are of the inputs at hand, and says where that cannot be known."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gpusub._errors import InputError, a_few, tell, warn
from gpusub.experiments.store.checksums import checksum, fingerprint_of, needs_a_fingerprint
from gpusub.experiments.store.database import Store
from gpusub.experiments.store.fingerprint import Fingerprint, compared, give_up_what_moved
from gpusub.experiments.sweep.inputs import Inputs

_CURE = "If it has changed, use a new folder."


def _say_what_is_unknown(name: str, stored: Fingerprint, doubtful: list[str]) -> None:
    if not stored:
        warn(f"The stored runs know the input {name!r} only by its values on four subsets. {_CURE}")
    elif doubtful:
        warn(f"The input {name!r} may have changed since its runs were stored: check {a_few(doubtful)}. {_CURE}")
    elif any(part.endswith("declarations") for part in stored):
        tell(f"The code and data of {name!r} are as they were. Files and libraries that it uses cannot be checked.")


class Identities:
    """The checksums and fingerprints of a sweep's inputs, by name."""

    def __init__(self, inputs: Inputs) -> None:
        self._functions = {key: one for key, one in inputs.functions.items() if needs_a_fingerprint(one)}
        self._fingerprints = {key: fingerprint_of(one) for key, one in self._functions.items()}
        self._checksums = inputs.checksums | {key: checksum(one) for key, one in inputs.functions.items()}
        self._give_up_what_calls_change()

    def _give_up_what_calls_change(self) -> bool:
        now = {key: fingerprint_of(one) for key, one in self._functions.items()}
        return give_up_what_moved(self._fingerprints, now)

    def _check(self, key: str, stored_checksum: str, stored: Fingerprint, folder: Path) -> None:
        name, now = json.loads(key)[-1], self._fingerprints.get(key, {})
        changed, doubtful = compared(stored, now)
        if changed or stored_checksum != self._checksums[key]:
            how = f": see {a_few(changed)}" if changed else ", or is read in another way"
            raise InputError(
                f"The input {name!r} has changed since the sweep in {folder} began{how}. Restore it, rename it, or use "
                "a new folder."
            )
        _say_what_is_unknown(name, stored, doubtful)
        now |= {part: None for part, digest in stored.items() if digest is None}

    @contextmanager
    def kept_in(self, store: Store, folder: Path) -> Iterator[None]:
        """An input that has no runs yet may change."""
        checksums, fingerprints = store.inputs()
        known = [key for key in self._checksums if key in checksums]
        if to_check := [key for key in known if key in self._functions or checksums[key] != self._checksums[key]]:
            with_runs = {names for cell in store.cells() for names in [(cell.graph,), (cell.graph, cell.costs)]}
            for key in to_check:
                if tuple(names if len(names := json.loads(key)) == 2 else names[:1]) in with_runs:
                    self._check(key, checksums[key], fingerprints.get(key, {}), folder)
        store.set_inputs(self._checksums, self._fingerprints)
        try:
            yield
        finally:
            if self._give_up_what_calls_change():
                store.set_inputs({}, self._fingerprints)
