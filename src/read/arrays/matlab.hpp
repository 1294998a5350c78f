// MATLAB's .mat files. Version 4 is a row of matrices, 5 to 7 are a tree of tagged elements, and 7.3 is HDF5.
#pragma once

#include "read/arrays/array.hpp"

namespace bayeslqr {

bool is_mat(std::string_view bytes);

/// As list_npy. `path` is where the bytes can be opened, or empty.
void list_mat(std::string_view bytes, const std::string& name, const std::string& path,
              const ArrayVisitor& visit);

/// The part of list_mat for version 7.3.
void list_hdf5_mat(std::string_view bytes, const std::string& name, const std::string& path,
                   const ArrayVisitor& visit);

/// Names as in MATLAB: runs{3}, and out.time or out.signals(2).values. `element` counts from 0.
std::string name_of_cell(const std::string& parent, std::size_t element);
std::string name_of_field(const std::string& parent, std::size_t element, std::size_t elements,
                          std::string_view field);

/// Array::obstacle for a class that holds no plain numbers: what it is, and what to save instead.
std::string obstacle_of_class(std::string_view matlab_class);

/// Array::obstacle for a struct or a cell, which is empty where its elements are to be listed.
std::string obstacle_of_container(double elements, int depth);

}  // namespace bayeslqr
