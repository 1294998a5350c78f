// A zip archive in memory, which is what .npz and .xlsx files are.
#pragma once

#include <memory>
#include <vector>

#include "read/byte_stream.hpp"

struct zip;

namespace bayeslqr {

class Archive {
 public:
  struct Member {
    std::string name;
    std::size_t size = 0;  ///< Unpacked, as the archive claims.
    std::size_t index = 0;
  };

  /// The bytes must outlive the archive and its streams. Throws InputError.
  Archive(std::string_view bytes, std::string file_name);

  const std::vector<Member>& members() const { return members_; }

  /// In any letter case, and with the backslashes that some Windows tools write. Null where there is none.
  const Member* find(std::string_view member_name) const;

  /// The stream throws InputError as soon as it passes the size that was claimed, and at a wrong checksum.
  ByteStream open(const Member& member) const;

 private:
  std::string name_;
  std::shared_ptr<zip> zip_;
  std::vector<Member> members_;
};

}  // namespace bayeslqr
