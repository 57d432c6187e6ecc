gpudec_module(_analysis module.cpp distance_bindings.cpp far_tail_bindings.cpp)
