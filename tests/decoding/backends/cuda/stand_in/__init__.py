"""A stand-in for the few CuPy calls that gpudec makes. It builds the product's CUDA source with the host's compiler.

It is strict where a device is unforgiving. Work on a stream happens only once that stream is synchronised. Two streams
must not have the same memory in hand, and memory must outlive the work on it. Fresh memory holds garbage, memory can
run out, and a launch must fit its kernel, its device and that device's limits.
"""
