"""Cython wrappers of the C kernels: they check shapes, allocate and release the GIL."""
