cmake_minimum_required(VERSION 3.21)
project(first_gain LANGUAGES CXX)

find_package(bayeslqr 0.1 REQUIRED)
add_executable(first_gain first_gain.cpp)
target_link_libraries(first_gain PRIVATE bayeslqr::bayeslqr)
