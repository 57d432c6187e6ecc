gpudec_module(_links module.cpp)
