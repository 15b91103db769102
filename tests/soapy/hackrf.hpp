// A HackRF One under SoapyHackRF: HackRF_Settings.cpp, HackRF_Streaming.cpp and HackRF_Registration.cpp.
#pragma once

#include "radio.hpp"

namespace model::hackrf {

class HackRf : public Radio {
public:
    HackRf(size_t slot, const Kwargs &args) : Radio(describe(), slot, args, "hackrf open failed") {
        // hackrf_rx_callback overwrites the oldest buffer.
        rx.drops_oldest = true;
    }

    bool getFullDuplex(int, size_t) const override { return false; }

    // The driver only lists these. It passes any other rate on to libhackrf, and reports it back unchanged.
    RangeList getSampleRateRange(int, size_t) const override {
        RangeList rates;
        for (int mega = 1; mega <= 20; ++mega) rates.emplace_back(mega * 1e6, mega * 1e6);
        return rates;
    }

    RangeList getBandwidthRange(int, size_t) const override {
        RangeList bandwidths;
        for (double mega : {1.75, 2.5, 3.5, 5., 5.5, 6., 7., 8., 9., 10., 12., 14., 15., 20., 24., 28.})
            bandwidths.emplace_back(mega * 1e6, mega * 1e6);
        return bandwidths;
    }

    using Radio::getGain;
    double getGain(int direction, size_t, const std::string &name) const override {
        const Lock lock(mutex);
        const Stages &stages = asked[direction];
        return name == "AMP" ? stages.amp : name == "LNA" ? stages.lna : name == "VGA" ? stages.vga : 0;
    }

private:
    // BUF_LEN, in samples.
    static constexpr Index BUFFER = 131072;
    // The USB transfers that libhackrf keeps in flight, each of one buffer: TRANSFER_COUNT in hackrf.c.
    static constexpr Index TRANSFERS = 4;
    static constexpr int AMP = 14;

    enum class Mode { Off, Receive, Transmit };

    struct Stages {
        int lna, vga, amp;
    };

    // A receive gain of 58 sets the stages to 52 dB. The transmit reference is 4 dB under mid-range, so that
    // mid-range gives the -15.4 dBFS that 8 bits need for an SNR of 30 dB.
    static Hardware describe() {
        const Range frequency(0, 7.25e9);
        const Element amp{"AMP", {0, AMP, AMP}};
        return {"hackrf", "HackRF", "HackRF One", 1, {8, true},
                {{{"TX/RX"}, {{"VGA", {0, 47, 1}}, amp}, {0, 61}, frequency, {}, {}, 26, {"TX/RX", 0}},
                 {{"TX/RX"}, {{"LNA", {0, 40, 8}}, amp, {"VGA", {0, 62, 2}}}, {0, 116}, frequency, {}, {}, 52,
                  {"TX/RX", 32}}}};
    }

    // The hardware has one oscillator, one sample clock and one amplifier switch. The last call in either direction
    // sets them.
    Path in_force(int direction, size_t) const override {
        Path settings = paths[direction][0];
        settings.oscillator = oscillator;
        settings.rate = rate;
        settings.gain = actual[direction].lna + actual[direction].vga + amp;
        return settings;
    }

    // SoapyHackRF::setGain shares the gain among the stages. Above the range it changes nothing.
    void apply_gain(int direction, size_t, double value) override {
        const int gain = std::max(0, int(value));
        Stages stages = asked[direction];
        if (gain <= side(direction).gain.maximum()) {
            stages.amp = gain > (direction == TX ? 23 : 51) ? AMP : 0;
            const int rest = gain - stages.amp;
            stages.vga = direction == TX ? rest : gain <= 65 ? rest / 6 * 2 : rest * 40 / 62;
            stages.lna = rest - stages.vga;
        }
        set_stages(direction, stages);
    }

    void apply_element(int direction, size_t, const std::string &name, double gain) override {
        Stages stages = asked[direction];
        if (name == "AMP") stages.amp = gain > 0 ? AMP : 0;
        if (name == "LNA" && direction == RX) stages.lna = gain;
        if (name == "VGA") stages.vga = gain;
        set_stages(direction, stages);
    }

    // libhackrf rounds each stage down to its step, and refuses a value out of range. The driver reports what it asked.
    void set_stages(int direction, Stages stages) {
        asked[direction] = stages;
        path(direction, 0).gain = stages.lna + stages.vga + stages.amp;
        if (within({0, 40}, stages.lna)) actual[direction].lna = stages.lna / 8 * 8;
        if (direction == RX && within({0, 62}, stages.vga)) actual[RX].vga = stages.vga / 2 * 2;
        if (direction == TX && within({0, 47}, stages.vga)) actual[TX].vga = stages.vga;
        amp = stages.amp;
    }

    void apply_oscillator(int direction, size_t channel, double frequency) override {
        oscillator = path(direction, channel).oscillator = std::floor(frequency);
    }

    void apply_rate(int direction, size_t channel, double value) override {
        if (value <= 0) throw std::runtime_error("setSampleRate()");
        rate = path(direction, channel).rate = value;
    }

    void apply_bandwidth(int direction, size_t channel, double bandwidth) override {
        path(direction, channel).bandwidth = bandwidth;
    }

    void setup(int direction, const Kwargs &args) override {
        const Index count = number(args, "buffers", 0), buffers = count > 0 ? count : 15;
        mtu[direction] = rx.packet = BUFFER;
        if (direction == TX) tx_buffers = buffers;
        else rx.depth = buffers * BUFFER;
    }

    // SoapyHackRF::activateStream ignores times. It stops the other direction, and only then restores this
    // direction's own frequency, rate and amplifier.
    void switch_to(int direction) {
        const Mode wanted = direction == TX ? Mode::Transmit : Mode::Receive;
        if (mode == wanted) return;
        if (mode != Mode::Off) {
            stop_tx();
            rx.stop();
            oscillator = path(direction, 0).oscillator;
            if (path(direction, 0).rate > 0) rate = path(direction, 0).rate;
            amp = asked[direction].amp;
            publish();
        }
        sleep_until(now() + STARTING);
        mode = wanted;
        tx.lead = (TRANSFERS - 1) * BUFFER;
        if (direction == RX) return start_rx();
        tx_origin = reported_until = index_at(now(), rate);
        // prepare_transfers in hackrf.c fills the first transfers from the buffers that the last stop has left.
        for (size_t first = 0; first < left_over.size(); first += BUFFER) {
            const void *samples = left_over.data();
            tx.hold(&samples, first, std::min<size_t>(BUFFER, left_over.size() - first));
            if (tx.held() == BUFFER) tx.send_at(std::max(tx.end(), tx.next_start(Transmitter::Present(tx))));
        }
        left_over.clear();
    }

    // activateStream sets the count of full buffers to 0. A buffer that was partly read is released after that, so the
    // count wraps round, and the driver gives old buffers as fast as they are read. The model logs that and throws.
    void start_rx() {
        if (std::exchange(is_partly_read, false)) {
            log.note("partly-read");
            throw std::runtime_error("model: the receiver was started again with a buffer partly read");
        }
        rx.start(now());
    }

    // hackrf_stop_tx cancels the transfers in flight. The driver's own buffers stay, and are sent after the next start.
    void stop_tx() {
        if (mode == Mode::Transmit) left_over = tx.unsent_from(next_transfer(index_at(now(), rate)));
        tx.abort();
    }

    int activate_rx(Lock &, int, long long) override {
        switch_to(RX);
        return 0;
    }

    int activate_tx(Lock &, int) override {
        switch_to(TX);
        return 0;
    }

    void deactivate_rx() override {
        rx.stop();
        if (mode == Mode::Receive) mode = Mode::Off;
    }

    // Nothing is drained. A start from this state restores no frequency, rate or amplifier.
    void deactivate_tx(Lock &) override {
        stop_tx();
        if (mode == Mode::Transmit) mode = Mode::Off;
    }

    // closeStream frees the driver's buffers.
    void close_rx() override {
        deactivate_rx();
        is_partly_read = false;
    }
    void close_tx(Lock &lock) override {
        deactivate_tx(lock);
        left_over.clear();
    }

    // The sample time of the buffer that hackrf_tx_callback will ask for next. The transfers in flight come first, so
    // a stream starts with that many buffers of zeros.
    Index next_transfer(Index present) const {
        return tx_origin + ((present - tx_origin) / BUFFER + TRANSFERS) * BUFFER;
    }

    // The driver's buffers that are full and wait for a transfer.
    Index waiting_buffers() const {
        return std::max<Index>(0, tx.end() - next_transfer(index_at(now(), rate))) / BUFFER;
    }

    // acquireReadBuffer turns the radio round by itself, once the transmit buffers have been taken. There are no
    // timestamps.
    int read(Lock &lock, void *const *buffs, size_t count, Metadata meta) override {
        if (mode == Mode::Transmit &&
            poll_for(lock, meta.timeout(), [&] { return waiting_buffers() > 0 ? SOAPY_SDR_TIMEOUT : 0; }) != 0)
            return SOAPY_SDR_TIMEOUT;
        switch_to(RX);
        const Receiver::Reading reading = receive(lock, buffs, std::min<size_t>(count, BUFFER), meta.timeout());
        is_partly_read = rx.rest_of_packet() < BUFFER;
        switch (reading.outcome) {
        case Receiver::Outcome::Samples: return reading.count;
        case Receiver::Outcome::QueueOverflow: meta.flags |= SOAPY_SDR_END_ABRUPT; return SOAPY_SDR_OVERFLOW;
        // The driver does not learn of what the device itself lost.
        case Receiver::Outcome::LinkOverflow: return read(lock, buffs, count, meta);
        case Receiver::Outcome::Corrupt: return SOAPY_SDR_CORRUPTION;
        case Receiver::Outcome::Unplugged: return time_out(lock, meta.timeout());
        default: return SOAPY_SDR_TIMEOUT;
        }
    }

    // SoapyHackRF::writeStream ignores its flags and time, and hands over only full buffers. acquireWriteBuffer turns
    // the radio round by itself.
    int write(Lock &lock, const void *const *buffs, size_t count, Metadata meta) override {
        count = std::min<size_t>(count, BUFFER);
        size_t taken = 0;
        while (taken < count) {
            if (tx.held() == 0) {
                switch_to(TX);
                const auto free_buffer = [&] { return waiting_buffers() < tx_buffers ? 0 : SOAPY_SDR_TIMEOUT; };
                if (poll_for(lock, meta.timeout(), free_buffer) != 0) return taken > 0 ? int(taken) : SOAPY_SDR_TIMEOUT;
            }
            const size_t length = std::min<size_t>(count - taken, BUFFER - tx.held());
            tx.hold(buffs, taken, length);
            taken += length;
            if (tx.held() < BUFFER) break;
            const Transmitter::Present present(tx);
            look_for_underflow(present);
            tx.continue_at(std::max(tx.end(), next_transfer(present)));
        }
        return taken;
    }

    // hackrf_tx_callback sends a buffer of zeros when it finds none waiting, and sets a flag. Every start does that.
    void look_for_underflow(Index present) {
        if (mode != Mode::Transmit || next_transfer(present) <= std::max(tx.end(), reported_until)) return;
        underflow = true;
        reported_until = next_transfer(present);
    }

    int status(Lock &lock, int direction, size_t &, Metadata meta) override {
        if (direction == RX) return SOAPY_SDR_NOT_SUPPORTED;
        return poll_for(lock, meta.timeout(), [&] {
            if (!faults.unplugged) look_for_underflow(index_at(now(), rate));
            return std::exchange(underflow, false) ? SOAPY_SDR_UNDERFLOW : SOAPY_SDR_TIMEOUT;
        });
    }

    Mode mode = Mode::Off;
    // By direction.
    Stages asked[2] = {{0, 0, 0}, {16, 16, 0}}, actual[2] = {{0, 0, 0}, {16, 16, 0}};
    // The firmware's values after boot are assumed.
    double oscillator = 0, rate = 10e6;
    int amp = 0;
    Index tx_buffers = 0, tx_origin = 0, reported_until = 0;
    bool underflow = false, is_partly_read = false;
    std::vector<Sample> left_over;
};

inline Kwargs describe(size_t unit) {
    const std::string serial = "a06063c8234e000" + text(unit + 1);
    return {{"device", "HackRF One"}, {"version", "2024.02.1"}, {"part_id", "a000cb3c00584761"},
            {"serial", std::string(16, '0') + serial}, {"label", "HackRF One #" + text(unit) + ' ' + serial}};
}

// find_HackRF wants all 32 digits of a serial. It opens each device, so it misses one that another process has.
inline KwargsList find(const Kwargs &args) {
    KwargsList devices;
    for (size_t unit = 0; unit < DEVICES; ++unit)
        if (matches(args, describe(unit), {"serial"}) && number(args, "hackrf", unit) == unit &&
            !Air::open_in_another_process(HACKRF + unit))
            devices.push_back(describe(unit));
    return devices;
}

inline SoapySDR::Device *make(const Kwargs &args) {
    if (!args.count("serial")) throw std::runtime_error("no hackrf device matches");
    for (size_t unit = 0; unit < DEVICES; ++unit)
        if (matches(args, describe(unit), {"serial"})) return new HackRf(HACKRF + unit, args);
    throw std::runtime_error("hackrf open failed");
}

}  // namespace model::hackrf
