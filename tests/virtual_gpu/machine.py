"""The virtual GPUs' state: their properties, their kernels, and counts of what they were asked to do."""

import ctypes
import os
import random
import threading
from collections import Counter, defaultdict
from ctypes import c_char_p, c_int, c_uint32, c_uint64, c_void_p
from dataclasses import dataclass
from typing import NamedTuple

from tests.virtual_gpu import ptx, toolchain
from tests.virtual_gpu.memory import Heap
from tests.virtual_gpu.streams import Streams
from tests.virtual_gpu.translate import translate

SHARED_BYTES, OPT_IN_SHARED_BYTES = 48 * 1024, 99 * 1024
_COUNTS = "instructions global_bytes longest_path block_paths watched_from watched_to useful_bytes fetched_bytes"


class _Launch(ctypes.Structure):
    _fields_ = [
        ("blocks", c_uint32),
        ("threads", c_uint32),
        ("shared_bytes", c_uint64),
        ("local_bytes", c_uint64),
        ("arguments", c_void_p),
        ("run_thread", c_void_p),
        ("shuffle_seed", c_uint64),
        ("device", c_int),
    ]


class _Counters(ctypes.Structure):
    _fields_ = [(name, c_uint64) for name in _COUNTS.split()]


class KernelFault(RuntimeError):
    pass


@dataclass
class Function:
    name: str
    device: int
    address: int
    parameter_bytes: list
    most_threads: int
    shared_bytes: int
    local_bytes: int
    most_dynamic_bytes: int


class Launched(NamedTuple):
    kernel: str
    device: int
    blocks: int
    longest_path: int
    block_paths: int


class _Selection(threading.local):
    device, has_context = 0, False


class Machine:
    """Tests change the attributes to make other machines."""

    def __init__(self):
        self.devices, self.selection = 2, _Selection()
        self.driver_version, self.capability, self.processors = 12090, (8, 6), 4
        self.memory, self.claimed_free = 2**31, None  # of each device; another process can take what seemed free
        self.full_devices = set()  # without room even for a context
        self.contexts = set()  # the devices on which CUDA has started
        self.owner = None  # the process that started CUDA; a child that is forked afterwards cannot use it
        self.has_faulted = False  # every later call then fails, as on a GPU
        self.shuffle_seed = 0
        self.product_error = None  # see cublas.py
        self.modules, self.functions, self.events, self.streams = [None], [None], {}, Streams()
        self.calls, self.work, self.launched, self.watched_argument = Counter(), defaultdict(Counter), [], {}
        self._scheduler = toolchain.library((toolchain.HERE / "scheduler.cpp").read_text(), instrumented=False)
        self._scheduler.run_launch.restype = c_char_p
        self._counters, self.heap = _Counters.in_dll(self._scheduler, "counters"), Heap(self._scheduler)

    @property
    def current(self):
        return self.selection.device

    def start_cuda(self):
        """Returns whether this process can use it."""
        self.owner = self.owner or os.getpid()
        return self.owner == os.getpid()

    def start_context(self, device):
        """Makes the device current in this thread, if there is room."""
        if device in self.full_devices:
            return False
        self.contexts.add(device)
        self.selection.device, self.selection.has_context = device, True
        return True

    def free_bytes(self):
        return self.memory - self.heap.used_bytes(self.current)

    def stream(self, handle):
        return self.streams.find(handle, self.current)

    def load_module(self, text):
        self.modules.append((self.current, ptx.parse(text)))
        return len(self.modules) - 1

    def load_function(self, module, name):
        device, kernels = self.modules[module]
        kernel = kernels[name]()
        source, shared, local = translate(kernel)
        address = ctypes.cast(toolchain.library(source, instrumented=True).run_thread, c_void_p).value
        limits = kernel.most_threads, shared, local, SHARED_BYTES - shared
        self.functions.append(Function(name, device, address, list(kernel.parameters.values()), *limits))
        return len(self.functions) - 1

    def launch(self, function, blocks, threads, dynamic_bytes, stream, arguments):
        """Copies the arguments, and queues the kernel."""
        if not function.device == stream.device == self.current:
            raise KernelFault(f"{function.name}: its code or its stream is on another device")
        pointers = (c_void_p * len(function.parameter_bytes)).from_address(arguments or 0)
        copies = [
            ctypes.create_string_buffer(ctypes.string_at(pointer, size), size + 16)
            for pointer, size in zip(pointers, function.parameter_bytes, strict=True)
        ]
        self.calls["launches"] += 1
        seed = self.shuffle_seed and random.Random(f"{self.shuffle_seed} {self.calls['launches']}").getrandbits(63) + 1
        shared = function.shared_bytes + dynamic_bytes
        launch = _Launch(blocks, threads, shared, function.local_bytes, None, function.address, seed, function.device)
        self.streams.queue(stream, lambda: self._run(function, launch, copies))

    def _run(self, function, launch, arguments):
        counters, pointers = self._counters, (c_void_p * len(arguments))(*map(ctypes.addressof, arguments))
        ctypes.memset(ctypes.byref(counters), 0, ctypes.sizeof(counters))
        if (index := self.watched_argument.get(function.name)) is not None:
            start, size, _ = self.heap.allocation_at(pointer := c_void_p.from_buffer(arguments[index]).value)
            counters.watched_from, counters.watched_to = pointer, start + size
        launch.arguments = ctypes.addressof(pointers)
        if fault := self._scheduler.run_launch(ctypes.byref(launch)):
            self.has_faulted = True
            for stream in self.streams.all():
                stream.drop()
            raise KernelFault(f"{function.name}: {fault.decode()}")
        counts = {name: getattr(counters, name) for name in _COUNTS.split() if "watched" not in name}
        self.work[function.name].update(counts, launches=1, blocks=launch.blocks)
        paths = counters.longest_path, counters.block_paths
        self.launched.append(Launched(function.name, function.device, launch.blocks, *paths))
