// The time base of all models: CLOCK_MONOTONIC, less the time for which the air has waited for a late host.
//
// By default the air never waits. With PAIRWAVE_MODEL_PATIENCE, a transmitter holds the clock just before its queue
// would run dry, until its host writes again or that many seconds have passed. The file `model-clock` gives the same
// clock to every process in a working directory.
#pragma once

#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdint>
#include <cstdlib>
#include <mutex>
#include <stdexcept>

namespace model {

// A time, or a duration, in nanoseconds.
using Nanos = int64_t;

constexpr Nanos MICROSECOND = 1'000, MILLISECOND = 1'000'000, SECOND = 1'000'000'000;
// Each device has a slot in the clock and in the air.
constexpr size_t SLOTS = 14;

class Clock {
public:
    static Clock &shared() {
        static Clock clock;
        return clock;
    }

    // The longest that the air waits for a host at one time.
    const Nanos patience;

    Nanos now() {
        if (patience == 0) return monotonic();
        const Exclusive exclusive(*this);
        return advance();
    }

    // Stops the clock at `time`, in place of the slot's earlier hold. A time that is past holds nothing.
    void hold(size_t slot, Nanos time) {
        if (patience == 0) return;
        const Exclusive exclusive(*this);
        const bool ahead = time >= advance();
        state->holds[slot] = {ahead ? time : 0, state->waited + patience};
    }

    void release(size_t slot) { hold(slot, 0); }

private:
    struct Hold {
        // Zero for no hold.
        Nanos time;
        // The hold lapses when `State::waited` reaches this.
        Nanos max_waited;
    };

    struct State {
        // How long the clock has stood still, in all.
        Nanos waited;
        Hold holds[SLOTS];
    };

    // Keeps other threads and other processes from the state.
    struct Exclusive {
        explicit Exclusive(Clock &clock) : threads(clock.mutex), file(clock.file) {
            while (flock(file, LOCK_EX) != 0 && errno == EINTR) {}
        }
        ~Exclusive() { flock(file, LOCK_UN); }

        const std::lock_guard<std::mutex> threads;
        const int file;
    };

    Clock() : patience(patience_asked()) {
        if (patience == 0) return;
        file = open("model-clock", O_RDWR | O_CREAT | O_CLOEXEC, 0644);
        if (file < 0 || ftruncate(file, sizeof(State)) != 0) throw std::runtime_error("model: cannot open model-clock");
        void *memory = mmap(nullptr, sizeof(State), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
        if (memory == MAP_FAILED) throw std::runtime_error("model: cannot map model-clock");
        state = static_cast<State *>(memory);
    }

    static Nanos patience_asked() {
        const char *seconds = std::getenv("PAIRWAVE_MODEL_PATIENCE");
        return seconds ? Nanos(std::max(0.0, std::atof(seconds)) * SECOND) : 0;
    }

    static Nanos monotonic() {
        timespec time;
        clock_gettime(CLOCK_MONOTONIC, &time);
        return time.tv_sec * SECOND + time.tv_nsec;
    }

    // Books the time since a hold was reached as waited, and returns the present.
    Nanos advance() {
        const Nanos host = monotonic();
        for (const Hold &hold : state->holds)
            if (hold.time != 0) state->waited = std::max(state->waited, std::min(host - hold.time, hold.max_waited));
        return host - state->waited;
    }

    std::mutex mutex;
    int file = -1;
    State *state = nullptr;
};

}  // namespace model
