gpudec_module(_analysis module.cpp distance_bindings.cpp sampling/bindings.cpp)
