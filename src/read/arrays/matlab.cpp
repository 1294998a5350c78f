// MATLAB's .mat files, of versions 4 to 7.3, through matio.
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdlib>
#include <filesystem>
#include <mutex>

#include "read/arrays/array_sheet.hpp"
#include "read/arrays/matio_library.hpp"
#include "read/text/encoding.hpp"
#include "support/error.hpp"
#include "support/files.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

// HDF5 may be built without locks, and matio's logger is global.
std::mutex matio_mutex;
std::string first_complaint;

void note_complaint(int level, char* message) {  // NOLINT(readability-non-const-parameter): matio's type
  if (level <= MATIO_LOG_LEVEL_CRITICAL && first_complaint.empty())
    first_complaint = excerpt(to_utf8(message));
}

[[noreturn]] void damaged(const std::string& name, std::string_view cause) {
  refuse("{}: it is damaged or cut short ({}). Save or copy it again.", name, cause);
}

bool passes_checksum(std::string_view compressed) {
  z_stream stream{};
  stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(compressed.data()));
  stream.avail_in = static_cast<uInt>(compressed.size());
  std::array<Bytef, 1U << 15U> discarded;
  int status = inflateInit(&stream);
  while (status == Z_OK) {  // ends with the input
    stream.next_out = discarded.data();
    stream.avail_out = discarded.size();
    status = inflate(&stream, Z_NO_FLUSH);
  }
  inflateEnd(&stream);
  return status == Z_STREAM_END;
}

// matio does not notice every variable that is cut short or corrupt. After its header, a file of version 5 to
// 7 is a row of elements that each start with a type and a size.
void check_whole(std::string_view bytes, const std::string& name) {
  constexpr std::size_t header_size = 128;
  if (bytes.size() < header_size || bytes.substr(124, 4) != std::string_view("\0\1IM", 4)) return;
  for (std::size_t at = header_size; at + 8 <= bytes.size();) {
    const bool compressed =
        element_as<std::uint32_t>(bytes.data() + at) == static_cast<int>(MAT_T_COMPRESSED);
    const auto size = static_cast<std::size_t>(element_as<std::uint32_t>(bytes.data() + at + 4));
    at += 8 + size;
    if (at > bytes.size()) damaged(name, "it ends within a variable");
    if (compressed && !passes_checksum(bytes.substr(at - size, size)))
      damaged(name, "a variable fails its checksum");
  }
}

// matio opens only named files, so what came through a pipe is copied to one.
class MatFile {
 public:
  MatFile(std::string_view bytes, std::string name, std::string path)
      : name_(std::move(name)), path_(std::move(path)), copied_(path_.empty()) {
    if (!copied_) return;
    std::error_code no_folder;
    path_ = std::filesystem::temp_directory_path(no_folder) / "bayeslqr-XXXXXX";
    const int file = mkstemp(path_.data());
    if (file < 0) refuse("{}: cannot make a temporary copy of it. Give the .mat file by its path.", name_);
    close(file);
    write_file_atomically(path_, bytes);
  }
  MatFile(const MatFile&) = delete;
  MatFile& operator=(const MatFile&) = delete;
  ~MatFile() {
    if (copied_) unlink(path_.c_str());
  }

  void use(const std::function<void(mat_t*)>& work) const {
    const std::scoped_lock lock(matio_mutex);
    matio().set_logger("bayeslqr", note_complaint);
    first_complaint.clear();
    const std::unique_ptr<mat_t, decltype(Matio::close)> file(matio().open(path_.c_str(), MAT_ACC_RDONLY),
                                                              matio().close);
    if (!file) damaged(name_, "its header cannot be read");
    work(file.get());
  }

  // Within use().
  void check() const {
    if (!first_complaint.empty()) damaged(name_, first_complaint);
  }

 private:
  std::string name_;
  std::string path_;
  bool copied_;
};

using Variable = std::unique_ptr<matvar_t, decltype(Matio::free)>;
using Visitor = std::function<void(const std::string& name, const matvar_t& leaf)>;

ElementReader reader_for(matio_classes type) {
  switch (type) {
    case MAT_C_DOUBLE:
      return element_as<double>;
    case MAT_C_SINGLE:
      return element_as<float>;
    case MAT_C_INT8:
      return element_as<std::int8_t>;
    case MAT_C_UINT8:
      return element_as<std::uint8_t>;
    case MAT_C_INT16:
      return element_as<std::int16_t>;
    case MAT_C_UINT16:
      return element_as<std::uint16_t>;
    case MAT_C_INT32:
      return element_as<std::int32_t>;
    case MAT_C_UINT32:
      return element_as<std::uint32_t>;
    case MAT_C_INT64:
      return element_as<std::int64_t>;
    case MAT_C_UINT64:
      return element_as<std::uint64_t>;
    default:
      return nullptr;
  }
}

// Visits whatever is not a struct or a cell, named as in MATLAB: out.signals(2).values, runs{3}.
void visit_leaves(matvar_t& variable, const std::string& name, int depth, const Visitor& visit) {
  constexpr int deepest = 16;
  const bool is_struct = variable.class_type == MAT_C_STRUCT;
  if ((!is_struct && variable.class_type != MAT_C_CELL) || depth == deepest) return visit(name, variable);
  auto* const* children = static_cast<matvar_t* const*>(variable.data);
  const std::size_t count = children == nullptr ? 0 : variable.nbytes / sizeof(matvar_t*);
  const std::size_t fields = is_struct ? matio().field_count(&variable) : 1;
  char* const* field_names = is_struct ? matio().field_names(&variable) : nullptr;
  if (is_struct && (fields == 0 || field_names == nullptr)) return;
  for (std::size_t i = 0; i < count; ++i) {
    if (children[i] == nullptr || (is_struct && field_names[i % fields] == nullptr)) continue;
    const std::string child = !is_struct ? fmt::format("{}{{{}}}", name, i + 1)
                              : count == fields
                                  ? fmt::format("{}.{}", name, field_names[i])
                                  : fmt::format("{}({}).{}", name, i / fields + 1, field_names[i % fields]);
    visit_leaves(*children[i], child, depth + 1, visit);
  }
}

std::string obstacle_in(const matvar_t& leaf) {
  if (reader_for(leaf.class_type) != nullptr) return leaf.isComplex != 0 ? "complex" : "";
  if (leaf.class_type == MAT_C_EMPTY) return "empty";
  if (leaf.class_type == MAT_C_CHAR) return "text";
  return leaf.class_type == MAT_C_SPARSE ? "sparse" : "an object, such as a timeseries or a table";
}

Vector load(const MatFile& file, const std::string& variable_name, const std::string& leaf_name) {
  Vector values;
  file.use([&](mat_t* mat) {
    const Variable variable(matio().read(mat, variable_name.c_str()), matio().free);
    if (!variable) return file.check();
    visit_leaves(*variable, variable_name, 0, [&](const std::string& name, const matvar_t& leaf) {
      if (name != leaf_name || !obstacle_in(leaf).empty() || leaf.data == nullptr || leaf.data_size <= 0)
        return;
      const ElementReader read = reader_for(leaf.class_type);
      values.resize(leaf.nbytes / leaf.data_size);
      for (Index i = 0; i < values.size(); ++i)
        values(i) = read(static_cast<char*>(leaf.data) + i * leaf.data_size);
    });
    file.check();
  });
  return values;
}

}  // namespace

std::unique_ptr<Sheet> open_mat(std::string_view bytes, const std::string& name, const std::string& path) {
  check_whole(bytes, name);
  const auto file = std::make_shared<MatFile>(bytes, name, path);
  std::vector<Array> arrays;
  file->use([&](mat_t* mat) {
    for (std::size_t count = 0; count < bytes.size(); ++count) {
      const Variable variable(matio().next_header(mat), matio().free);
      if (!variable) break;
      if (variable->name == nullptr || variable->name[0] == 0) {  // where MATLAB keeps its objects
        arrays.push_back({.name = "objects", .obstacle = "a timeseries, table or Simulink dataset"});
        continue;
      }
      const std::string top = variable->name;
      visit_leaves(*variable, top, 0, [&](const std::string& leaf_name, const matvar_t& leaf) {
        Array& array = arrays.emplace_back(Array{.name = to_utf8(leaf_name), .obstacle = obstacle_in(leaf)});
        if (leaf.dims != nullptr) array.shape.assign(leaf.dims, leaf.dims + std::max(leaf.rank, 0));
        array.load = [file, top, leaf_name] { return load(*file, top, leaf_name); };
      });
    }
    if (arrays.empty()) file->check();
  });
  return sheet_of_arrays(name, std::move(arrays));
}

}  // namespace bayeslqr
