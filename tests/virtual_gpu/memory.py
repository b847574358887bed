"""The virtual GPUs' memory, and pinned host memory. The scheduler checks each access of a kernel against it."""

import ctypes
from collections import deque
from ctypes import c_int, c_size_t, c_void_p

_PINNED, _FREED, _UNKNOWN = -1, -2, -3  # as in address_map.hpp
_QUARANTINE_BYTES = 2**24
_libc = ctypes.CDLL(None)
_libc.posix_memalign.argtypes = [c_void_p, c_size_t, c_size_t]
_libc.free.argtypes = [c_void_p]


class Heap:
    def __init__(self, scheduler):
        self._allocations = {}  # address: (bytes, device), with no device for pinned host memory
        self._quarantine, self._held = deque(), 0  # freed memory keeps its address for a while, so that a use shows
        self._assign = scheduler.assign_memory
        self._assign.argtypes = [c_size_t, c_size_t, c_int]

    def used_bytes(self, device):
        return sum(size for size, owner in self._allocations.values() if owner == device)

    def allocate(self, size, device):
        address = c_void_p()
        if _libc.posix_memalign(ctypes.byref(address), 256, size):
            return None
        ctypes.memset(address, 0xCD, size)  # fresh memory is not zero on a GPU either
        self._allocations[address.value] = size, device
        self._assign(address.value, size, _PINNED if device is None else device)
        return address.value

    def free(self, address):
        size, _ = self._allocations.pop(address)
        self._assign(address, size, _FREED)
        self._quarantine.append((address, size))
        self._held += size
        while self._held > _QUARANTINE_BYTES and len(self._quarantine) > 1:
            address, size = self._quarantine.popleft()
            self._held -= size
            self._assign(address, size, _UNKNOWN)
            _libc.free(address)

    def allocation_at(self, address):
        """Its start, size and device. The start is 0 for ordinary host memory."""
        if address in self._allocations:
            return address, *self._allocations[address]
        inside = ((start, *held) for start, held in self._allocations.items() if start <= address < start + held[0])
        return next(inside, (0, 0, None))
