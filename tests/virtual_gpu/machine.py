"""The virtual GPU's state: its properties, its memory, its kernels, and counts of what it was asked to do."""

import ctypes
import random
from collections import Counter, defaultdict
from ctypes import c_char_p, c_size_t, c_uint32, c_uint64, c_void_p
from dataclasses import dataclass

from tests.virtual_gpu import ptx, toolchain
from tests.virtual_gpu.translate import translate

SHARED_BYTES, OPT_IN_SHARED_BYTES = 48 * 1024, 99 * 1024
_libc = ctypes.CDLL(None)
_libc.posix_memalign.argtypes = [c_void_p, c_size_t, c_size_t]
_libc.free.argtypes = [c_void_p]


class _Launch(ctypes.Structure):
    _fields_ = [
        ("blocks", c_uint32),
        ("threads", c_uint32),
        ("shared_bytes", c_uint64),
        ("local_bytes", c_uint64),
        ("arguments", c_void_p),
        ("run_thread", c_void_p),
        ("shuffle_seed", c_uint64),
    ]


class _Counters(ctypes.Structure):
    _fields_ = [
        (name, c_uint64)
        for name in ("instructions", "global_bytes", "watched_from", "watched_to", "useful_bytes", "fetched_bytes")
    ]


class KernelFault(RuntimeError):
    pass


@dataclass
class Function:
    name: str
    address: int
    most_threads: int
    shared_bytes: int
    local_bytes: int
    most_dynamic_bytes: int


class Machine:
    """Tests change the attributes to make other machines."""

    def __init__(self):
        self.devices, self.current = 1, 0
        self.driver_version, self.capability, self.processors = 12090, (8, 6), 4
        self.memory, self.claimed_free = 2**31, None  # another process can take what seemed free
        self.shuffle_seed = 0
        self.allocations = {}  # address: (bytes, device), with no device for pinned host memory
        self.modules, self.functions = [None], [None]
        self.calls, self.work, self.watched_argument = Counter(), defaultdict(Counter), {}
        self._scheduler = toolchain.library((toolchain.HERE / "scheduler.cpp").read_text(), instrumented=False)
        self._scheduler.run_launch.restype = c_char_p
        self._counters = _Counters.in_dll(self._scheduler, "counters")

    def free_bytes(self):
        return self.memory - sum(size for size, device in self.allocations.values() if device == self.current)

    def allocate(self, size, on_device):
        if on_device and size > self.free_bytes():
            return None
        address = c_void_p()
        if _libc.posix_memalign(ctypes.byref(address), 256, size):
            return None
        ctypes.memset(address, 0xCD, size)  # fresh memory is not zero on a GPU either
        self.allocations[address.value] = size, self.current if on_device else None
        return address.value

    def free(self, address):
        if address:
            del self.allocations[address]
            _libc.free(address)

    def allocation_at(self, address):
        inside = ((start, *held) for start, held in self.allocations.items() if start <= address < start + held[0])
        return next(inside, (0, 0, None))

    def load_module(self, text):
        self.modules.append(ptx.parse(text))
        return len(self.modules) - 1

    def load_function(self, module, name):
        kernel = self.modules[module][name]()
        source, shared, local = translate(kernel)
        address = ctypes.cast(toolchain.library(source, instrumented=True).run_thread, c_void_p).value
        self.functions.append(Function(name, address, kernel.most_threads, shared, local, SHARED_BYTES - shared))
        return len(self.functions) - 1

    def launch(self, function, blocks, threads, dynamic_bytes, arguments):
        counters = self._counters
        ctypes.memset(ctypes.byref(counters), 0, ctypes.sizeof(counters))
        if (index := self.watched_argument.get(function.name)) is not None:
            pointer = c_void_p.from_address(c_void_p.from_address(arguments + 8 * index).value).value
            start, size, _ = self.allocation_at(pointer)
            counters.watched_from, counters.watched_to = pointer, start + size
        self.calls["launches"] += 1
        seed = self.shuffle_seed and random.Random(f"{self.shuffle_seed} {self.calls['launches']}").getrandbits(63) + 1
        shared = function.shared_bytes + dynamic_bytes
        launch = _Launch(blocks, threads, shared, function.local_bytes, arguments, function.address, seed)
        if fault := self._scheduler.run_launch(ctypes.byref(launch)):
            raise KernelFault(f"{function.name}: {fault.decode()}")
        counts = {name: getattr(counters, name) for name, _ in counters._fields_ if "watched" not in name}
        self.work[function.name].update(counts, launches=1, blocks=blocks)
