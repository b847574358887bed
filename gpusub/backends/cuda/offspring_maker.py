"""Makes offspring on the GPU, for a function that runs there. Only their flips cross the bus."""

from __future__ import annotations

import cupy
import numpy as np

from gpusub.backends.cuda.device import Device


class CudaOffspringMaker:
    def __init__(self, parents: np.ndarray, device: Device) -> None:
        self._device, self._n = device, parents.shape[1]
        with device.current():
            self._parents, self._launch = cupy.zeros(parents.shape, bool), device.launcher()
        self.flip(np.flatnonzero(parents))

    def offspring(self, runs: np.ndarray, flips: np.ndarray) -> cupy.ndarray:
        with self._device.current():
            bits = cupy.empty((len(runs), self._n), bool)
            recipes = cupy.asarray(np.vstack([runs, flips]).T, np.int32, order="C")
            given = {"parents": self._parents, "n": self._n, "recipes": recipes, "width": recipes.shape[1]}
            self._launch.blocks("make_offspring", len(runs), bits=bits, **given)
        return bits

    def flip(self, places: np.ndarray) -> None:
        with self._device.current():
            given = {"places": cupy.asarray(places, np.int64), "count": len(places)}
            self._launch.threads("flip_bytes", len(places), bits=self._parents, **given)
