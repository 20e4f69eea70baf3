"""Brings numba's disk cache up to date, so that test workers do not each compile the kernels."""

from gridahead.engine.compilation import compile_on_all_cores

if __name__ == "__main__":
    compile_on_all_cores()
