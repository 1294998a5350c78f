#include "read/archive.hpp"

#include <zip.h>

#include "read/damaged.hpp"
#include "support/text.hpp"

namespace bayeslqr {

Archive::Archive(std::string_view bytes, std::string file_name) : name_(std::move(file_name)) {
  zip_source_t* source = zip_source_buffer_create(bytes.data(), bytes.size(), 0, nullptr);
  zip_t* archive = source == nullptr ? nullptr : zip_open_from_source(source, ZIP_RDONLY, nullptr);
  if (archive == nullptr) {
    zip_source_free(source);
    refuse_damaged(name_, "its list of contents cannot be read");
  }
  zip_.reset(archive, zip_discard);
  for (zip_int64_t i = 0; i < zip_get_num_entries(archive, 0); ++i) {
    zip_stat_t status;
    if (zip_stat_index(archive, i, 0, &status) != 0 || status.name == nullptr)
      refuse_damaged(name_, "a part has no name");
    members_.push_back({replace_all(status.name, "\\", "/"), status.size, status.index});
  }
}

const Archive::Member* Archive::find(std::string_view member_name) const {
  for (const char* separator : {"/", "\\"}) {
    const zip_int64_t index =
        zip_name_locate(zip_.get(), replace_all(member_name, "/", separator).c_str(), ZIP_FL_NOCASE);
    if (index >= 0) return &members_[index];
  }
  return nullptr;
}

ByteStream Archive::open(const Member& member) const {
  zip_file_t* opened = zip_fopen_index(zip_.get(), member.index, 0);
  if (opened == nullptr) refuse_damaged(name_, excerpt(member.name) + " cannot be unpacked");
  const std::shared_ptr<zip_file_t> file(opened, [archive = zip_](zip_file_t* open) { zip_fclose(open); });
  return ByteStream([file, member, name = name_, piece = std::string(piece_size, '\0'),
                     unpacked = std::size_t{0}]() mutable {
    const zip_int64_t count = zip_fread(file.get(), piece.data(), piece.size());
    if (count < 0) refuse_damaged(name, excerpt(member.name) + " fails its checksum");
    unpacked += count;
    if (unpacked > member.size || (count == 0 && unpacked < member.size))
      refuse_damaged(name, excerpt(member.name) + " does not have the size that it claims");
    return std::string_view(piece.data(), count);
  });
}

}  // namespace bayeslqr
