"""Answers the CUDA runtime and driver calls that CuPy makes. NVRTC stays the real one.

CuPy takes these functions from the tables that cuda.bindings exports, once, when it is imported.
"""

import ctypes
import os
import struct
import sys
from ctypes import c_int, c_size_t, c_uint

from tests.virtual_gpu.machine import OPT_IN_SHARED_BYTES, SHARED_BYTES, Machine

INVALID_VALUE, OUT_OF_MEMORY, OLD_DRIVER, NO_DEVICE, INVALID_DEVICE = 1, 2, 35, 100, 101
NOT_FOUND, LAUNCH_FAILED, NOT_SUPPORTED = 500, 719, 801
_CALLS = {}
_kept_alive = []
machine = None


def answers(names, *argument_types):
    def register(function):
        _CALLS.update(dict.fromkeys(names.split(), (argument_types, function)))
        return function

    return register


def _put(address, value, kind=c_int):
    kind.from_address(address).value = value


def _text(string):
    _kept_alive.append(ctypes.create_string_buffer(string.encode()))
    return ctypes.addressof(_kept_alive[-1])


P = c_size_t  # a pointer or a size
answers("cudaGetLastError cudaEventRecord cudaEventQuery cudaEventDestroy cudaStreamWaitEvent cuModuleUnload")(
    lambda: 0
)
answers("cudaDriverGetVersion", P)(lambda out: _put(out, machine.driver_version))
answers("cudaRuntimeGetVersion", P)(lambda out: _put(out, 12090))
answers("cudaGetDevice", P)(lambda out: _put(out, machine.current))
answers("cudaEventCreateWithFlags cuCtxGetCurrent", P)(lambda out: _put(out, 1, P))
answers("cudaStreamIsCapturing", P, P)(lambda stream, out: _put(out, 0))
answers("cudaGetErrorName cudaGetErrorString", c_int)(lambda code: _text(f"virtual GPU error {code}"))
answers("cuGetErrorName cuGetErrorString", c_int, P)(lambda code, out: _put(out, _text(f"virtual GPU error {code}"), P))
answers("cudaFree cudaFreeHost", P)(lambda address: machine.free(address))


@answers("cudaDeviceSynchronize cudaStreamSynchronize cudaEventSynchronize")
def _synchronise():
    machine.calls["synchronisations"] += 1


@answers("cudaGetDeviceCount", P)
def _device_count(out):
    _put(out, machine.devices)
    return OLD_DRIVER if machine.driver_version < 12000 else NO_DEVICE if machine.devices == 0 else 0


@answers("cudaSetDevice", c_int)
def _set_device(number):
    if not 0 <= number < machine.devices:
        return INVALID_DEVICE
    machine.current = number
    return 0


@answers("cudaDeviceGetAttribute", P, c_int)
def _attribute(out, attribute):
    major, minor = machine.capability
    known = {1: 1024, 8: SHARED_BYTES, 10: 32, 16: machine.processors, 75: major, 76: minor, 97: OPT_IN_SHARED_BYTES}
    _put(out, known[attribute])


@answers("cudaGetDeviceProperties", P)
def _properties(out):
    ctypes.memset(out, 0, 256 + 16)  # only the name, which comes first, is modelled
    ctypes.memmove(out, b"Virtual GPU", 11)


@answers("cudaMemGetInfo", P, P)
def _memory(free, total):
    _put(free, machine.claimed_free or machine.free_bytes(), P)
    _put(total, machine.memory, P)


def _allocate(out, size, on_device):
    if (address := machine.allocate(size, on_device)) is None:
        machine.calls["failed allocations"] += 1
        return OUT_OF_MEMORY
    return _put(out, address, P)


answers("cudaMalloc", P, P)(lambda out, size: _allocate(out, size, True))
answers("cudaHostAlloc", P, P)(lambda out, size: _allocate(out, size, False))


@answers("cudaPointerGetAttributes", P, P)
def _pointer_attributes(out, address):
    start, _, device = machine.allocation_at(address)
    kind = 0 if not start else 1 if device is None else 2
    ctypes.memmove(out, struct.pack("iiPP", kind, device or 0, address * (kind > 0), address * (kind < 2)), 24)


@answers("cudaMemcpy cudaMemcpyAsync", P, P, P)
def _copy(target, source, size):
    to_host, from_host = (machine.allocation_at(address)[2] is None for address in (target, source))
    if to_host != from_host:
        machine.calls.update({"downloads" if to_host else "uploads": 1, "transferred bytes": size})
    ctypes.memmove(target, source, size)


@answers("cudaMemset cudaMemsetAsync", P, c_int, P)
def _fill(target, byte, size):
    ctypes.memset(target, byte, size)


@answers("cuModuleLoadData", P, P)
def _load_module(out, image):
    _put(out, machine.load_module(ctypes.string_at(image).decode()), P)


@answers("cuModuleGetFunction", P, P, P)
def _load_function(out, module, name):
    name = ctypes.string_at(name).decode()
    return _put(out, machine.load_function(module, name), P) if name in machine.modules[module] else NOT_FOUND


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
    return machine.launch(function, blocks, threads, dynamic_bytes, arguments)


def _callback(name):
    argument_types, function = _CALLS.get(name.removesuffix("_v2"), ((), None))

    def call(*arguments):
        try:
            if function is None:
                raise NotImplementedError("this call")
            return function(*arguments) or 0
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

    from tests.virtual_gpu.toolchain import CACHE

    # PTX must never land in the cache that real GPUs read.
    os.environ.update(CUPY_COMPILE_WITH_PTX="1", CUPY_ACCELERATORS="", CUPY_CACHE_DIR=str(CACHE / "cupy"))
    machine = Machine()
    name_of = ctypes.PYFUNCTYPE(P, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    new_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, P, P)(("PyCapsule_New", ctypes.pythonapi))
    for table in (cyruntime.__pyx_capi__, cydriver.__pyx_capi__):
        for name, capsule in list(table.items()):
            callback = _callback(name)
            _kept_alive.append((capsule, callback))  # the old capsule owns the signature's text
            table[name] = new_capsule(ctypes.cast(callback, ctypes.c_void_p), name_of(capsule), 0)
    return machine
