"""The CUDA back end: CuPy RawKernels from `kernels/cuda`, specialised for each code by NVRTC."""
