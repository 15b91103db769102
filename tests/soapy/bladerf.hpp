// A bladeRF 2.0 under SoapyBladeRF (bladeRF_Settings.cpp, bladeRF_Streaming.cpp) and libbladeRF (sync.c,
// bladerf2_common.h).
//
// A stream of one channel carries metadata: times, ends of bursts and overruns. A stream of two carries none, unless
// the stream argument `meta=meta` asks for it.
#pragma once

#include <optional>

#include "radio.hpp"

namespace model::bladerf {

class BladeRf : public Radio {
public:
    BladeRf(size_t slot, const Kwargs &args) : Radio(describe(), slot, args, NO_DEVICE) { clock_source = "internal"; }

    static constexpr const char *NO_DEVICE = "bladerf_open_with_devinfo() failed -7 - No device(s) available";

    bool getFullDuplex(int, size_t) const override { return true; }
    bool hasGainMode(int direction, size_t) const override { return direction == RX; }
    Names listClockSources() const override { return {"internal", "ref_in"}; }

    Names listSensors() const override { return {"RFIC_TEMP"}; }
    using Radio::listSensors;
    using Radio::readSensor;
    std::string readSensor(const std::string &name) const override {
        if (name != "RFIC_TEMP") throw std::runtime_error("readSensor(" + name + ") unknown sensor");
        return "40.000000";
    }

    // The driver cuts the range in three, with steps that it does not enforce.
    RangeList getSampleRateRange(int direction, size_t) const override {
        const double low = side(direction).rate.minimum(), high = side(direction).rate.maximum();
        return {{low, high / 4, high / 16}, {high / 4, high / 2, high / 8}, {high / 2, high, high / 4}};
    }

    using Radio::getGain;
    double getGain(int direction, size_t channel, const std::string &) const override {
        return get(direction, channel).gain - STAGE_OFFSET[direction];
    }

    bool hasHardwareTime(const std::string &what) const override { return what.empty(); }

    long long getHardwareTime(const std::string &) const override {
        const Lock lock(mutex);
        if (faults.unplugged) throw std::runtime_error("getHardwareTime() -7 - No device(s) available");
        return device_time(now());
    }

    void setHardwareTime(long long time, const std::string &) override {
        const Lock lock(mutex);
        reset_counter(time);
    }

private:
    // By direction, the overall gain less that of the one stage.
    static constexpr double STAGE_OFFSET[2] = {66, -11};

    // The receive gains are those for 1.3 to 4 GHz. The AGC is on after boot, and the driver sets 4 MS/s. The other
    // values after boot are assumed.
    static Hardware describe() {
        const Range rate(520834, 61.44e6), bandwidth(200e3, 56e6, 1);
        return {"bladerf", "bladeRF", "bladerf2", 2, {12, true, true},
                {{{"TX"}, {{"dsa", {-89.75, 0, 0.25}}}, {-23.75, 66, 0.25}, {47e6, 6e9}, rate, bandwidth, 21,
                  {"TX", 56, 2.4e9, 4e6, 18e6}},
                 {{"RX"}, {{"full", {-3, 71, 1}}}, {-15, 60, 1}, {70e6, 6e9}, rate, bandwidth, 22,
                  {"RX", 60, 2.4e9, 4e6, 18e6, 0, true}}}};
    }

    // perform_format_config clears the timestamp bit for a stream without metadata. setHardwareTime clears that same
    // bit to reset the counter, so the counter is assumed to stay at zero.
    Nanos device_time(Nanos time) const { return time_offset + (counting ? time - counter_zero : 0); }
    Index index_of(Nanos time) const { return index_at(time - time_offset + counter_zero, rx.sample_rate()); }

    void reset_counter(Nanos time) {
        time_offset = time;
        counter_zero = now();
        counting = true;
    }

    // That libbladeRF clips a gain, and ignores it while the AGC is on, is assumed.
    void apply_gain(int direction, size_t channel, double gain) override {
        Path &settings = path(direction, channel);
        if (!settings.agc) settings.gain = clip(side(direction).gain, std::round(gain));
    }

    void apply_element(int direction, size_t channel, const std::string &, double gain) override {
        apply_gain(direction, channel, gain + STAGE_OFFSET[direction]);
    }

    static void require(const Range &range, double value, const std::string &call) {
        if (!within(range, value)) throw std::runtime_error(call + " -2 - Provided parameter was out of range");
    }

    void apply_oscillator(int direction, size_t, double frequency) override {
        require(side(direction).frequency, frequency, "setFrequency(RF)");
        set_all_oscillators(direction, std::round(frequency));
    }

    // bladeRF_SoapySDR::setSampleRate drops the fraction.
    void apply_rate(int direction, size_t, double rate) override {
        require(side(direction).rate, std::trunc(rate), "setSampleRate()");
        set_all_rates(std::trunc(rate));
        reset_counter(device_time(now()));
    }

    // Any other name, `external` too, selects the internal clock without complaint.
    void apply_clock_source(const std::string &source) override {
        clock_source = source == "ref_in" ? "ref_in" : "internal";
    }

    // A buffer's length counts the samples of all channels. perform_format_config refuses metadata in one direction
    // only.
    void setup(int direction, const Kwargs &args) override {
        const Channels &channels = streaming(direction);
        if (channels.size() == 2 && channels != Channels{0, 1})
            throw std::runtime_error("setupStream invalid channel selection");
        const std::string mode = word(args, "meta", "auto");
        const bool wanted = mode == "meta" || (mode == "auto" && channels.size() == 1);
        if (!streaming(direction == TX ? RX : TX).empty() && wanted != metadata)
            throw std::runtime_error("setupStream() -3 - Invalid operation or parameter");
        if (wanted && !counting) reset_counter(time_offset);
        counting = metadata = wanted;

        const Index count = number(args, "buffers", 0), length = number(args, "buflen", 0);
        const Index buffers = count == 0 ? 32 : std::max<Index>(count, 2);
        mtu[direction] = length == 0 ? 4096 : (length + 1023) / 1024 * 1024;
        const Index buffer = mtu[direction] / channels.size();
        if (direction == TX) {
            tx_buffer = buffer;
            tx.depth = buffers * buffer;
            in_burst = false;
        } else {
            rx.packet = buffer;
            rx.depth = buffers * buffer;
        }
    }

    // Activating only queues a command. sync_rx starts the stream in the first read.
    int activate_rx(Lock &, int flags, long long time) override {
        rx_commanded = true;
        start_time = flags & SOAPY_SDR_HAS_TIME ? std::optional<Nanos>(time) : std::nullopt;
        return 0;
    }

    int activate_tx(Lock &, int flags) override { return flags == 0 ? 0 : SOAPY_SDR_NOT_SUPPORTED; }

    // The hardware streams on until the stream is closed.
    void deactivate_rx() override { rx_commanded = false; }
    void close_rx() override { rx.stop(); }

    // The driver ends an open burst, and does not wait for the queue.
    void deactivate_tx(Lock &) override {
        if (in_burst) end_burst();
    }

    // Closing disables the transmitter. That its queue is lost is assumed.
    void close_tx(Lock &) override { tx.abort(); }

    // The driver sets HAS_TIME on every read. Without metadata the time never moves, and a loss is not reported.
    int read(Lock &lock, void *const *buffs, size_t count, Metadata meta) override {
        if (!rx_commanded) return SOAPY_SDR_TIMEOUT;
        meta.flags = 0;
        meta.time = 0;
        if (!rx.running()) rx.start(now() + STARTING);
        // The start time applies to one call only, even if that call times out.
        const std::optional<Nanos> start = std::exchange(start_time, std::nullopt);
        // updateRxMinTimeoutMs allows for two buffers. sync_rx waits that long for each buffer, also for one it skips.
        Nanos patience = std::max(meta.timeout(), time_of(2 * mtu[RX], rx.sample_rate()));
        if (start && metadata) {
            if (index_of(*start) < rx.next()) {
                log.note("late");
                return SOAPY_SDR_TIME_ERROR;
            }
            rx.skip_to(index_of(*start));
        }
        patience += std::max<Nanos>(0, time_of(rx.next(), rx.sample_rate()) - now());
        for (;;) {
            const Receiver::Reading reading = receive(lock, buffs, std::min(count, mtu[RX]), patience);
            if (reading.outcome == Receiver::Outcome::Timeout) return SOAPY_SDR_TIMEOUT;
            if (reading.outcome == Receiver::Outcome::Unplugged) return SOAPY_SDR_STREAM_ERROR;
            if (reading.outcome == Receiver::Outcome::Corrupt) return SOAPY_SDR_CORRUPTION;
            if (reading.overflowed() && !metadata) continue;
            meta.flags = SOAPY_SDR_HAS_TIME;
            meta.time = metadata ? device_time(time_of(reading.first, rx.sample_rate())) : time_offset;
            return reading.overflowed() ? SOAPY_SDR_OVERFLOW : reading.count;
        }
    }

    // A write takes one MTU at most, and then drops END_BURST from the flags. A timeout under 1 ms means none.
    int write(Lock &lock, const void *const *buffs, size_t count, Metadata meta) override {
        if (count > mtu[TX]) meta.flags &= ~SOAPY_SDR_END_BURST;
        count = std::min(count, mtu[TX]);
        const Nanos deadline = meta.timeout() < MILLISECOND ? NEVER : now() + meta.timeout();
        if (!tx.wait_for_room(lock, tx.held() + count, deadline)) return SOAPY_SDR_TIMEOUT;
        if (faults.unplugged) return SOAPY_SDR_STREAM_ERROR;

        const bool timed = meta.flags & SOAPY_SDR_HAS_TIME;
        if (timed && metadata) {
            // timestamp_in_past compares with the end of what was written, not with the clock.
            const Index first = index_of(meta.time), written_until = scheduled ? *scheduled + tx.held() : 0;
            if (first < written_until) {
                log.note("late");
                return SOAPY_SDR_TIME_ERROR;
            }
            if (first > written_until) {
                send_buffer();
                scheduled = first;
            }
        } else if (!in_burst) {
            scheduled.reset();
        }
        if (timed || !in_burst) burst_end = timed ? meta.time : device_time(now());
        burst_end += time_of(count, tx.sample_rate());
        in_burst = true;

        for (size_t taken = 0; taken < count;) {
            const size_t length = std::min(count - taken, tx_buffer - tx.held());
            tx.hold(buffs, taken, length);
            taken += length;
            if (tx.held() == tx_buffer) send_buffer();
        }
        if (meta.flags & SOAPY_SDR_END_BURST) {
            end_burst();
            acknowledgements.push_back(burst_end);
        }
        return count;
    }

    int write_unplugged(Lock &, size_t, Nanos) override { return SOAPY_SDR_STREAM_ERROR; }

    // That the FPGA plays a late buffer at once, and says nothing, is assumed.
    void send_buffer() {
        if (tx.held() == 0) return;
        if (!scheduled) return tx.send();
        const Transmitter::Present present(tx);
        const Index wanted = *scheduled, earliest = tx.next_start(present);
        *scheduled += tx.held();
        if (wanted >= earliest) return tx.send_at(wanted);
        if (earliest > tx.end()) log.note("late");
        tx.continue_at(earliest);
    }

    // handle_tx_parameters flushes the partial buffer only for a stream with metadata.
    void end_burst() {
        if (metadata && tx.held() > 0) {
            tx.pad_to(tx_buffer);
            send_buffer();
        }
        tx.end_burst();
        in_burst = false;
    }

    // The driver makes the acknowledgement up from its own count and the clock, so a clock that stands still never
    // gives one. It would pass an underflow on, but sync_tx never reports one.
    int status(Lock &lock, int direction, size_t &, Metadata meta) override {
        if (direction == RX) return SOAPY_SDR_NOT_SUPPORTED;
        return poll_for(lock, meta.timeout(), [&] {
            if (acknowledgements.empty() || acknowledgements.front() >= device_time(now())) return SOAPY_SDR_TIMEOUT;
            meta.flags = SOAPY_SDR_END_BURST | SOAPY_SDR_HAS_TIME;
            meta.time = acknowledgements.front();
            acknowledgements.pop_front();
            return 0;
        });
    }

    bool metadata = false, counting = true, rx_commanded = false, in_burst = false;
    Nanos counter_zero = now(), time_offset = 0;
    std::optional<Nanos> start_time;
    size_t tx_buffer = 0;
    // In a timed burst, the sample time of the buffer being filled.
    std::optional<Index> scheduled;
    // In device time, where the driver believes that the burst ends.
    Nanos burst_end = 0;
    std::deque<Nanos> acknowledgements;
};

// devinfo_to_kwargs in bladeRF_Registration.cpp. A device in use is still listed.
inline Kwargs describe(size_t unit) {
    const std::string serial = "b1ade" + std::string(26, '0') + text(unit + 1);
    return {{"backend", "libusb"}, {"device", "0x02:0x0" + text(unit + 2)}, {"instance", text(unit)},
            {"serial", serial},
            {"label", "BladeRF #" + text(unit) + " [" + serial.substr(0, 8) + ".." + serial.substr(24) + "]"}};
}

inline KwargsList find(const Kwargs &args) {
    KwargsList devices;
    for (size_t unit = 0; unit < DEVICES; ++unit)
        if (matches(args, describe(unit), {"serial", "instance", "device"})) devices.push_back(describe(unit));
    return devices;
}

inline SoapySDR::Device *make(const Kwargs &args) {
    for (size_t unit = 0; unit < DEVICES; ++unit)
        if (matches(args, describe(unit), {"serial", "instance", "device"})) return new BladeRf(BLADERF + unit, args);
    throw std::runtime_error(BladeRf::NO_DEVICE);
}

}  // namespace model::bladerf
