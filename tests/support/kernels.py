"""Brings numba's disk cache up to date, so that test workers do not each compile the kernels."""

from gridahead.engine import compile_kernels

if __name__ == "__main__":
    compile_kernels()
