// The transmit queue that all drivers share: a buffer being filled, and the samples that wait for their time.
#pragma once

#include <deque>

#include "event_log.hpp"
#include "front_end.hpp"

namespace model {

class Transmitter {
public:
    Transmitter(const Air &air, const EventLog &log, Converter converter)
        : number(air.own), slot(air.slot(number)), log(log), converter(converter) {}

    // The present sample time. While it lives, receivers do not read past the end of the queue.
    class Present {
    public:
        explicit Present(Transmitter &tx) : slot(tx.slot) {
            slot.changing_from = std::max<Nanos>(1, time_of(tx.tail, tx.rate));
            index = index_at(now(), tx.rate);
        }
        ~Present() { slot.changing_from = 0; }
        operator Index() const { return index; }

    private:
        Slot &slot;
        Index index;
    };

    // Empty while no stream is set up.
    std::vector<size_t> channels;
    // The samples of each channel that may wait for the air.
    Index depth = 0;
    // The samples by which the stream's second channel lags its first.
    Index skew = 0;
    // A buffer follows the last without a gap only if more than so many samples are still queued when it comes.
    Index lead = 0;
    // The gain in force, for the log.
    double gain = 0;

    double sample_rate() const { return rate; }
    // The sample time just after the last queued sample.
    Index end() const { return tail; }
    Nanos end_time() const { return time_of(tail, rate); }
    // The samples in the buffer being filled.
    size_t held() const { return buffer[0].size(); }

    void set_rate(double new_rate) {
        if (new_rate == rate) return;
        abort();
        tail = 0;
        slot.rate = rate = new_rate;
    }

    void hold(const void *const *buffs, size_t offset, size_t count) {
        for (size_t c = 0; c < channels.size(); ++c) {
            const Sample *samples = static_cast<const Sample *>(buffs[c]) + offset;
            buffer[c].insert(buffer[c].end(), samples, samples + count);
        }
    }

    // The first channel's samples that are queued from sample time `first` on, and those in the buffer being filled.
    std::vector<Sample> unsent_from(Index first) const {
        std::vector<Sample> samples;
        for (Index index = first; index < tail; ++index) {
            const Word *word = slot.tracks[channels[0]].find(index, rate);
            samples.push_back(word ? Sample(word->i, word->q) / 32768.0f : Sample());
        }
        samples.insert(samples.end(), buffer[0].begin(), buffer[0].end());
        return samples;
    }

    void pad_to(size_t length) {
        for (size_t c = 0; c < channels.size(); ++c) buffer[c].resize(length);
    }

    void discard_held() {
        for (auto &samples : buffer) samples.clear();
    }

    // Waits until `count` more samples fit in the queue. Returns false at the deadline.
    bool wait_for_room(Lock &lock, Index count, Nanos deadline) {
        for (;;) {
            const Nanos free = room_at(count);
            if (free <= now()) return true;
            if (deadline <= now()) return false;
            // A stop from another thread may empty the queue, so look again now and then.
            sleep_until(lock, std::min({free, deadline, now() + 20 * MILLISECOND}));
        }
    }

    // Waits until one of a transport's `limit` frames is free. Each buffer takes a frame, however short it is, until
    // the device has room for it among its own `beyond` samples. Returns false at the deadline.
    bool wait_for_frame(Lock &lock, size_t limit, Index beyond, Nanos deadline) {
        while (frame_ends.size() > limit) frame_ends.pop_front();
        if (frame_ends.size() < limit) return true;
        const Nanos free = time_of(frame_ends.front() - beyond, rate);
        if (free > now()) sleep_until(lock, std::min(free, deadline));
        return free <= now();
    }

    // The first sample time that a buffer can have if it is handed over now. An empty queue adds the link's latency.
    Index next_start(const Present &present) const {
        return tail > present ? tail : present + index_at(LATENCY, rate);
    }

    // Where a buffer without a time goes.
    Index untimed_start(const Present &present) const {
        return tail > present ? tail : present + index_at(UNTIMED_LATENCY, rate);
    }

    // Queues the buffer for sample time `start`, which must not be before `end()`.
    void send_at(Index start) {
        const Index count = held();
        if (count == 0) return;
        if (!in_burst) {
            log.note("tx-on gain=" + text(gain), time_of(start, rate));
            in_burst = true;
            burst_start = start;
        }
        for (size_t c = 0; c < channels.size(); ++c) store(slot.tracks[channels[c]], buffer[c], start, c * skew);
        if (!spans.empty() && start == tail) spans.back().end += count;
        else spans.push_back({start, start + count});
        tail = start + count;
        frame_ends.push_back(tail);
        if (frame_ends.size() > MAX_FRAMES) frame_ends.pop_front();
        slot.busy_until = time_of(tail + skew, rate);
        discard_held();
        Clock::shared().hold(number, time_of(tail - lead - 1, rate));
    }

    // Lets the clock pass the end of the queue, until the next buffer is queued.
    void release_clock() { Clock::shared().release(number); }

    // Like `send_at`, for a buffer that was meant to follow the last one without a gap.
    void continue_at(Index start) {
        if (in_burst && held() > 0 && start > tail) log.note("underflow", end_time());
        send_at(start);
    }

    // Queues the buffer for as soon as possible.
    void send() {
        const Present present(*this);
        continue_at(untimed_start(present));
    }

    // Ends the burst, and lets the queue play out.
    void end_burst() {
        if (in_burst) log.note("tx-off", end_time());
        in_burst = false;
        release_clock();
    }

    // Ends the burst, and throws away all that has not reached the air.
    void abort() {
        slot.changing_from = now();
        const Nanos stop = now();
        const Index present = index_at(stop, rate);
        Index dropped = held(), nonzero = slot.erase_from(stop);
        slot.changing_from = 0;
        for (const Span &span : spans) dropped += std::max<Index>(0, span.end - std::max(span.start, present));
        for (size_t k = 0; k < held(); ++k)
            nonzero += buffer[0][k] != Sample() || (k < buffer[1].size() && buffer[1][k] != Sample());
        if (dropped > 0) log.note("dropped samples=" + text(dropped) + " nonzero=" + text(std::min(nonzero, dropped)));
        discard_held();
        spans.clear();
        frame_ends.clear();
        tail = std::min(tail, present);
        end_burst();
    }

private:
    // From the host to the converter. Assumed.
    static constexpr Nanos LATENCY = 500 * MICROSECOND;
    // Longer, so that the model's own page faults do not empty the queue after its first packet.
    static constexpr Nanos UNTIMED_LATENCY = 5 * MILLISECOND;

    // Samples that follow each other without a gap. The wait for a timed burst takes no room in the queue.
    struct Span {
        Index start, end;
    };

    Nanos room_at(Index count) {
        const Index present = index_at(now(), rate);
        while (!spans.empty() && spans.front().end <= present) spans.pop_front();
        Index allowed = std::max<Index>(0, depth - count);
        for (auto span = spans.rbegin(); span != spans.rend(); ++span) {
            if (span->end - span->start > allowed) return time_of(span->end - allowed, rate);
            allowed -= span->end - span->start;
        }
        return 0;
    }

    void store(Track &track, const std::vector<Sample> &samples, Index start, Index delay) {
        const Index count = samples.size();
        for (Index k = 0; k < count;) {
            const Index index = start + delay + k, stop = std::min(count, k + Track::block_end(index) - index);
            for (Word *word = track.claim(index, rate); k < stop; ++k)
                *word++ = converter.to_word(samples[k] * amplifier_ramp(start + k - burst_start));
        }
    }

    const size_t number;
    Slot &slot;
    const EventLog &log;
    const Converter converter;
    double rate = 1;
    std::vector<Sample> buffer[MAX_CHANNELS];
    std::deque<Span> spans;
    // The sample times at which the latest buffers end.
    static constexpr size_t MAX_FRAMES = 4096;
    std::deque<Index> frame_ends;
    Index tail = 0, burst_start = 0;
    bool in_burst = false;
};

}  // namespace model
