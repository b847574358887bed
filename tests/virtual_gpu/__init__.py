"""A GPU in software, underneath an unmodified CuPy. It runs the PTX that NVRTC really emits, on the CPU.

ptx.py parses, instructions.py and translate.py turn a kernel into C++, scheduler.cpp runs its threads,
and cuda_api.py answers CuPy's calls. Anything that they do not know is an error. It says nothing about speed.
"""
