// The cables between the radios: a fixed 2x2 matrix, one echo, and the carrier offset. All values are assumed.
#pragma once

#include "air.hpp"

namespace model {

// Without the standard operator's handling of infinities, which is slow.
inline Sample multiply(Sample a, Sample b) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

inline float amplitude(double decibels) { return std::pow(10.0, decibels / 20); }

// A complex tone whose phase depends only on absolute sample time. It stays accurate for a few hundred samples.
class Tone {
public:
    Tone(Sample scale, double frequency, double rate, Index first)
        : value(multiply(scale, turn(static_cast<long double>(frequency) / rate * first))),
          step(turn(frequency / rate)) {}

    Sample next() {
        const Sample current = value;
        value = multiply(value, step);
        return current;
    }

private:
    static Sample turn(long double cycles) { return std::polar(1.0f, float(2 * M_PI * (cycles - std::floor(cycles)))); }

    Sample value, step;
};

namespace channel {

// By receive channel, then transmit channel. The condition number is 1.3.
inline const Sample MATRIX[MAX_CHANNELS][MAX_CHANNELS] = {{std::polar(1.0f, 0.0f), std::polar(0.7f, 0.9f)},
                                                          {std::polar(0.7f, 2.5f), std::polar(1.0f, -0.3f)}};
inline const Sample ECHO = std::polar(0.15f, 1.0f);
constexpr Index ECHO_DELAY = 2;
// At the reference gains, -13 dBFS in all arrives at -19.4 dBFS from one antenna, and at -20.7 dBFS from two.
inline const float LOSS = amplitude(-6.5) / 32768;

// Reads up to a block of a track, with the echo added. Returns false if nothing was sent there.
inline bool read_with_echo(Track &track, Index first, Index end, double rate, Sample *out) {
    Sample direct[ECHO_DELAY + Track::BLOCK];
    const Index origin = first - ECHO_DELAY;
    bool sent = false;
    for (Index index = origin; index < end; index = Track::block_end(index)) {
        const Word *words = track.find(index, rate);
        if (!words) continue;
        sent = true;
        const Index count = std::min(end, Track::block_end(index)) - index;
        for (Index k = 0; k < count; ++k) direct[index - origin + k] = Sample(words[k].i, words[k].q);
    }
    for (Index k = 0; sent && k < end - first; ++k) out[k] = direct[k + ECHO_DELAY] + multiply(ECHO, direct[k]);
    return sent;
}

// Adds to `out` what receive channel `port` picks up from all transmitters, for up to a block of samples.
inline void propagate(const Air &air, const Tuning &receiver, size_t port, Index first, Index end, double rate,
                      Sample *out) {
    const Nanos earliest = time_of(first - ECHO_DELAY, rate);
    for (size_t number = 0; number < SLOTS; ++number) {
        Slot &slot = air.slot(number);
        if (slot.busy_until <= earliest) continue;
        for (Index from = first, to = end; from < end; from = to, to = end) {
            const Tuning sender = slot.tuning.at(from, to, rate);
            const double cfo = receiver.cfo + (number == air.own ? 0 : sender.cfo);
            for (size_t source = 0; source < MAX_CHANNELS; ++source) {
                const double offset = sender.port[source].frequency - receiver.port[port].frequency + cfo;
                Sample sent[Track::BLOCK];
                if (std::abs(offset) >= rate / 2) continue;
                if (!read_with_echo(slot.tracks[source], from, to, rate, sent)) continue;
                const float level =
                    LOSS * sender.port[source].gain * sender.port[source].coupling * receiver.port[port].coupling;
                Tone carrier(level * MATRIX[port][source], offset, rate, from);
                for (Index k = 0; k < to - from; ++k) out[from - first + k] += multiply(carrier.next(), sent[k]);
            }
        }
    }
}

}  // namespace channel
}  // namespace model
