// Passing data between the real-time thread and one other, without a lock or a wait.
#pragma once

#include <atomic>
#include <cstddef>
#include <utility>
#include <vector>

namespace hgsmc {

// The newest of what a writer has finished. Each side owns the slots that it holds.
template <typename T>
class Mailbox {
 public:
  static constexpr int kSlots = 4;  // The writer's, the one between, and two of the reader's.

  T& draft() { return slot(writing_); }
  void post() { writing_ = between_.exchange(writing_ | kNew) & ~kNew; }

  T& current() { return slot(current_); }

  // What has been posted since the last call, if anything. `accept` makes it the current one.
  T* offer() {
    if ((between_.load() & kNew) == 0) return nullptr;
    offered_ = between_.exchange(offered_) & ~kNew;
    return &slot(offered_);
  }
  void accept() { std::swap(current_, offered_); }

 private:
  T& slot(unsigned index) { return slots_[index]; }

  static constexpr unsigned kNew = 4;
  std::vector<T> slots_ = std::vector<T>(kSlots);
  unsigned writing_ = 0, current_ = 1, offered_ = 2;
  std::atomic<unsigned> between_{3};
};

// Rows of numbers, from one writer to one reader.
class Ring {
 public:
  Ring(std::size_t rows, std::size_t width) : rows_(rows), width_(width), data_(rows * width) {}

  // Where to write the next row; null if the reader has fallen too far behind.
  double* row() { return written_ - read_ < rows_ ? &data_[written_ % rows_ * width_] : nullptr; }
  void commit() { ++written_; }

  // Moves up to `most` rows to the end of `out`, and returns how many.
  std::size_t drain(std::vector<double>& out, std::size_t most) {
    std::size_t count = 0;
    for (; count < most && read_ < written_; ++count, ++read_) {
      const double* first = &data_[read_ % rows_ * width_];
      out.insert(out.end(), first, first + width_);
    }
    return count;
  }

 private:
  std::size_t rows_, width_;
  std::vector<double> data_;
  std::atomic<std::size_t> written_{0}, read_{0};
};

}  // namespace hgsmc
