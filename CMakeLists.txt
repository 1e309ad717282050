cmake_minimum_required(VERSION 3.19...3.30)
project(stack_of_tasks LANGUAGES C CXX)

option(SOT_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module NumPy)
find_package(nanobind CONFIG REQUIRED)

set(CMAKE_C_STANDARD 90)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

if(SOT_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -O1)
  add_link_options(-fsanitize=address,undefined)
else()
  # ANSI C has no `inline`: the linker inlines across the kernels' files instead.
  include(CheckIPOSupported)
  check_ipo_supported(RESULT CMAKE_INTERPROCEDURAL_OPTIMIZATION)
  if(CMAKE_C_COMPILER_ID STREQUAL "GNU")
    include(CheckCSourceCompiles)
    check_c_source_compiles([[
      __attribute__((target_clones("fma", "default"))) int one(void) { return 1; }
      int main(void) { return one(); }]] CAN_CLONE_FOR_FMA)
    add_compile_definitions($<$<BOOL:${CAN_CLONE_FOR_FMA}>:SOT_USE_FMA>)
  endif()
endif()

function(add_kernels target folder)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/kernel/*.c)
  add_library(${target} STATIC ${sources})
  target_include_directories(${target} PUBLIC sot/kernel)
  if(NOT MSVC)
    # The sanitized build tests the plain ANSI form.
    target_compile_definitions(${target} PRIVATE $<$<NOT:$<BOOL:${SOT_SANITIZE}>>:SOT_USE_VECTORS>)
    target_compile_options(${target} PRIVATE -pedantic -Wall -Wextra -Wshadow -fno-math-errno
                           -ffp-contract=fast)
    # Most loops are too short to repay a vector prologue; the long ones are vectors by hand.
    target_compile_options(${target} PRIVATE -fno-trapping-math
                           "$<$<C_COMPILER_ID:GNU>:-fno-tree-loop-vectorize;-funroll-loops;--param=max-unroll-times=2>")
  endif()
endfunction()

# A package's kernels, as the module `_kernels` inside it.
function(add_kernel_module package folder)
  add_kernels(${package}_kernels ${folder}/${package})
  target_link_libraries(${package}_kernels PUBLIC sot_kernels)
  nanobind_add_module(${package}_module NB_DOMAIN sot ${folder}/${package}/bindings.cpp)
  target_link_libraries(${package}_module PRIVATE ${package}_kernels)
  set_target_properties(${package}_module PROPERTIES
                        OUTPUT_NAME _kernels LIBRARY_OUTPUT_DIRECTORY ${package})
  install(TARGETS ${package}_module LIBRARY DESTINATION ${package})
endfunction()

add_kernels(sot_kernels sot)
file(GLOB bindings CONFIGURE_DEPENDS sot/bindings/*.cpp)
nanobind_add_module(_native NOMINSIZE NB_DOMAIN sot ${bindings})
target_link_libraries(_native PRIVATE sot_kernels Python::NumPy)
install(TARGETS _native LIBRARY DESTINATION sot)

add_kernel_module(sot_tasks tasks)
add_kernel_module(sot_constraints constraints)
add_kernel_module(sot_capsule plugins)
add_kernel_module(sot_stpbv plugins)
add_kernel_module(sot_learned plugins)
add_kernel_module(sot_ssat plugins)

nanobind_add_module(_ring NOMINSIZE NB_DOMAIN sot plugins/sot_monitor/ring.cpp)
target_include_directories(_ring PRIVATE sot/kernel)
target_link_libraries(_ring PRIVATE Python::NumPy)
install(TARGETS _ring LIBRARY DESTINATION sot_monitor)
