cmake_minimum_required(VERSION 3.18...3.31)
project(gpudec LANGUAGES CXX)

if(MSVC)
  message(FATAL_ERROR "gpudec's kernels need the vector extensions of GCC or Clang. On Windows, install it in WSL.")
endif()

option(GPUDEC_WERROR "Treat compiler warnings as errors" OFF)
option(GPUDEC_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

function(gpudec_module name)
  nanobind_add_module(${name} NOMINSIZE NB_SUPPRESS_WARNINGS ${ARGN})
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/kernels)
  # Without fused multiply-adds every instruction set, and CUDA, draws the same noise bit for bit.
  target_compile_options(${name} PRIVATE -Wall -Wextra -Wno-psabi -ffp-contract=off -fno-math-errno)
  if(GPUDEC_WERROR)
    target_compile_options(${name} PRIVATE -Werror)
  endif()
  if(GPUDEC_SANITIZE)
    target_compile_options(${name} PRIVATE -O1 -fsanitize=address,undefined -fno-sanitize-recover=all)
    target_link_options(${name} PRIVATE -fsanitize=address,undefined)
  endif()
  install(TARGETS ${name} LIBRARY DESTINATION gpudec)
endfunction()

add_subdirectory(kernels/analysis) # first, since its longest file would otherwise compile alone at the end
add_subdirectory(kernels/cpu)
add_subdirectory(kernels/soft)
add_subdirectory(kernels/links)

# nanobind's own files spend most of their time on the same headers, and none of them is a hot loop.
if(TARGET nanobind-static)
  set_target_properties(nanobind-static PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_compile_options(nanobind-static PRIVATE -O1)
endif()

# NVRTC compiles these on the user's machine.
install(DIRECTORY kernels/cuda kernels/shared kernels/soft DESTINATION gpudec/kernels)
