"""Answers the CUDA runtime and driver calls that CuPy makes. NVRTC stays the real one.

CuPy takes these functions from the tables that cuda.bindings exports, once, when it is imported.
"""

import ctypes
import itertools
import os
import struct
import sys
import threading
from ctypes import c_int, c_size_t, c_uint
from importlib import import_module

from tests.virtual_gpu.machine import OPT_IN_SHARED_BYTES, SHARED_BYTES, Machine

INVALID_VALUE, OUT_OF_MEMORY, NOT_INITIALISED, OLD_DRIVER, NO_DEVICE, INVALID_DEVICE = 1, 2, 3, 35, 100, 101
NOT_FOUND, NOT_READY, LAUNCH_FAILED, NOT_SUPPORTED = 500, 600, 719, 801
_CALLS = {}
_kept_alive = []
_one_at_a_time = threading.RLock()
_event_handles = itertools.count(1)
machine = None


def answers(names, *argument_types, needs="context"):
    """A call `needs` a "context" on the current device, which it starts; or only a started "driver"; or None."""

    def register(function):
        _CALLS.update(dict.fromkeys(names.split(), (argument_types, function, needs)))
        return function

    return register


def _put(address, value, kind=c_int):
    kind.from_address(address).value = value


def _text(string):
    _kept_alive.append(ctypes.create_string_buffer(string.encode()))
    return ctypes.addressof(_kept_alive[-1])


P = c_size_t  # a pointer or a size
answers("cudaGetLastError cuModuleUnload", needs=None)(lambda: 0)
answers("cudaDriverGetVersion", P, needs=None)(lambda out: _put(out, machine.driver_version))
answers("cudaRuntimeGetVersion", P, needs=None)(lambda out: _put(out, 12090))
answers("cudaGetDevice", P, needs="driver")(lambda out: _put(out, machine.current))
answers("cuCtxGetCurrent", P, needs="driver")(lambda out: _put(out, machine.selection.has_context, P))
answers("cudaDeviceCanAccessPeer", P, needs="driver")(lambda out: _put(out, 0))
answers("cudaStreamIsCapturing", P, P)(lambda stream, out: _put(out, 0))
answers("cudaGetErrorName cudaGetErrorString", c_int, needs=None)(lambda code: _text(f"virtual GPU error {code}"))


@answers("cuGetErrorName cuGetErrorString", c_int, P, needs=None)
def _driver_error(code, out):
    _put(out, _text(f"virtual GPU error {code}"), P)


@answers("cudaGetDeviceCount", P, needs="driver")
def _device_count(out):
    _put(out, machine.devices)
    return OLD_DRIVER if machine.driver_version < 12000 else NO_DEVICE if machine.devices == 0 else 0


@answers("cudaSetDevice", c_int, needs="driver")
def _set_device(number):
    """Since CUDA 12, this starts a context."""
    if not 0 <= number < machine.devices:
        return INVALID_DEVICE
    return 0 if machine.start_context(number) else OUT_OF_MEMORY


answers("cudaStreamCreate", P)(lambda out: _put(out, machine.streams.make(machine.current, True), P))
answers("cudaStreamCreateWithFlags cudaStreamCreateWithPriority", P, c_uint)(
    lambda out, flags: _put(out, machine.streams.make(machine.current, not flags & 1), P)
)
answers("cudaStreamDestroy", needs=None)(lambda: 0)  # its work still runs
answers("cudaEventCreateWithFlags", P)(lambda out: _put(out, next(_event_handles), P))
answers("cudaEventDestroy", P, needs=None)(lambda event: machine.events.pop(event, None) and 0)
answers("cudaEventQuery", P, needs="driver")(lambda event: 0 if machine.events[event].is_reached else NOT_READY)


@answers("cudaEventRecord", P, P)
def _record(event, stream):
    machine.events[event] = machine.streams.queue(machine.stream(stream))


@answers("cudaStreamWaitEvent", P, P)
def _wait_in_stream(stream, event):
    machine.streams.queue(machine.stream(stream), after=[machine.events[event]])


def _waits(name, wait):
    @answers(name, P)
    def synchronise(handle):
        machine.calls["synchronisations"] += 1
        wait(handle)


_waits("cudaDeviceSynchronize", lambda _: machine.streams.wait_for_device(machine.current))
_waits("cudaStreamSynchronize", lambda stream: machine.streams.queue(machine.stream(stream)).wait())
_waits("cudaEventSynchronize", lambda event: machine.events[event].wait())


@answers("cudaDeviceGetAttribute", P, c_int, needs="driver")
def _attribute(out, attribute):
    major, minor = machine.capability
    known = {1: 1024, 8: SHARED_BYTES, 10: 32, 16: machine.processors, 75: major, 76: minor, 97: OPT_IN_SHARED_BYTES}
    _put(out, known[attribute])


@answers("cudaGetDeviceProperties", P, needs="driver")
def _properties(out):
    ctypes.memset(out, 0, 256 + 16)  # only the name, which comes first, is modelled
    ctypes.memmove(out, b"Virtual GPU", 11)


@answers("cudaMemGetInfo", P, P)
def _memory(free, total):
    _put(free, machine.claimed_free or machine.free_bytes(), P)
    _put(total, machine.memory, P)


def _allocate(out, size, device):
    if (device is not None and size > machine.free_bytes()) or not (address := machine.heap.allocate(size, device)):
        machine.calls["failed allocations"] += 1
        return OUT_OF_MEMORY
    return _put(out, address, P)


answers("cudaMalloc", P, P)(lambda out, size: _allocate(out, size, machine.current))
answers("cudaHostAlloc", P, P)(lambda out, size: _allocate(out, size, None))


@answers("cudaFree cudaFreeHost", P, needs="driver")
def _free(address):
    """CUDA waits for the device first. CuPy's pool does not: it hands memory on at once, within a stream."""
    if address:
        device = machine.heap.allocation_at(address)[2]
        for one in machine.contexts if device is None else [device]:
            machine.streams.wait_for_device(one)
        machine.heap.free(address)


@answers("cudaPointerGetAttributes", P, P, needs="driver")
def _pointer_attributes(out, address):
    start, _, device = machine.heap.allocation_at(address)
    kind = 0 if not start else 1 if device is None else 2
    ctypes.memmove(out, struct.pack("iiPP", kind, device or 0, address * (kind > 0), address * (kind < 2)), 24)


@answers("cudaMemcpyAsync", P, P, P, c_int, P)
def _queue_copy(target, source, size, kind, stream):
    """Host memory that is not pinned is read or written before the call returns."""
    (known_target, _, to_device), (known_source, _, from_device) = map(machine.heap.allocation_at, (target, source))
    if (to_device is None) != (from_device is None):
        machine.calls.update({"downloads" if to_device is None else "uploads": 1, "transferred bytes": size})
    staged = source if known_source else ctypes.string_at(source, size)
    done = machine.streams.queue(machine.stream(stream), lambda: ctypes.memmove(target, staged, size))
    if not known_target:
        done.wait()


@answers("cudaMemcpy", P, P, P, c_int)
def _copy(target, source, size, kind):
    _queue_copy(target, source, size, kind, 0)
    machine.stream(0).end().wait()


answers("cudaMemcpyPeer", P, c_int, P, c_int, P)(lambda target, _, source, __, size: _copy(target, source, size, 0))
answers("cudaMemcpyPeerAsync", P, c_int, P, c_int, P, P)(
    lambda target, _, source, __, size, stream: _queue_copy(target, source, size, 0, stream)
)


@answers("cudaMemsetAsync", P, c_int, P, P)
def _queue_fill(target, byte, size, stream):
    machine.streams.queue(machine.stream(stream), lambda: ctypes.memset(target, byte, size))


answers("cudaMemset", P, c_int, P)(lambda target, byte, size: _queue_fill(target, byte, size, 0))


@answers("cuModuleLoadData", P, P)
def _load_module(out, image):
    _put(out, machine.load_module(ctypes.string_at(image).decode()), P)


@answers("cuModuleGetFunction", P, P, P)
def _load_function(out, module, name):
    name = ctypes.string_at(name).decode()
    return _put(out, machine.load_function(module, name), P) if name in machine.modules[module][1] else NOT_FOUND


@answers("cuFuncSetAttribute", P, c_int, c_int)
def _opt_in_to_shared_memory(handle, attribute, size):
    function = machine.functions[handle]
    if attribute != 8 or function.shared_bytes + size > OPT_IN_SHARED_BYTES:
        return INVALID_VALUE
    function.most_dynamic_bytes = size
    return 0


@answers("cuLaunchKernel", P, *[c_uint] * 7, P, P)
def _launch(handle, blocks, grid_y, grid_z, threads, block_y, block_z, dynamic_bytes, stream, arguments):
    function = machine.functions[handle]
    if (grid_y, grid_z, block_y, block_z) != (1, 1, 1, 1):
        raise NotImplementedError("a launch in two or three dimensions")
    if not (blocks and 0 < threads <= function.most_threads and dynamic_bytes <= function.most_dynamic_bytes):
        return INVALID_VALUE
    return machine.launch(function, blocks, threads, dynamic_bytes, machine.stream(stream), arguments)


def _refusal(needs):
    if needs and not machine.start_cuda():
        return NOT_INITIALISED
    if needs == "context" and machine.has_faulted:
        return LAUNCH_FAILED
    if needs == "context" and not (machine.selection.has_context or machine.start_context(machine.current)):
        return OUT_OF_MEMORY
    return 0


def _callback(name):
    argument_types, function, needs = _CALLS.get(name.removesuffix("_v2"), ((), None, None))

    def call(*arguments):
        try:
            if function is None:
                raise NotImplementedError("this call")
            with _one_at_a_time:
                return _refusal(needs) or function(*arguments) or 0
        except Exception as error:  # it cannot pass through C, but CuPy raises for the code
            print(f"virtual GPU: {name}: {type(error).__name__}: {error}", file=sys.stderr)
            return NOT_SUPPORTED if isinstance(error, NotImplementedError) else LAUNCH_FAILED

    return ctypes.CFUNCTYPE(c_size_t, *argument_types)(call)


def install():
    """Call this before CuPy is imported. Returns the machine."""
    global machine
    if machine is not None:
        return machine
    if "cupy" in sys.modules:
        raise RuntimeError("the virtual GPU must be installed before CuPy is imported")
    from cuda.bindings import cydriver, cyruntime

    from tests.virtual_gpu import cublas
    from tests.virtual_gpu.toolchain import CACHE

    # PTX must never land in the cache that real GPUs read.
    os.environ.update(CUPY_COMPILE_WITH_PTX="1", CUPY_ACCELERATORS="", CUPY_CACHE_DIR=str(CACHE / "cupy"))
    os.environ.setdefault("GPUSUB_CACHE", str(CACHE))  # nor must its break-even
    machine = Machine()
    name_of = ctypes.PYFUNCTYPE(P, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    new_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, P, P)(("PyCapsule_New", ctypes.pythonapi))
    for table in (cyruntime.__pyx_capi__, cydriver.__pyx_capi__):
        for name, capsule in list(table.items()):
            callback = _callback(name)
            _kept_alive.append((capsule, callback))  # the old capsule owns the signature's text
            table[name] = new_capsule(ctypes.cast(callback, ctypes.c_void_p), name_of(capsule), 0)
    import_module("cupy_backends.cuda.libs").cublas = cublas
    return machine
