"""Compiles the kernels for a real architecture with no driver, and reads what the assembler reports."""

import re

from gpusub.backends.cuda import source

ARCHITECTURES = (60, 75, 80, 86, 89, 90, 120)
HOT_KERNELS = (
    "archive_delta",
    "lambda_delta",
    "lambda_scan",
    "fleet_delta",
    "score_tiles",
    "mutate_copies",
    "follow_parents",
    "draw_rows",
    "score_rows",
    "select_nearest",
    "sketch_tile",
    "score_additions",
)


def resources(log):
    """Each kernel's registers, shared bytes and spilled bytes, from the output of `ptxas -v`."""
    found = {}
    for name, text in re.findall(r"entry function '(\w+)'(.*?)(?=entry function|\Z)", log, re.S):
        patterns = {
            "registers": r"Used (\d+) registers",
            "shared": r"(\d+) bytes smem",
            "spilled": r"(\d+) bytes spill",
        }
        found[name] = {what: sum(map(int, re.findall(pattern, text))) for what, pattern in patterns.items()}
    return found


def _compiled(target, block_size, most_flips):
    from cupy.cuda import nvrtc

    program = nvrtc.createProgram(source.cuda_source(), "kernels.cu", [], [])
    options = [f"-arch={target}", "-ftz=true", "--ptxas-options=-v", *source.compile_options(block_size, most_flips)]
    try:
        nvrtc.compileProgram(program, options)
    except nvrtc.NVRTCError as error:
        raise RuntimeError(nvrtc.getProgramLog(program)) from error
    return nvrtc.getProgramLog(program), nvrtc.getPTX(program).decode()


def compile_for(architecture, block_size=128, most_flips=16):
    return resources(_compiled(f"sm_{architecture}", block_size, most_flips)[0])


def ptx_for(architecture, most_flips):
    return _compiled(f"compute_{architecture}", 128, most_flips)[1]


def occupancy_on_sm_86(used, block_size=128):
    """A multiprocessor has 48 warps, 16 blocks, 100 KB of shared memory, and 4 times 16,384 registers."""
    warps = block_size // 32
    by_registers = 4 * (16384 // (-(-used["registers"] // 8) * 8 * 32)) // warps
    by_shared = 102400 // (-(-used["shared"] // 128) * 128 + 1024)
    return min(16, 48 // warps, by_registers, by_shared) * warps / 48
