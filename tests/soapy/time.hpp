// Times and sample times on the models' clock.
#pragma once

#include <cmath>
#include <limits>

#include "clock.hpp"

namespace model {

// An absolute sample time: the count of sample periods since the clock was zero.
using Index = int64_t;
using Lock = std::unique_lock<std::mutex>;

constexpr int64_t NEVER = std::numeric_limits<int64_t>::max();

inline Nanos now() { return Clock::shared().now(); }

inline Nanos deadline_after(long timeout_us) { return now() + timeout_us * MICROSECOND; }

// The sample period nearest to `time`.
inline Index index_at(Nanos time, double rate) { return std::llround(static_cast<long double>(time) * rate / SECOND); }

inline Nanos time_of(Index index, double rate) { return std::llround(static_cast<long double>(index) * SECOND / rate); }

inline void sleep_until(Nanos time) {
    for (Nanos left; (left = time - now()) > 0;) {
        // The clock may be standing just before `time`, so a shorter sleep would spin.
        left = std::max(left, 100 * MICROSECOND);
        const timespec pause{left / SECOND, left % SECOND};
        nanosleep(&pause, nullptr);
    }
}

// Sleeps with the device unlocked, so that the other direction keeps streaming.
inline void sleep_until(Lock &lock, Nanos time) {
    lock.unlock();
    sleep_until(time);
    lock.lock();
}

inline void sleep_for(Lock &lock, Nanos duration) { sleep_until(lock, now() + duration); }

}  // namespace model
