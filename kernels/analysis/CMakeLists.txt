gpudec_module(_analysis module.cpp spectra/bindings.cpp crc_search/bindings.cpp sampling/bindings.cpp)
