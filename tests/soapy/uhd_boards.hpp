// The three USRPs, and how UHD finds them.
#pragma once

#include <numeric>

#include "uhd.hpp"

namespace model::uhd {

// After b200_impl.cpp, b200_io_impl.cpp, ad9361_ctrl.hpp and ad936x_manager.cpp.
class UsrpB210 : public Usrp {
public:
    UsrpB210(size_t slot, const Kwargs &args)
        : Usrp(describe(), slot, args, number(args, "master_clock_rate", 16e6)),
          automatic_tick_rate(!args.count("master_clock_rate")),
          frames{Index(number(args, "num_send_frames", 16)), Index(number(args, "num_recv_frames", 16))} {}

    bool hasGainMode(int direction, size_t) const override { return direction == RX; }

    void setMasterClockRate(double rate) override {
        const Lock lock(mutex);
        require_tick_rate(rate, widest_stream());
        automatic_tick_rate = false;
        set_tick_rate(rate);
        publish();
    }

private:
    static constexpr double MAX_TICK_RATE = 61.44e6;
    // A USB frame of 8176 bytes, less its header.
    static constexpr Index PACKET = 2040;
    // The buffers of the USB controller and the FPGA, for all channels together. Assumed.
    static constexpr Index DEVICE_BUFFER = 16384;

    static Hardware describe() {
        const Range tx_gain(0, 89.75, 0.25), rx_gain(0, 76, 1), frequency(50e6, 6e9), bandwidth(200e3, 56e6);
        return {"uhd", "b200", "B210", 2, {12, false},
                {{{"TX/RX"}, {{"PGA", tx_gain}}, tx_gain, frequency, {}, bandwidth, 40,
                  {"TX/RX", 0, 100e6, 125e3, 56e6}},
                 {{"TX/RX", "RX2"}, {{"PGA", rx_gain}}, rx_gain, frequency, {}, bandwidth, 30,
                  {"RX2", 0, 100e6, 125e3, 56e6}}}};
    }

    std::vector<int> factors() const override { return factors_between(512, 1); }

    // On the internal clock the PLL is switched off. That it then reads as unlocked is assumed.
    bool reference_locked() const override { return clock_source != "internal" && Usrp::reference_locked(); }

    size_t widest_stream() const { return std::max({size_t(1), tx.channels.size(), rx.channels.size()}); }

    // b200_impl::enforce_tick_rate_limits.
    static void require_tick_rate(double rate, size_t channels) {
        if (rate - MAX_TICK_RATE / channels < 1) return;
        throw std::runtime_error("ValueError: current master clock rate (" + text(rate / 1e6) +
                                 " MHz) exceeds maximum possible master clock rate (" +
                                 text(MAX_TICK_RATE / channels / 1e6) + " MHz) when using " + text(channels) +
                                 " channels");
    }

    // The device counts ticks, so its time in seconds jumps when the tick rate changes: b200_impl::sync_times.
    void set_tick_rate(double rate) {
        if (rate != tick_rate) set_device_time(device_time(now()) * (tick_rate / rate), now());
        tick_rate = rate;
        for (int direction : {TX, RX})
            for (size_t channel = 0; channel < MAX_CHANNELS; ++channel) {
                const double asked = asked_rate[direction][channel];
                path(direction, channel).rate = asked > 0 ? nearest_rate(asked) : tick_rate / 128;
            }
    }

    // b200_impl::set_auto_tick_rate and ad936x_manager::get_auto_tick_rate: the highest power of two times the
    // least common multiple of the rates that were set.
    double best_tick_rate() const {
        if (!automatic_tick_rate) return tick_rate;
        const double limit = MAX_TICK_RATE / widest_stream();
        int64_t common = 1;
        for (const auto &rates : asked_rate)
            for (double rate : rates) {
                if (rate > limit) refuse_rate(rate);
                if (rate >= 1 && common <= limit) common = std::lcm<int64_t>(common, std::llround(rate));
            }
        if (common == 1 || common > limit) return tick_rate;
        const double multiple = std::exp2(std::floor(std::log2(limit / common)));
        return common * (multiple == 2 ? 1 : multiple);
    }

    [[noreturn]] void refuse_rate(double rate) const {
        throw std::runtime_error("ValueError: Requested sampling rate (" + text(rate / 1e6) +
                                 " Msps) exceeds maximum tick rate of " + text(MAX_TICK_RATE / widest_stream() / 1e6) +
                                 " MHz.");
    }

    void apply_rate(int direction, size_t channel, double rate) override {
        if (channel >= MAX_CHANNELS) throw std::runtime_error("LookupError: IndexError: channel out of range");
        if (automatic_tick_rate && rate > MAX_TICK_RATE / widest_stream()) refuse_rate(rate);
        asked_rate[direction][channel] = rate;
        set_tick_rate(best_tick_rate());
    }

    void apply_oscillator(int direction, size_t, double frequency) override {
        set_all_oscillators(direction, clip(side(direction).frequency, frequency));
    }

    // b200_impl::get_rx_stream, get_tx_stream and update_enables. The channels share one set of USB frames.
    void setup(int direction, const Kwargs &args) override {
        set_tick_rate(best_tick_rate());
        require_tick_rate(tick_rate, widest_stream());
        if (tx.channels.size() + rx.channels.size() == 3)
            throw std::runtime_error("RuntimeError: b200: 2 RX 1 TX and 1 RX 2 TX configurations not possible");
        if (direction == TX) set_underflow_policy(args);
        size_stream(direction, PACKET, (frames[direction] * PACKET + DEVICE_BUFFER) / streaming(direction).size());
    }

    // send_one_packet in super_send_packet_handler.hpp takes a whole USB frame for each packet of each channel.
    bool wait_for_frame(Lock &lock, Nanos deadline) override {
        const Index channels = tx.channels.size();
        return tx.wait_for_frame(lock, frames[TX] / channels, DEVICE_BUFFER / channels, deadline);
    }

    // UHD's libusb transport throws when a transfer fails. The messages are assumed.
    int read_unplugged(Lock &, Nanos) override {
        throw std::runtime_error("EnvironmentError: IOError: usb rx6 transfer status: LIBUSB_TRANSFER_NO_DEVICE");
    }
    int write_unplugged(Lock &, size_t, Nanos) override {
        throw std::runtime_error("EnvironmentError: IOError: usb tx2 transfer status: LIBUSB_TRANSFER_NO_DEVICE");
    }

    bool automatic_tick_rate;
    const Index frames[2];
    // By direction and channel. Zero until it is set.
    double asked_rate[2][MAX_CHANNELS] = {};
};

// The network devices are assumed to have SBX daughterboards, with one oscillator to each channel.
inline Hardware with_sbx(const std::string &type, const std::string &name, size_t channels, double rate) {
    const Range gain(0, 31.5, 0.5), frequency(400e6, 4.4e9), bandwidth(40e6, 40e6);
    return {"uhd", type, name, channels, {12, false},
            {{{"TX/RX", "CAL"}, {{"PGA0", gain}}, gain, frequency, {}, bandwidth, 15, {"TX/RX", 0, 2.4e9, rate, 40e6}},
             {{"TX/RX", "RX2", "CAL"}, {{"PGA0", gain}}, gain, frequency, {}, bandwidth, 15,
              {"RX2", 0, 2.4e9, rate, 40e6}}}};
}

// The samples in a socket buffer of 2.5 MB. UHD asks for more, and the operating system's limit is assumed.
constexpr Index SOCKET_BUFFER = 625'000;

// After usrp2_impl.cpp and its io_impl.cpp.
class UsrpN210 : public Usrp {
public:
    UsrpN210(size_t slot, const Kwargs &args) : Usrp(with_sbx("usrp2", "N210r4", 1, 1e6), slot, args, 100e6) {
        time_source = "none";
    }

    Names listClockSources() const override { return {"internal", "external", "mimo"}; }
    Names listTimeSources() const override { return {"none", "external", "_external_", "mimo"}; }

private:
    // Gigabit Ethernet carries 25 MS/s.
    std::vector<int> factors() const override { return factors_between(512, 4); }

    // Flow control fills the device's 1 MiB of SRAM: USRP2_SRAM_BYTES. The packet is that of a 1500-byte MTU.
    void setup(int direction, const Kwargs &args) override {
        if (direction == TX) set_underflow_policy(args);
        size_stream(direction, 363, direction == TX ? (1 << 20) / 4 : SOCKET_BUFFER);
    }
};

// After x300_mb_controller.cpp and the RFNoC streamers.
class UsrpX310 : public Usrp {
public:
    UsrpX310(size_t slot, const Kwargs &args) : Usrp(with_sbx("x300", "X310", 2, 200e6), slot, args, 200e6) {}

    Names listTimeSources() const override { return {"internal", "external", "gpsdo"}; }

private:
    std::vector<int> factors() const override { return factors_between(1024, 1); }

    // x300_mb_controller::set_clock_source waits for the lock itself, and throws without it.
    void apply_clock_source(const std::string &source) override {
        if (source == "external" && faults.no_reference)
            throw std::runtime_error("RuntimeError: Reference Clock PLL failed to lock to external source.");
        Usrp::apply_clock_source(source);
    }
    bool reference_locked() const override { return true; }

    // No RFNoC host code reads `underflow_policy`, so radio_tx_core.v stays at next_packet. The sizes are assumed.
    void setup(int direction, const Kwargs &) override {
        size_stream(direction, 1996, direction == TX ? 131072 : SOCKET_BUFFER);
    }
};

// b200_find, usrp2_find and x300's eth_manager::find. SoapyUHD's find_uhd makes the label of product and serial.
inline Kwargs describe(size_t slot) {
    const std::string unit = text(slot % DEVICES + 1);
    Kwargs device;
    if (slot < N210) device = {{"type", "b200"}, {"product", "B210"}, {"serial", "31A000" + unit}};
    else if (slot < X310) device = {{"type", "usrp2"}, {"addr", "192.0.2.1" + unit}, {"serial", "F4000" + unit}};
    else
        device = {{"type", "x300"}, {"product", "X310"}, {"fpga", "HG"}, {"addr", "192.0.2.2" + unit},
                  {"serial", "32B000" + unit}};
    device["name"] = "";
    device["label"] = word(device, "product", "") + ' ' + device["serial"];
    return device;
}

// All three skip a device that another process has claimed.
inline std::vector<size_t> matching_slots(const Kwargs &args) {
    std::vector<size_t> slots;
    for (size_t slot = B210; slot < X310 + DEVICES; ++slot)
        if (matches(args, describe(slot), {"type", "serial", "name", "product", "addr"}) &&
            !Air::open_in_another_process(slot))
            slots.push_back(slot);
    return slots;
}

inline KwargsList find(const Kwargs &args) {
    KwargsList devices;
    for (size_t slot : matching_slots(args)) devices.push_back(describe(slot));
    return devices;
}

inline SoapySDR::Device *make(const Kwargs &args) {
    const std::vector<size_t> slots = matching_slots(args);
    if (slots.empty())
        throw std::runtime_error("LookupError: KeyError: No devices found for ----->\nDevice Address:\n    " +
                                 SoapySDR::KwargsToString(args));
    if (slots[0] < N210) return new UsrpB210(slots[0], args);
    if (slots[0] < X310) return new UsrpN210(slots[0], args);
    return new UsrpX310(slots[0], args);
}

}  // namespace model::uhd
