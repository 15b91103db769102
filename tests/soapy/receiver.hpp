// The receive queue that all drivers share. It holds no samples: they are computed from the air when they are read.
#pragma once

#include "event_log.hpp"
#include "faults.hpp"
#include "front_end.hpp"

namespace model {

class Receiver {
public:
    Receiver(const Air &air, const EventLog &log, Faults &faults, Converter converter)
        : air(air), log(log), faults(faults), converter(converter) {}

    enum class Outcome {
        Samples,
        Timeout,
        // Samples were lost just before the next one, because the reader was late.
        QueueOverflow,
        // Samples were lost just before the next one, because the link to the host is too slow.
        LinkOverflow,
        Corrupt,
        Unplugged,
    };

    struct Reading {
        Outcome outcome;
        Index first;
        int count = 0;

        bool overflowed() const { return outcome == Outcome::QueueOverflow || outcome == Outcome::LinkOverflow; }
    };

    // Empty while no stream is set up.
    std::vector<size_t> channels;
    // Samples reach the host `packet` at a time, and `depth` of them can wait there.
    Index packet = 1, depth = 0;
    // Whether a full queue drops its oldest samples, rather than the new ones.
    bool drops_oldest = false;
    TuningHistory tuning;

    double sample_rate() const { return rate; }
    bool running() const { return on; }
    // The sample time of the next sample to be read.
    Index next() const { return position; }
    // The sample time up to which packets have reached the host.
    Index arrived() const { return origin + std::max<Index>(0, index_at(now(), rate) - origin) / packet * packet; }
    // The samples left in the packet being read.
    Index rest_of_packet() const { return packet - ((position - origin) % packet + packet) % packet; }

    void set_rate(double new_rate) {
        if (new_rate == rate) return;
        rate = new_rate;
        origin = index_at(now(), rate);
        skip_to(origin);
    }

    void start(Nanos time) {
        if (!on) log.note("rx-on", time);
        on = true;
        origin = index_at(time, rate);
        skip_to(origin);
    }

    void stop() {
        if (on) log.note("rx-off");
        on = false;
    }

    void skip_to(Index index) {
        position = index;
        gap = link_gap();
    }

    // Reads `wanted` samples, or fewer if a loss comes first or a packet takes longer than `patience` to arrive.
    Reading read(Lock &lock, void *const *buffs, Index wanted, Nanos patience) {
        Reading reading{Outcome::Samples, position};
        while (reading.count < wanted) {
            if (on) look_for_overflow();
            const Index until_fault = std::min({faults.overflow_at, faults.corrupt_at, faults.unplug_at}) - total;
            if (faults.unplugged || (on && (until_fault <= 0 || position >= gap.start)))
                return reading.count > 0 ? reading : take_loss();
            const Index ready = on ? std::min(arrived(), gap.start) - position : 0;
            if (ready > 0) {
                const Index count = std::min({ready, wanted - reading.count, until_fault});
                if (reading.count == 0) reading.first = position;
                render(lock, buffs, reading.count, count);
                reading.count += count;
                continue;
            }
            const Nanos due = on ? time_of(position + rest_of_packet(), rate) : NEVER;
            if (due - now() > patience) {
                sleep_for(lock, patience);
                if (reading.count == 0) reading.outcome = Outcome::Timeout;
                break;
            }
            // Wake at most once a millisecond, however small the packets are.
            sleep_until(lock, std::max(due, now() + MILLISECOND));
        }
        return reading;
    }

private:
    // What the device itself can buffer when the link is too slow. Assumed.
    static constexpr Index DEVICE_FIFO = 8192;
    // The most samples that the air keeps for a late reader.
    static constexpr Index MAX_DEPTH = 4 << 20;
    // What an injected fault loses, before it is rounded up to packets.
    static constexpr Nanos INJECTED_LOSS = 10 * MILLISECOND;

    // The next stretch of samples that will never be read.
    struct Gap {
        Index start = NEVER, end = NEVER;
        Outcome cause = Outcome::QueueOverflow;
    };

    Index whole_packets(double samples) const { return Index(std::ceil(samples / packet)) * packet; }

    // A slow link delivers until the device's FIFO is full, and then loses what it could not carry.
    Gap link_gap() const {
        const double share = faults.usb_rate / (rate * channels.size());
        if (share >= 1) return {};
        const Index run = whole_packets(DEVICE_FIFO / (1 - share));
        return {position + run, position + run + whole_packets(run / share - run), Outcome::LinkOverflow};
    }

    void look_for_overflow() {
        const Index newest = arrived(), patience = std::min(index_at(Clock::shared().patience, rate), MAX_DEPTH);
        if (newest - position <= std::max(depth, patience)) return;
        if (drops_oldest) gap = {position, position + whole_packets(newest - depth - position)};
        else if (position + depth < gap.start) gap = {position + depth, newest};
    }

    Reading take_loss() {
        const Index first = position, injected = whole_packets(index_at(INJECTED_LOSS, rate));
        faults.unplugged |= Faults::strikes(faults.unplug_at, total);
        if (faults.unplugged) return {Outcome::Unplugged, first};
        if (Faults::strikes(faults.corrupt_at, total)) gap = {position, position + injected, Outcome::Corrupt};
        else if (Faults::strikes(faults.overflow_at, total)) gap = {position, position + injected};
        const Outcome cause = gap.cause;
        log.note(cause == Outcome::Corrupt ? "corrupt" : "overflow");
        skip_to(gap.end);
        return {cause, first};
    }

    // Runs with the device unlocked, so that it never holds up the transmit thread.
    void render(Lock &lock, void *const *buffs, Index offset, Index count) {
        const std::vector<size_t> ports = channels;
        const Index first = position, start = origin;
        const double stream_rate = rate;
        position += count;
        total += count;
        lock.unlock();
        air.settle(time_of(first + count, stream_rate));
        for (size_t c = 0; c < ports.size(); ++c)
            chains[ports[c]].render(air, tuning, converter, ports[c], stream_rate, start, first, first + count,
                                    static_cast<Sample *>(buffs[c]) + offset);
        lock.lock();
    }

    const Air &air;
    const EventLog &log;
    Faults &faults;
    const Converter converter;
    ReceiveChain chains[MAX_CHANNELS];
    double rate = 1;
    bool on = false;
    Index origin = 0, position = 0, total = 0;
    Gap gap;
};

}  // namespace model
