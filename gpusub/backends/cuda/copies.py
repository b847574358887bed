"""Matrix scoring in a search. Copies of the parents stay on the GPU, and are flipped in place and flipped back."""

from __future__ import annotations

import cupy
import numpy as np

from gpusub.backends.cuda.device import Device, out_of_memory
from gpusub.backends.state import BatchState
from gpusub.model.integer_problem import SearchSpec
from gpusub.model.tiles import tile_shape

_MOST_BYTES = 2**28
_COPIES_FOR_A_THREAD = 1024


class Copies:
    """`chunk` copies of each run's parent: as many of those wanted as suit the memory and one launch."""

    def __init__(self, spec: SearchSpec, state: BatchState, device: Device, wanted: int, long_blocks: int) -> None:
        self._sets, self._state, self._device, self._long_blocks = spec.sets, state, device, long_blocks
        self._launch, self._parents = device.launcher(spec.mutation.most_flips), state.fields["parents"]
        self._copied = cupy.zeros(self._parents.shape, np.uint32)
        runs, n = len(self._parents), spec.sets.n
        fitting = min(min(_MOST_BYTES, device.usable_bytes()) // (n // 8 + 17), device.scored_at_once(spec.sets))
        self.chunk = max(1, min(device.tuning.chunk or fitting // runs, wanted))
        while True:
            count, _, words = tile_shape(runs * self.chunk, n)
            try:
                self._tiles = cupy.zeros((count, n, 2 * words), np.uint32)
                self.costs, self.values = (cupy.empty(runs * self.chunk, np.int64) for _ in range(2))
                return
            except Exception as error:
                if self.chunk == 1 or not out_of_memory(error):
                    raise
                self._tiles, self.chunk = None, self.chunk // 2

    def score_next_offspring(self) -> None:
        """Queues the work that fills `costs` and `values`."""
        matrix = {"batch": self._state.struct, "chunk": self.chunk, "words": self._tiles.shape[2], "tiles": self._tiles}

        def flip() -> None:
            self._launch.threads("mutate_copies", len(self.costs), costs=self.costs, **matrix)
            self._launch.blocks("mutate_long_copies", self._long_blocks, costs=self.costs, **matrix)

        parts = -(-self.chunk // _COPIES_FOR_A_THREAD)
        self._launch.threads("follow_parents", self._copied.size * parts, copied=self._copied, parts=parts, **matrix)
        self._copied.data.copy_from_device_async(self._parents.data, self._parents.nbytes)
        flip()
        self.values.fill(0)
        self._device.score(self._launch, self._sets, self._tiles, self.values)
        flip()
