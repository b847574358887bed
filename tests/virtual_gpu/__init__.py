"""Two GPUs in software, underneath an unmodified CuPy. They run the PTX that NVRTC really emits, on the CPU.

ptx.py parses, instructions.py and translate.py turn a kernel into C++, scheduler.cpp runs its threads,
streams.py puts work off, memory.py hands out memory, and cuda_api.py answers CuPy's calls.
Anything that they do not know is an error. They say nothing about speed.
"""
