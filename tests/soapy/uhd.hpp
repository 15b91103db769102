// What all USRPs share under SoapyUHD (SoapyUHDDevice.cpp) and UHD's multi_usrp and packet handlers.
//
// UHD's exceptions all derive from std::runtime_error, and start their messages with their kind.
#pragma once

#include "radio.hpp"
#include "uhd_tx_control.hpp"

namespace model::uhd {

class Usrp : public Radio {
public:
    Usrp(const Hardware &hardware, size_t slot, const Kwargs &args, double tick_rate)
        : Radio(hardware, slot, args, "RuntimeError: Failed to claim device"), tick_rate(tick_rate), control(tx, log) {
        clock_source = time_source = "internal";
    }

    // SoapyUHD keeps SoapySDR's default for getFullDuplex, and has no getGainMode.
    bool getGainMode(int, size_t) const override { return false; }

    Names listFrequencies(int, size_t) const override { return {"RF", "BB"}; }
    using Radio::getFrequency;
    double getFrequency(int direction, size_t channel, const std::string &name) const override {
        return Radio::getFrequency(direction, channel, name) * (name == "RF" ? 1 : dsp_sign(direction));
    }

    double getMasterClockRate() const override {
        const Lock lock(mutex);
        return tick_rate;
    }

    // SoapyUHD gives one range to each rate.
    RangeList getSampleRateRange(int, size_t) const override {
        const Lock lock(mutex);
        RangeList rates;
        for (int factor : factors()) rates.emplace_back(tick_rate / factor, tick_rate / factor);
        return rates;
    }

    Names listClockSources() const override { return {"internal", "external", "gpsdo"}; }
    Names listTimeSources() const override { return {"none", "internal", "external", "gpsdo"}; }

    Names listSensors() const override { return {"ref_locked"}; }
    std::string readSensor(const std::string &name) const override {
        const Lock lock(mutex);
        require_device();
        if (name != "ref_locked") throw std::runtime_error("LookupError: Path not found in tree: sensors/" + name);
        return reference_locked() ? "true" : "false";
    }
    Names listSensors(int, size_t) const override { return {"lo_locked"}; }
    std::string readSensor(int, size_t, const std::string &name) const override {
        if (name != "lo_locked") throw std::runtime_error("LookupError: Path not found in tree: sensors/" + name);
        return "true";
    }

    bool hasHardwareTime(const std::string &what) const override { return what.empty() || what == "PPS"; }

    // The PPS edges are the whole seconds of CLOCK_MONOTONIC.
    long long getHardwareTime(const std::string &what) const override {
        const Lock lock(mutex);
        require_device();
        return device_time(what == "PPS" ? now() / SECOND * SECOND : now());
    }

    void setHardwareTime(long long time, const std::string &what) override {
        Lock lock(mutex);
        require_device();
        if (what == "CMD") throw std::runtime_error("model: timed commands are not modelled");
        const auto next_edge = [] { return (now() / SECOND + 1) * SECOND; };
        // multi_usrp::set_time_unknown_pps waits for one edge, and sets the time at the next.
        if (what == "UNKNOWN_PPS") sleep_until(lock, next_edge());
        set_device_time(time, what == "PPS" || what == "UNKNOWN_PPS" ? next_edge() : now());
        if (what == "UNKNOWN_PPS") sleep_for(lock, SECOND);
    }

protected:
    // The decimations and interpolations, from the largest down: rx_dsp_core_3000::get_host_rates.
    static std::vector<int> factors_between(int largest, int smallest) {
        std::vector<int> all;
        const auto step = [](int factor) { return factor > 512 ? 8 : factor > 256 ? 4 : factor > 128 ? 2 : 1; };
        for (int factor = largest; factor >= smallest; factor -= step(factor)) all.push_back(factor);
        return all;
    }

    virtual std::vector<int> factors() const = 0;

    // The PLL's time to lock is assumed.
    virtual bool reference_locked() const {
        return clock_source == "internal" || (!faults.no_reference && now() > clock_selected + 50 * MILLISECOND);
    }

    // A control transaction with a device that is gone gets no answer. The message is assumed.
    void require_device() const {
        if (faults.unplugged) throw std::runtime_error("EnvironmentError: IOError: no response to a control packet");
    }

    Nanos device_time(Nanos time) const { return time - (time >= epoch_since ? epoch : earlier_epoch); }

    void set_device_time(Nanos value, Nanos at) {
        earlier_epoch = now() - device_time(now());
        epoch = at - value;
        epoch_since = at;
    }

    double nearest_rate(double rate) const {
        double best = INFINITY;
        for (int factor : factors())
            if (std::abs(tick_rate / factor - rate) < std::abs(best - rate)) best = tick_rate / factor;
        return best;
    }

    void apply_antenna(int direction, size_t channel, const std::string &name) override {
        if (!contains(side(direction).antennas, name))
            throw std::runtime_error("ValueError: Invalid antenna selection " + name);
        path(direction, channel).antenna = name;
    }

    // The receive cable is on RX2, the default port.
    double coupling(int direction, const Path &each) const override {
        return each.antenna == side(direction).boot.antenna ? 0 : WRONG_PORT_DB;
    }

    // A gain, a frequency or a rate that is out of range is clipped, never refused.
    void apply_gain(int direction, size_t channel, double gain) override {
        path(direction, channel).gain = clip(side(direction).gain, gain);
    }

    void apply_oscillator(int direction, size_t channel, double frequency) override {
        path(direction, channel).oscillator = clip(side(direction).frequency, frequency);
    }

    void apply_shift(int direction, size_t channel, double dsp_frequency) override {
        path(direction, channel).shift = std::clamp(dsp_sign(direction) * dsp_frequency, -tick_rate / 2, tick_rate / 2);
    }

    // tune_xx_subdev_and_dsp in multi_usrp.cpp: the oscillator goes OFFSET away, and the DSP makes up the difference.
    void apply_frequency(int direction, size_t channel, double frequency, double offset) override {
        apply_oscillator(direction, channel, frequency + offset);
        const double target = clip(side(direction).frequency, frequency);
        apply_shift(direction, channel, dsp_sign(direction) * (target - path(direction, channel).oscillator));
    }

    // Each channel has its own DSP, and so its own rate.
    void apply_rate(int direction, size_t channel, double rate) override {
        path(direction, channel).rate = nearest_rate(rate);
    }

    // No model has a GPSDO fitted: b200_impl::update_clock_source.
    void apply_clock_source(const std::string &source) override {
        require_source("clock", listClockSources(), source);
        clock_source = source;
        clock_selected = now();
    }

    void apply_time_source(const std::string &source) override {
        require_source("time", listTimeSources(), source);
        time_source = source;
    }

    // tx_vita_core_3000::setup and tx_dsp_core_200::setup. The policy outlives the stream.
    void set_underflow_policy(const Kwargs &args) {
        if (!args.count("underflow_policy")) return;
        const std::string policy = args.at("underflow_policy");
        if (policy != "next_packet" && policy != "next_burst")
            throw std::runtime_error("ValueError: USRP TX cannot handle requested underflow policy: " + policy);
        control.next_burst = policy == "next_burst";
    }

    void size_stream(int direction, Index packet, Index depth) {
        mtu[direction] = packet;
        if (direction == TX) {
            tx.depth = depth;
            control.reset();
        } else {
            rx.packet = packet;
            rx.depth = depth;
        }
    }

    // issue_stream_cmd in super_recv_packet_handler.hpp and rfnoc_rx_streamer.cpp. The command returns at once.
    int activate_rx(Lock &, int flags, long long time) override {
        const bool timed = flags & SOAPY_SDR_HAS_TIME;
        if (!timed && rx.channels.size() > 1)
            throw std::runtime_error("RuntimeError: Invalid recv stream command - stream now on multiple channels in "
                                     "a single streamer will fail to time align.");
        require_device();
        late_command = timed && time <= device_time(now());
        if (late_command) log.note("late");
        else rx.start(timed ? now() + time - device_time(now()) : now() + STARTING);
        return 0;
    }

    // SoapyUHD does nothing to activate or deactivate a transmit stream, so the queue plays out.
    int activate_tx(Lock &, int) override { return 0; }
    void deactivate_tx(Lock &) override {
        control.look_for_underflow();
        tx.end_burst();
    }

    // recv in super_recv_packet_handler.hpp fills the whole buffer, and gives each packet the whole timeout. An error
    // after some samples is kept for the next call.
    int read(Lock &lock, void *const *buffs, size_t count, Metadata meta) override {
        if (meta.flags & SOAPY_SDR_ONE_PACKET) count = std::min<size_t>(count, rx.rest_of_packet());
        meta.flags = 0;
        meta.time = 0;
        // SoapyUHD's readStream has no code of its own for a late start. The stream stays off.
        if (std::exchange(late_command, false)) return SOAPY_SDR_STREAM_ERROR;
        const Receiver::Reading reading = receive(lock, buffs, count, meta.timeout());
        if (reading.outcome == Receiver::Outcome::Timeout) return SOAPY_SDR_TIMEOUT;
        if (reading.outcome == Receiver::Outcome::Unplugged) return read_unplugged(lock, meta.timeout());
        if (reading.outcome == Receiver::Outcome::Corrupt) return SOAPY_SDR_CORRUPTION;
        meta.flags = SOAPY_SDR_HAS_TIME;
        meta.time = device_time(time_of(reading.first, rx.sample_rate()));
        if (!reading.overflowed()) return reading.count;
        // b200_impl::handle_overflow flushes the queue and restarts the stream, 10 ms later if it has two channels.
        const Nanos restart = now() + (rx.channels.size() > 1 ? 10 : 1) * MILLISECOND;
        rx.skip_to(std::max(rx.next(), index_at(restart, rx.sample_rate())));
        return SOAPY_SDR_OVERFLOW;
    }

    // A network device's flow control counts bytes, so a short packet takes no more room than its samples.
    virtual bool wait_for_frame(Lock &, Nanos) { return true; }

    // A network device just falls silent.
    virtual int read_unplugged(Lock &lock, Nanos timeout) { return time_out(lock, timeout); }

    // send in super_send_packet_handler.hpp cuts the buffer into packets, and gives each the whole timeout. Each packet
    // of a timed write has its own time. Only the last has the end of burst, so a partial write does not end one.
    int write(Lock &lock, const void *const *buffs, size_t count, Metadata meta) override {
        const int flags = std::exchange(meta.flags, 0);
        size_t sent = 0;
        do {
            const size_t length = std::min(count - sent, mtu[TX]);
            const Nanos deadline = now() + meta.timeout();
            if (!tx.wait_for_room(lock, length, deadline) || !wait_for_frame(lock, deadline) || faults.unplugged) break;
            std::optional<Nanos> time;
            if (flags & SOAPY_SDR_HAS_TIME) time = meta.time + epoch + time_of(sent, tx.sample_rate());
            tx.hold(buffs, sent, length);
            sent += length;
            control.take_packet(time, sent == count && (flags & SOAPY_SDR_END_BURST));
        } while (sent < count);
        // SoapyUHD's writeStream calls a count of zero a timeout, even when an empty write has ended the burst.
        return sent > 0 ? int(sent) : SOAPY_SDR_TIMEOUT;
    }

    int status(Lock &lock, int direction, size_t &mask, Metadata meta) override {
        if (direction == RX) return SOAPY_SDR_NOT_SUPPORTED;
        return poll_for(lock, meta.timeout(), [&] {
            const auto message = faults.unplugged ? std::nullopt : control.next_message();
            if (!message) return SOAPY_SDR_TIMEOUT;
            mask = size_t(1) << message->channel;
            meta.flags = SOAPY_SDR_HAS_TIME | (message->code == 0 ? SOAPY_SDR_END_BURST : 0);
            meta.time = device_time(message->time);
            return message->code;
        });
    }

    double tick_rate;

private:
    // UHD reports the receive DSP's frequency with the opposite sign: tune_xx_subdev_and_dsp.
    static int dsp_sign(int direction) { return direction == TX ? 1 : -1; }

    static void require_source(const std::string &kind, const Names &sources, const std::string &source) {
        if (!contains(sources, source))
            throw std::runtime_error("RuntimeError: Invalid option chosen for: " + kind + " source");
        if (source == "gpsdo")
            throw std::runtime_error("LookupError: KeyError: gpsdo selected, but no gpsdo detected!");
    }

    TxControl control;
    // The device's time is the models' clock less `epoch`. Before `epoch_since` it was less `earlier_epoch`.
    Nanos epoch = now(), earlier_epoch = epoch, epoch_since = 0;
    Nanos clock_selected = 0;
    bool late_command = false;
};

}  // namespace model::uhd
