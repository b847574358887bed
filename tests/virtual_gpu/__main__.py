"""python -m tests.virtual_gpu [--sanitize thread|address] [--shuffle SEED] SCRIPT.py [ARGS]"""

import argparse
import os
import runpy
import sys
import traceback
from pathlib import Path

from tests.virtual_gpu import cuda_api, toolchain


def run(script, arguments):
    sys.argv = [script, *arguments]
    sys.path.insert(0, str(Path(script).resolve().parent))
    try:
        runpy.run_path(script, run_name="__main__")
    except SystemExit as stop:
        if not isinstance(stop.code, int | None):
            print(stop.code, file=sys.stderr)
            return 1
        return stop.code or 0
    except BaseException:
        traceback.print_exc()
        return 1
    return 0


def main():
    parser = argparse.ArgumentParser(
        prog="python -m tests.virtual_gpu", description="Runs a script on the virtual GPU."
    )
    parser.add_argument("--sanitize", choices=["thread", "address"])
    parser.add_argument("--shuffle", type=int, default=0, metavar="SEED", help="run blocks and threads in random order")
    parser.add_argument("script")
    parser.add_argument("arguments", nargs=argparse.REMAINDER)
    options = parser.parse_args()
    if options.sanitize and os.environ.get(toolchain.SANITIZER_VARIABLE) != options.sanitize:
        command = [sys.executable, "-m", "tests.virtual_gpu", *sys.argv[1:]]
        os.execve(sys.executable, command, toolchain.sanitizer_environment(options.sanitize))
    cuda_api.install().shuffle_seed = options.shuffle
    if options.sanitize:
        import cupy

        cupy.cuda.set_allocator(None)  # the pool's padding and reuse would hide overruns
    status = run(options.script, options.arguments)
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)  # CuPy frees its memory after the Python functions that stand in for CUDA are gone


main()
