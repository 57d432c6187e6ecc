option(GPUDEC_SPLIT16 "Add a 16-lane build that runs without AVX-512, for the tests" OFF)

gpudec_module(_cpu isa/avx2.cpp isa/avx512.cpp isa/baseline.cpp isa/dispatch.cpp bindings.cpp wide_range.cpp
              list/list_search.cpp list/pairing.cpp)
find_package(Threads REQUIRED)
target_link_libraries(_cpu PRIVATE Threads::Threads)
if(GPUDEC_SPLIT16)
  target_sources(_cpu PRIVATE isa/split16.cpp)
  set_source_files_properties(isa/split16.cpp PROPERTIES COMPILE_OPTIONS -O1)
  set_source_files_properties(isa/dispatch.cpp PROPERTIES COMPILE_DEFINITIONS GPUDEC_SPLIT16)
endif()
