// The file `model-air`: what every model device transmits, indexed by absolute sample time.
//
// Each device has a slot, and writes queued samples into it ahead of their time. Receivers read only the past. So
// nothing runs in the background, and a driver that drops its queue just erases the future.
#pragma once

#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <complex>
#include <cstring>
#include <stdexcept>

#include "tuning.hpp"

namespace model {

using Sample = std::complex<float>;

// A converter word. Full scale is 32768.
struct Word {
    int16_t i, q;
};

// The ring of one transmit channel. Each block is tagged with its time and rate, so an earlier lap is never heard.
class Track {
public:
    static constexpr Index BLOCK = 256;

    static Index block_end(Index index) { return (index / BLOCK + 1) * BLOCK; }

    // The words from `index` to the end of its block, or null where nothing was sent at this rate.
    Word *find(Index index, double rate) {
        return tags[place(index)] == tag(index, rate) ? &words[place(index)][index % BLOCK] : nullptr;
    }

    // Like `find`, but starts a silent block where there is none.
    Word *claim(Index index, double rate) {
        if (!find(index, rate)) {
            std::memset(words[place(index)], 0, sizeof words[0]);
            tags[place(index)] = tag(index, rate);
        }
        return find(index, rate);
    }

private:
    // Holds a Lime's transmit queue ahead of the present, and a Lime's receive queue behind it.
    static constexpr Index BLOCKS = (9 << 20) / BLOCK;

    static size_t place(Index index) { return index / BLOCK % BLOCKS; }
    static uint64_t tag(Index index, double rate) { return index / BLOCK + uint64_t(rate * 16) * 0x9e3779b97f4a7c15; }

    std::atomic<uint64_t> tags[BLOCKS];
    Word words[BLOCKS][BLOCK];
};

struct Slot {
    std::atomic<bool> claimed;
    std::atomic<double> rate;
    // The time at which the last stored sample ends.
    std::atomic<Nanos> busy_until;
    // Not zero while the owner changes samples from this time on. Receivers wait, so that an owner that is
    // descheduled inside a write cannot leave a hole that the driver would not have reported.
    std::atomic<Nanos> changing_from;
    TuningHistory tuning;
    Track tracks[MAX_CHANNELS];

    // Silences all from `time` on. Returns the count of sample times that were not silent.
    Index erase_from(Nanos time) {
        const Index first = index_at(time, rate), end = index_at(busy_until, rate);
        Index nonzero = 0;
        for (Index index = first; index < end; index = Track::block_end(index)) {
            bool loud[Track::BLOCK] = {};
            for (Track &track : tracks) {
                Word *words = track.find(index, rate);
                for (Index k = 0; words && k < Track::block_end(index) - index; ++k) {
                    loud[k] |= words[k].i != 0 || words[k].q != 0;
                    words[k] = {};
                }
            }
            nonzero += std::count(std::begin(loud), std::end(loud), true);
        }
        if (first < end) busy_until = time;
        return nonzero;
    }
};

// One device's view of the file. A lock on byte N of the file says that device N is open, and dies with its process.
class Air {
public:
    // Throws `busy` if the device is already open.
    Air(size_t own, const std::string &busy) : own(own), file(open(PATH, O_RDWR | O_CREAT | O_CLOEXEC, 0644)) {
        const auto fail = [this](const std::string &message) {
            close(file);
            throw std::runtime_error(message);
        };
        if (file < 0) fail("model: cannot open model-air");
        // The first user empties the file, which may date from before a reboot. The file stays sparse.
        const bool alone = flock(file, LOCK_EX | LOCK_NB) == 0;
        if (alone && (ftruncate(file, 0) != 0 || ftruncate(file, BYTES) != 0)) fail("model: cannot size model-air");
        flock(file, LOCK_SH);
        wait_for_lock(HANDOVER);
        if (!set_lock(own, F_WRLCK)) fail(busy);
        void *memory = mmap(nullptr, BYTES, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
        if (memory == MAP_FAILED) fail("model: cannot map model-air");
        // Read-ahead would stall a stream while the kernel zeroes megabytes.
        madvise(memory, BYTES, MADV_RANDOM);
        slots = static_cast<Slot *>(memory);
        release(slots[own]);
        slots[own].claimed = true;
        open_here[own] = true;
        set_lock(HANDOVER, F_UNLCK);
    }
    Air(const Air &) = delete;

    ~Air() {
        release(slots[own]);
        open_here[own] = false;
        munmap(slots, BYTES);
        close(file);
    }

    static bool open_in_another_process(size_t slot) {
        const int file = open_here[slot] ? -1 : open(PATH, O_RDONLY | O_CLOEXEC);
        if (file < 0) return false;
        const bool held = locked_by_another(file, slot);
        close(file);
        return held;
    }

    Slot &slot(size_t number) const { return slots[number]; }

    // Returns once no sample before `time` can change. Silences the queue of a process that was killed.
    void settle(Nanos time) const {
        for (size_t number = 0; number < SLOTS; ++number) {
            Slot &other = slots[number];
            for (;;) {
                if (abandoned(number)) {
                    wait_for_lock(HANDOVER);
                    if (abandoned(number)) release(other);
                    set_lock(HANDOVER, F_UNLCK);
                }
                const Nanos changing = other.changing_from;
                if (changing == 0 || changing >= time) break;
                sleep_until(now() + 100 * MICROSECOND);
            }
        }
    }

    const size_t own;

private:
    static constexpr const char *PATH = "model-air";
    static constexpr size_t BYTES = SLOTS * sizeof(Slot);
    // The byte that is locked while a slot is claimed, or cleared of a dead owner's samples.
    static constexpr size_t HANDOVER = SLOTS;
    static inline std::atomic<bool> open_here[SLOTS];

    static struct flock byte_lock(size_t byte, short type) {
        struct flock lock {};
        lock.l_type = type;
        lock.l_start = byte;
        lock.l_len = 1;
        return lock;
    }

    bool set_lock(size_t byte, short type) const {
        struct flock lock = byte_lock(byte, type);
        return fcntl(file, F_OFD_SETLK, &lock) == 0;
    }

    void wait_for_lock(size_t byte) const {
        struct flock lock = byte_lock(byte, F_WRLCK);
        while (fcntl(file, F_OFD_SETLKW, &lock) != 0 && errno == EINTR) {}
    }

    static bool locked_by_another(int file, size_t byte) {
        struct flock lock = byte_lock(byte, F_WRLCK);
        return fcntl(file, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
    }

    bool abandoned(size_t slot) const { return slot != own && slots[slot].claimed && !locked_by_another(file, slot); }

    static void release(Slot &slot) {
        slot.erase_from(now());
        slot.changing_from = 0;
        slot.claimed = false;
    }

    const int file;
    Slot *slots;
};

}  // namespace model
