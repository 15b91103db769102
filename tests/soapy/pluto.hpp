// An ADALM-Pluto under SoapyPlutoSDR: PlutoSDR_Settings.cpp, PlutoSDR_Streaming.cpp and PlutoSDR_Registration.cpp.
//
// The driver does not check what libiio returns for a setting. So a value that the chip refuses is silently ignored.
#pragma once

#include "radio.hpp"

namespace model::pluto {

class Pluto : public Radio {
public:
    Pluto(size_t slot, const Kwargs &args) : Radio(describe(), slot, args, "no device context found") { ++open_here; }
    ~Pluto() override { --open_here; }

    // The Plutos that this process has open.
    static inline std::atomic<int> open_here;

    bool getFullDuplex(int, size_t) const override { return true; }
    bool hasGainMode(int direction, size_t) const override { return direction == RX; }

private:
    // tx_streamer's fixed buffer.
    static constexpr Index TX_BUFFER = 4096;
    // libiio's default count of kernel buffers. Assumed.
    static constexpr Index KERNEL_BUFFERS = 4;

    // The rates are those of a build with libad9361. The constructor turns the AGC off. The transmitter boots 10 dB
    // under full power, and the other values after boot are assumed.
    static Hardware describe() {
        const Range frequency(70e6, 6e9), rate(25e6 / 384, 61.44e6), bandwidth(200e3, 10e6);
        return {"plutosdr", "PlutoSDR", "ADALM-PLUTO", 1, {12, true},
                {{{"A"}, {{"PGA", {0, 89}}}, {0, 89}, frequency, rate, bandwidth, 45, {"A", 79, 2.45e9, 30.72e6, 18e6}},
                 {{"A_BALANCED"}, {{"PGA", {0, 73}}}, {0, 73}, frequency, rate, bandwidth, 36,
                  {"A_BALANCED", 71, 2.4e9, 30.72e6, 18e6}}}};
    }

    // SoapyPlutoSDR::setGain drops the fraction. That the chip refuses a gain while its AGC is on is assumed.
    void apply_gain(int direction, size_t channel, double gain) override {
        Path &settings = path(direction, channel);
        if (within(side(direction).gain, std::trunc(gain)) && !settings.agc) settings.gain = std::trunc(gain);
    }

    void apply_oscillator(int direction, size_t channel, double frequency) override {
        if (within(side(direction).frequency, frequency)) path(direction, channel).oscillator = std::trunc(frequency);
    }

    void apply_rate(int direction, size_t, double rate) override {
        if (within(side(direction).rate, rate)) set_all_rates(std::trunc(rate));
        if (direction == RX && !rx.channels.empty()) size_receive_buffer(0);
    }

    void apply_bandwidth(int direction, size_t channel, double bandwidth) override {
        path(direction, channel).bandwidth = clip({200e3, direction == TX ? 40e6 : 56e6}, std::trunc(bandwidth));
    }

    // rx_streamer::set_buffer_size_by_samplerate: the power of two that holds a sixtieth of a second. With `bufflen`
    // the MTU keeps its default.
    void size_receive_buffer(Index asked) {
        Index length = 1;
        while (length < std::round(path(RX, 0).rate / 60)) length *= 2;
        mtu[RX] = asked > 0 ? 65536 : length;
        rx.packet = asked > 0 ? asked : length;
        rx.depth = KERNEL_BUFFERS * rx.packet;
    }

    // Both streamers create their buffers at once, so both work without being activated.
    void setup(int direction, const Kwargs &args) override {
        if (direction == TX) {
            mtu[TX] = TX_BUFFER;
            tx.depth = KERNEL_BUFFERS * TX_BUFFER;
        } else {
            size_receive_buffer(number(args, "bufflen", 0));
            has_rx_buffer = true;
        }
    }

    int activate_rx(Lock &lock, int flags, long long) override {
        if (flags & ~SOAPY_SDR_END_BURST) return SOAPY_SDR_NOT_SUPPORTED;
        sleep_for(lock, STARTING);
        has_rx_buffer = true;
        rx.start(now());
        return 0;
    }

    int activate_tx(Lock &, int flags) override { return flags & ~SOAPY_SDR_END_BURST ? SOAPY_SDR_NOT_SUPPORTED : 0; }

    void deactivate_rx() override {
        rx.stop();
        has_rx_buffer = false;
    }

    // SoapyPlutoSDR::deactivateStream pushes the partial buffer, but does not wait for the kernel's buffers.
    void deactivate_tx(Lock &lock) override {
        push(lock);
        tx.end_burst();
    }

    // SoapyPlutoSDR::closeStream destroys the buffer and powers the oscillator down.
    void close_tx(Lock &) override { tx.abort(); }

    // rx_streamer::recv ignores the timeout, stops at the end of a buffer, and leaves the flags and the time as they
    // came. It cannot tell of lost samples. It returns 0 when stopped, and a timeout at once for every failure.
    int read(Lock &lock, void *const *buffs, size_t count, Metadata) override {
        if (!has_rx_buffer) return 0;
        if (!rx.running()) rx.start(now());
        for (;;) {
            const Nanos patience = time_of(rx.depth, rx.sample_rate()) + SECOND;
            const auto reading = receive(lock, buffs, std::min<size_t>(count, rx.rest_of_packet()), patience);
            if (reading.outcome == Receiver::Outcome::Samples) return reading.count;
            if (reading.outcome == Receiver::Outcome::Corrupt) return SOAPY_SDR_CORRUPTION;
            if (!reading.overflowed()) return SOAPY_SDR_TIMEOUT;
        }
    }

    // tx_streamer::send ignores the timeout and the time, and takes no more than fills its buffer.
    int write(Lock &lock, const void *const *buffs, size_t count, Metadata meta) override {
        const size_t taken = std::min<size_t>(count, TX_BUFFER - tx.held());
        const bool ends_burst = taken == count && (meta.flags & SOAPY_SDR_END_BURST);
        tx.hold(buffs, 0, taken);
        const bool empty = tx.held() == 0;
        if (tx.held() == TX_BUFFER || ends_burst) push(lock);
        if (ends_burst) tx.end_burst();
        return ends_burst && empty ? PUSH_FAILED : int(taken);
    }

    // The real driver fails only the writes that fill its buffer. Here all do.
    int write_unplugged(Lock &, size_t, Nanos) override { return PUSH_FAILED; }

    // tx_streamer::send_buf fills the buffer up with zeros.
    void push(Lock &lock) {
        if (tx.held() == 0) return;
        tx.pad_to(TX_BUFFER);
        tx.wait_for_room(lock, TX_BUFFER, NEVER);
        if (faults.unplugged) tx.discard_held();
        else tx.send();
    }

    // When no whole buffer was pushed, tx_streamer::send returns SOAPY_SDR_ERROR. That is a log level, and its value
    // of 3 reads as three samples written.
    static constexpr int PUSH_FAILED = SOAPY_SDR_ERROR;

    bool has_rx_buffer = false;
};

inline Kwargs describe(size_t unit) {
    const std::string uri = "usb:1." + text(unit + 1) + ".5";
    return {{"device", "PlutoSDR"}, {"uri", uri}, {"label", "PlutoSDR #" + text(unit) + ' ' + uri}};
}

// find_PlutoSDR misses a device that another process has. It keeps its first result that is not empty, and from then
// on returns that whatever it is asked.
inline KwargsList find(const Kwargs &args) {
    static std::mutex mutex;
    static KwargsList devices;
    const Lock lock(mutex);
    if (!devices.empty()) return devices;
    for (size_t unit = 0; unit < DEVICES; ++unit)
        if (matches(args, describe(unit), {"uri"}) && !Air::open_in_another_process(PLUTO + unit))
            devices.push_back(describe(unit));
    return devices;
}

// The driver's IIO context is static, so a second device in one process is the first one again, whatever its URI. Two
// objects on one radio are not modelled, so the model logs that and throws.
inline SoapySDR::Device *make(const Kwargs &args) {
    if (Pluto::open_here > 0) {
        EventLog("plutosdr").note("shared-context");
        throw std::runtime_error("model: the second Pluto of a process would be the first one again");
    }
    for (size_t unit = 0; unit < DEVICES; ++unit)
        if (matches(args, describe(unit), {"uri"})) return new Pluto(PLUTO + unit, args);
    throw std::runtime_error("no device context found");
}

}  // namespace model::pluto
