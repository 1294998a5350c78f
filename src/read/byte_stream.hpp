// Bytes that arrive a piece at a time, so that a compressed file is never held whole.
#pragma once

#include <algorithm>
#include <functional>
#include <string>
#include <string_view>
#include <utility>

namespace bayeslqr {

/// Small enough to stay in the processor's cache between unpacking and use.
inline constexpr std::size_t piece_size = 1U << 16U;

class ByteStream {
 public:
  /// `more` gives the next piece, which lasts until it is called again. An empty one is the end.
  explicit ByteStream(std::function<std::string_view()> more) : more_(std::move(more)) {}

  /// The bytes must outlive the stream.
  explicit ByteStream(std::string_view bytes) : piece_(bytes) {}

  /// Up to so many bytes, and none only at the end. They last until the next call.
  std::string_view next(std::size_t most = piece_size) {
    if (piece_.empty() && more_ && most > 0) piece_ = more_();
    const std::string_view bytes = piece_.substr(0, most);
    piece_.remove_prefix(bytes.size());
    position_ += bytes.size();
    return bytes;
  }

  /// So many bytes, or all that are left. It grows with what is really there, whatever a header claims.
  std::string take(std::size_t count) {
    std::string bytes;
    for (std::string_view piece; !(piece = next(count - bytes.size())).empty();) bytes += piece;
    return bytes;
  }

  /// False where the stream ends before that position, or is past it.
  bool skip_to(std::size_t position) {
    while (position_ < position && !next(position - position_).empty()) {
    }
    return position_ == position;
  }

  /// A checksum is tested only at the end.
  void finish() { skip_to(std::string::npos); }

  std::size_t position() const { return position_; }

 private:
  std::function<std::string_view()> more_;
  std::string_view piece_;
  std::size_t position_ = 0;
};

}  // namespace bayeslqr
