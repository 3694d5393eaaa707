#include "threads.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

namespace histeq {

using std::size_t;

constexpr size_t kTaskCost = 1 << 10;           // in pixels, for setting a task up
constexpr size_t kBetweenClockReads = 1 << 19;  // pixels
constexpr double kBetweenSignals = 0.05;        // seconds; a check may wait for Python's lock

static double seconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

struct Tasks::Shared {
  size_t count, cost_each;
  size_t batch;  // neighboring tasks share cache lines, so a thread takes several at once
  std::atomic<size_t> taken{0};
  std::mutex lock{};
  std::exception_ptr error{};
};

Tasks::Tasks(Shared& shared, void (*check_signals)())
    : shared(shared), check_signals(check_signals) {}

bool Tasks::next(size_t& task) {
  if (at == end) {
    if (unchecked >= kBetweenClockReads && check_signals) {
      unchecked = 0;
      if (!next_check) next_check = seconds() + kBetweenSignals;
      if (seconds() >= next_check) check_signals(), next_check = 0;
    }
    at = std::min(shared.taken.fetch_add(shared.batch), shared.count);
    end = std::min(at + shared.batch, shared.count);
    unchecked += (end - at) * shared.cost_each;
    if (at == end) return false;
  }
  task = at++;
  return true;
}

void Tasks::alone(void (*action)(const void*), const void* context) {
  const std::lock_guard<std::mutex> held(shared.lock);
  action(context);
}

void run_tasks(Threads threads, size_t count, size_t pixels_each, void (*work)(const void*, Tasks&),
               const void* context) {
  if (!count) return;
  const size_t cost_each = pixels_each + kTaskCost;
  const size_t batch = std::min(count / (8 * threads.count), kBetweenClockReads / cost_each);
  Tasks::Shared shared{count, cost_each, std::max<size_t>(batch, 1)};
  const auto run = [&](void (*check_signals)()) {
    try {
      Tasks tasks(shared, check_signals);
      work(context, tasks);
    } catch (...) {
      shared.taken = count;  // leaves the others nothing to do
      const std::lock_guard<std::mutex> held(shared.lock);
      if (!shared.error) shared.error = std::current_exception();
    }
  };
  std::vector<std::thread> helpers;
  const size_t wanted = std::min(threads.count, count) - 1;
  helpers.reserve(wanted);
  try {
    while (helpers.size() < wanted) helpers.emplace_back(run, nullptr);
  } catch (const std::system_error&) {  // no more threads to be had: the rest do it all
  }
  run(threads.check_signals);
  for (std::thread& helper : helpers) helper.join();
  if (shared.error) std::rethrow_exception(shared.error);
}

}  // namespace histeq
