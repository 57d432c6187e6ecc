gpudec_module(_soft bindings.cpp isa/avx512.cpp isa/avx2.cpp isa/baseline.cpp)
# Soft output need not agree bit for bit between instruction sets, and fused multiply-adds halve its time.
target_compile_options(_soft PRIVATE -ffp-contract=fast)
