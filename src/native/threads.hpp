// Sharing numbered tasks between threads. The threads and their lock last for one call, so a
// forked process inherits neither.
#pragma once

#include <cstddef>

namespace histeq {

// How many threads a kernel may use, and how the calling one learns of Ctrl-C.
struct Threads {
  std::size_t count;
  void (*check_signals)();  // may throw; may be null
};

// One thread's view of the tasks.
class Tasks {
 public:
  struct Shared;
  Tasks(Shared& shared, void (*check_signals)());

  // Takes another task, or returns false.
  bool next(std::size_t& task);

  // Runs `action(context)` while no other thread does.
  void alone(void (*action)(const void*), const void* context);

 private:
  Shared& shared;
  void (*check_signals)();
  std::size_t at = 0, end = 0, unchecked = 0;
  double next_check = 0;
};

// Runs `work` on each thread, this one included, and passes on the first exception.
void run_tasks(Threads, std::size_t count, std::size_t pixels_each,
               void (*work)(const void* context, Tasks&), const void* context);

}  // namespace histeq
