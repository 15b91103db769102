// The analogue parts and the converters. All levels and time constants are assumed.
#pragma once

#include <random>
#include <vector>

#include "channel.hpp"

namespace model {

struct Converter {
    int bits;
    // The drivers that convert floats with a bare cast truncate towards zero, and wrap round beyond full scale.
    bool bare_cast;
    // Whether such a cast takes full scale for 2^(bits - 1), which is one more than the converter has.
    bool overshoots = false;

    Word to_word(Sample sample) const { return {to_rail(sample.real()), to_rail(sample.imag())}; }

    Sample digitise(Sample sample) const { return {digitise(sample.real()), digitise(sample.imag())}; }

private:
    float steps() const { return (1 << (bits - 1)) - 1; }

    // Adding and subtracting 1.5 * 2^23 rounds a float to an integer without a library call.
    float to_steps(float value) const {
        return std::min(1.0f, std::max(-1.0f, value)) * steps() + 0x1.8p23f - 0x1.8p23f;
    }

    float digitise(float value) const { return to_steps(value) * (1 / steps()); }

    int16_t to_rail(float value) const {
        const float scale = steps() + overshoots;
        const int code = bare_cast ? int(std::min(1e3f, std::max(-1e3f, value)) * scale) : int(to_steps(value));
        return int16_t(code * (1 << (16 - bits)));
    }
};

// The amplitude of a burst's nth sample while the power amplifier comes up.
inline float amplifier_ramp(Index n) {
    constexpr Index LENGTH = 64;
    return n < LENGTH ? float(n) / LENGTH : 1.0f;
}

// One receive channel, from the antenna port to the converter's output.
class ReceiveChain {
public:
    // Fills `out` with samples `first` to `end` of a stream that started at `origin`.
    void render(const Air &air, const TuningHistory &history, Converter converter, size_t port, double rate,
                Index origin, Index first, Index end, Sample *out) {
        while (first < end) {
            Index to = std::min(end, Track::block_end(first));
            const Tuning tuning = history.at(first, to, rate);
            const PortTuning &own = tuning.port[port];
            const Index count = to - first;

            std::fill_n(out, count, Sample());
            channel::propagate(air, tuning, port, first, to, rate, out);

            const float gain = own.agc ? agc_gain : own.gain;
            const float noise_level = std::hypot(gain * THERMAL_NOISE, CONVERTER_NOISE);
            const Sample *noise = noise_at(first, air.own * MAX_CHANNELS + port);
            // The DC lies at the oscillator's frequency, so offset tuning moves it out of the band.
            const double dc_frequency = own.oscillator - own.frequency;
            Tone dc(std::abs(dc_frequency) < rate / 2 ? DC : Sample(), dc_frequency, rate, first);
            for (Index k = 0; k < count; ++k) out[k] = gain * out[k] + noise_level * noise[k] + dc.next();
            for (Index k = 0; k < count && first + k - origin < SETTLING; ++k)
                out[k] += std::exp(-8.0f * (first + k - origin) / SETTLING) * (START_STEP + START_NOISE * noise[k]);

            if (own.agc) follow_level(out, count, rate);
            for (Index k = 0; k < count; ++k) out[k] = converter.digitise(out[k]);
            out += count;
            first = to;
        }
    }

private:
    // At the reference gain the two add up to -58.3 dBFS. Only the thermal noise follows the gain.
    static inline const float THERMAL_NOISE = amplitude(-58.8), CONVERTER_NOISE = amplitude(-68);
    static constexpr Sample DC{0.0015f, -0.001f};
    // A stream starts with a DC step and a burst of noise, which decay within SETTLING samples.
    static constexpr Index SETTLING = 1024;
    static constexpr Sample START_STEP{0.3f, 0.2f};
    static constexpr float START_NOISE = 0.1f;

    // Gaussian noise of unit power up to the end of the block. Each block starts at a hashed place in a table.
    static const Sample *noise_at(Index index, size_t seed) {
        constexpr size_t LENGTH = 1 << 16;
        static const std::vector<Sample> table = [] {
            std::mt19937 generator(1);
            std::normal_distribution<float> normal(0, std::sqrt(0.5f));
            std::vector<Sample> samples(LENGTH + Track::BLOCK);
            for (Sample &sample : samples) sample = {normal(generator), normal(generator)};
            return samples;
        }();
        uint64_t hash = (uint64_t(index / Track::BLOCK) * 64 + seed) * 0x9e3779b97f4a7c15;
        hash = (hash ^ hash >> 29) * 0xbf58476d1ce4e5b9;
        return &table[(hash >> 32) % LENGTH + index % Track::BLOCK];
    }

    // A slow AGC: 1 dB a millisecond towards -12 dBFS, within 35 dB of the reference gain.
    void follow_level(const Sample *samples, Index count, double rate) {
        float energy = 0;
        for (Index k = 0; k < count; ++k) energy += std::norm(samples[k]);
        const double error = -12 - 10 * std::log10(energy / count), limit = 1e3 * count / rate;
        if (std::abs(error) < 2) return;
        agc_gain = std::clamp(agc_gain * amplitude(std::clamp(error, -limit, limit)), amplitude(-35), amplitude(35));
    }

    float agc_gain = 1;
};

}  // namespace model
