option(GPUDEC_SPLIT16 "Add a 16-lane build that runs without AVX-512, for the tests" OFF)
set(GPUDEC_IDLE_UNITS "" CACHE STRING "Files of isa/ that a test build will not run, and so compiles as quickly as it can")

set(units isa/avx2.cpp isa/avx512.cpp isa/baseline.cpp)
set(idle_units ${GPUDEC_IDLE_UNITS})
list(TRANSFORM idle_units REPLACE ".+" "isa/\\0.cpp")
list(REMOVE_ITEM units "" ${idle_units})
if(GPUDEC_SPLIT16)
  list(APPEND units isa/split16.cpp)
  set_source_files_properties(isa/split16.cpp PROPERTIES COMPILE_OPTIONS -O1)
  set_source_files_properties(isa/dispatch.cpp PROPERTIES COMPILE_DEFINITIONS GPUDEC_SPLIT16)
endif()

# The linker keeps its first copy of an inline function, so the idle units come last.
gpudec_module(_cpu ${units} list/list_search.cpp bindings.cpp wide_range.cpp list/pairing.cpp
              walk/plain_kernels.cpp isa/dispatch.cpp ${idle_units})
set_source_files_properties(${idle_units} PROPERTIES COMPILE_OPTIONS "-O0;-fno-sanitize=all")
find_package(Threads REQUIRED)
target_link_libraries(_cpu PRIVATE Threads::Threads)
