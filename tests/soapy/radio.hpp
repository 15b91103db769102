// What the models have in common: SoapySDR's interface, the lock, the log of settings, and the injected faults.
//
// A driver's model overrides the protected hooks. Each hook is called with the device locked.
#pragma once

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.h>
#include <SoapySDR/Logger.hpp>

#include <fstream>
#include <utility>

#include "receiver.hpp"
#include "transmitter.hpp"

namespace model {

using SoapySDR::Kwargs;
using SoapySDR::KwargsList;
using SoapySDR::Range;
using SoapySDR::RangeList;
using SoapySDR::Stream;
using Names = std::vector<std::string>;
using Channels = std::vector<size_t>;

constexpr int TX = SOAPY_SDR_TX, RX = SOAPY_SDR_RX;

// Each kind of radio has two devices, and so two slots of the air.
constexpr size_t DEVICES = 2;
enum FirstSlot : size_t { B210 = 0, N210 = 2, X310 = 4, LIME = 6, HACKRF = 8, PLUTO = 10, BLADERF = 12 };

// How much weaker the cable is on an antenna port that it is not connected to. Assumed.
constexpr double WRONG_PORT_DB = -60;

inline bool contains(const Names &names, const std::string &name) {
    return std::find(names.begin(), names.end(), name) != names.end();
}

inline bool within(const Range &range, double value) { return value >= range.minimum() && value <= range.maximum(); }

// The nearest value that the range holds.
inline double clip(const Range &range, double value) {
    value = std::clamp(value, range.minimum(), range.maximum());
    return range.step() > 0 ? std::round(value / range.step()) * range.step() : value;
}

// Whether `args` agree with a device's description on each of the `keys` that they give.
inline bool matches(const Kwargs &args, const Kwargs &device, const Names &keys) {
    return std::all_of(keys.begin(), keys.end(), [&](const std::string &key) {
        return !args.count(key) || (device.count(key) && device.at(key) == args.at(key));
    });
}

// The settings of one channel in one direction.
struct Path {
    std::string antenna;
    double gain = 0, oscillator = 0, rate = 0, bandwidth = 0;
    // What the digital mixer adds to the oscillator's frequency.
    double shift = 0;
    bool agc = false;
};

struct Element {
    std::string name;
    Range range;
};

// The fixed properties of one direction.
struct Side {
    Names antennas;
    std::vector<Element> elements;
    Range gain, frequency, rate, bandwidth;
    // The gain at which the link has its nominal level.
    double reference_gain;
    Path boot;
};

struct Hardware {
    std::string driver, driver_key, hardware_key;
    size_t channels;
    Converter converter;
    // By direction: transmit, then receive.
    Side side[2];
};

// What `readStream`, `writeStream` and `readStreamStatus` pass besides samples.
struct Metadata {
    int &flags;
    long long &time;
    const long timeout_us;

    Nanos timeout() const { return timeout_us * MICROSECOND; }
};

class Radio : public SoapySDR::Device {
public:
    // Throws `busy` if the device is already open.
    Radio(const Hardware &hardware, size_t slot, const Kwargs &args, const std::string &busy)
        : hardware(hardware), faults(args), cfo(number(args, "cfo", 0)), air(slot, busy), log(hardware.driver),
          tx(air, log, hardware.converter), rx(air, log, faults, hardware.converter) {
        Nanos plugged_in = 0;
        if (std::ifstream(cable_file()) >> plugged_in && now() < plugged_in) {
            log.note("absent");
            throw std::runtime_error("model: no such device is plugged in");
        }
        for (int direction : {TX, RX}) paths[direction].assign(hardware.channels, hardware.side[direction].boot);
        sleep_until(now() + OPENING);
        log.note("open");
    }

    ~Radio() override {
        tx.abort();
        rx.stop();
        log.note("close");
    }

    std::string getDriverKey() const override { return hardware.driver_key; }
    std::string getHardwareKey() const override { return hardware.hardware_key; }
    size_t getNumChannels(int) const override { return hardware.channels; }

    Names listAntennas(int direction, size_t) const override { return side(direction).antennas; }
    std::string getAntenna(int direction, size_t channel) const override { return get(direction, channel).antenna; }
    void setAntenna(int direction, size_t channel, const std::string &name) override {
        change("antenna", direction, channel, name, [&] { apply_antenna(direction, channel, name); });
    }

    Names listGains(int direction, size_t) const override {
        Names names;
        for (const Element &element : side(direction).elements) names.push_back(element.name);
        return names;
    }
    Range getGainRange(int direction, size_t) const override { return side(direction).gain; }
    Range getGainRange(int direction, size_t, const std::string &name) const override {
        for (const Element &element : side(direction).elements)
            if (element.name == name) return element.range;
        return {};
    }
    double getGain(int direction, size_t channel) const override { return get(direction, channel).gain; }
    double getGain(int direction, size_t channel, const std::string &) const override {
        return get(direction, channel).gain;
    }
    void setGain(int direction, size_t channel, double gain) override {
        change("gain", direction, channel, text(gain), [&] { apply_gain(direction, channel, gain); });
    }
    void setGain(int direction, size_t channel, const std::string &name, double gain) override {
        change("gain", direction, channel, text(gain) + " element=" + name,
               [&] { apply_element(direction, channel, name, gain); });
    }
    bool getGainMode(int direction, size_t channel) const override { return get(direction, channel).agc; }
    void setGainMode(int direction, size_t channel, bool automatic) override {
        if (!hasGainMode(direction, channel)) return;
        const Lock lock(mutex);
        path(direction, channel).agc = automatic;
        publish();
    }

    Names listFrequencies(int, size_t) const override { return {"RF"}; }
    RangeList getFrequencyRange(int direction, size_t) const override { return {side(direction).frequency}; }
    RangeList getFrequencyRange(int direction, size_t channel, const std::string &name) const override {
        const double reach = contains(listFrequencies(direction, channel), "BB") ? getMasterClockRate() / 2 : 0;
        return {name == "RF" ? side(direction).frequency : Range(-reach, reach)};
    }
    double getFrequency(int direction, size_t channel) const override {
        const Path tuned = get(direction, channel);
        return tuned.oscillator + tuned.shift;
    }
    double getFrequency(int direction, size_t channel, const std::string &name) const override {
        return name == "RF" ? get(direction, channel).oscillator : get(direction, channel).shift;
    }
    void setFrequency(int direction, size_t channel, double frequency, const Kwargs &args) override {
        const std::string offset = args.count("OFFSET") ? " OFFSET=" + text(number(args, "OFFSET", 0)) : "";
        change("frequency", direction, channel, text(frequency) + offset,
               [&] { apply_frequency(direction, channel, frequency, number(args, "OFFSET", 0)); });
    }
    void setFrequency(int direction, size_t channel, const std::string &name, double frequency,
                      const Kwargs &) override {
        change("frequency", direction, channel, text(frequency) + " component=" + name, [&] {
            if (name == "RF") apply_oscillator(direction, channel, frequency);
            else if (contains(listFrequencies(direction, channel), name)) apply_shift(direction, channel, frequency);
        });
    }

    RangeList getSampleRateRange(int direction, size_t) const override { return {side(direction).rate}; }
    double getSampleRate(int direction, size_t channel) const override { return get(direction, channel).rate; }
    void setSampleRate(int direction, size_t channel, double rate) override {
        change("rate", direction, channel, text(rate), [&] { apply_rate(direction, channel, rate); });
    }

    RangeList getBandwidthRange(int direction, size_t) const override { return {side(direction).bandwidth}; }
    double getBandwidth(int direction, size_t channel) const override { return get(direction, channel).bandwidth; }
    void setBandwidth(int direction, size_t channel, double bandwidth) override {
        change("bandwidth", direction, channel, text(bandwidth),
               [&] { apply_bandwidth(direction, channel, bandwidth); });
    }

    std::string getClockSource() const override {
        const Lock lock(mutex);
        return clock_source;
    }
    void setClockSource(const std::string &source) override {
        const Lock lock(mutex);
        log.note("set clock-source - - " + source);
        apply_clock_source(source);
    }
    std::string getTimeSource() const override {
        const Lock lock(mutex);
        return time_source;
    }
    void setTimeSource(const std::string &source) override {
        const Lock lock(mutex);
        log.note("set time-source - - " + source);
        apply_time_source(source);
    }

    Names getStreamFormats(int, size_t) const override { return {SOAPY_SDR_CF32}; }

    Stream *setupStream(int direction, const std::string &format, const Channels &asked, const Kwargs &args) override {
        const Lock lock(mutex);
        const Channels channels = asked.empty() ? Channels{0} : asked;
        if (format != SOAPY_SDR_CF32) throw std::runtime_error("model: only CF32 is modelled");
        if (!streaming(direction).empty()) throw std::runtime_error("model: a stream is already open this way");
        if (channels.size() > hardware.channels ||
            *std::max_element(channels.begin(), channels.end()) >= hardware.channels)
            throw std::runtime_error("setupStream invalid channel selection");
        streaming(direction) = channels;
        try {
            publish();
            setup(direction, args);
        } catch (...) {
            streaming(direction).clear();
            throw;
        }
        publish();
        return direction == TX ? reinterpret_cast<Stream *>(&tx) : reinterpret_cast<Stream *>(&rx);
    }

    void closeStream(Stream *stream) override {
        Lock lock(mutex);
        if (direction_of(stream) == TX) close_tx(lock);
        else close_rx();
        streaming(direction_of(stream)).clear();
    }

    size_t getStreamMTU(Stream *stream) const override {
        const Lock lock(mutex);
        return mtu[direction_of(stream)];
    }

    int activateStream(Stream *stream, int flags, long long time, size_t count) override {
        Lock lock(mutex);
        if (count != 0) throw std::runtime_error("model: bursts of a given length are not modelled");
        return direction_of(stream) == TX ? activate_tx(lock, flags) : activate_rx(lock, flags, time);
    }

    int deactivateStream(Stream *stream, int, long long) override {
        Lock lock(mutex);
        if (direction_of(stream) == TX) deactivate_tx(lock);
        else deactivate_rx();
        return 0;
    }

    int readStream(Stream *stream, void *const *buffs, size_t count, int &flags, long long &time,
                   long timeout_us) override {
        if (direction_of(stream) != RX) return SOAPY_SDR_NOT_SUPPORTED;
        Lock lock(mutex);
        return read(lock, buffs, count, {flags, time, timeout_us});
    }

    int writeStream(Stream *stream, const void *const *buffs, size_t count, int &flags, long long time,
                    long timeout_us) override {
        if (direction_of(stream) != TX) return SOAPY_SDR_NOT_SUPPORTED;
        Lock lock(mutex);
        if (Faults::strikes(faults.underflow_at, written + count)) {
            tx.release_clock();
            sleep_until(lock, std::max(now(), tx.end_time()) + STARVATION);
        }
        if (!rx.running() && Faults::strikes(faults.unplug_at, written)) unplug();
        if (faults.unplugged) return write_unplugged(lock, count, timeout_us * MICROSECOND);
        const bool ends_burst = flags & SOAPY_SDR_END_BURST;
        const int result = write(lock, buffs, count, {flags, time, timeout_us});
        written += std::max(result, 0);
        // The host has no more to send, even where the driver ignores the flag.
        if (ends_burst && result == int(count)) tx.release_clock();
        return result;
    }

    int readStreamStatus(Stream *stream, size_t &mask, int &flags, long long &time, long timeout_us) override {
        Lock lock(mutex);
        return status(lock, direction_of(stream), mask, {flags, time, timeout_us});
    }

protected:
    // How long it takes to open a device and to start a stream. Assumed: real devices take longer to open.
    static constexpr Nanos OPENING = 40 * MILLISECOND, STARTING = 20 * MILLISECOND;

    // How long `underflow_at` leaves the queue dry. LimeSuite notices nothing under 100 ms.
    static constexpr Nanos STARVATION = 150 * MILLISECOND;

    virtual void apply_antenna(int, size_t, const std::string &) {}
    virtual void apply_gain(int direction, size_t channel, double gain) = 0;
    virtual void apply_element(int direction, size_t channel, const std::string &, double gain) {
        apply_gain(direction, channel, gain);
    }
    virtual void apply_oscillator(int direction, size_t channel, double frequency) = 0;
    virtual void apply_shift(int direction, size_t channel, double shift) { path(direction, channel).shift = shift; }
    // SoapySDR's Device::setFrequency adds OFFSET to the first component, and leaves it to the next to take it off
    // again. A driver with only an RF component is thus left off frequency.
    virtual void apply_frequency(int direction, size_t channel, double frequency, double offset) {
        apply_oscillator(direction, channel, frequency + offset);
    }
    virtual void apply_rate(int direction, size_t channel, double rate) = 0;
    virtual void apply_bandwidth(int direction, size_t channel, double bandwidth) {
        path(direction, channel).bandwidth = clip(side(direction).bandwidth, bandwidth);
    }
    virtual void apply_clock_source(const std::string &) {}
    virtual void apply_time_source(const std::string &) {}
    // The settings that the hardware has, where they differ from those that the driver reports.
    virtual Path in_force(int direction, size_t channel) const { return paths[direction][channel]; }
    // In dB, between the selected antenna port and the cable.
    virtual double coupling(int, const Path &) const { return 0; }

    // Sizes the queue of a new stream, whose channels and rate are already set.
    virtual void setup(int direction, const Kwargs &args) = 0;
    virtual int activate_rx(Lock &lock, int flags, long long time) = 0;
    virtual int activate_tx(Lock &lock, int flags) = 0;
    virtual void deactivate_rx() { rx.stop(); }
    virtual void deactivate_tx(Lock &lock) = 0;
    virtual void close_rx() { deactivate_rx(); }
    virtual void close_tx(Lock &lock) { deactivate_tx(lock); }
    virtual int read(Lock &lock, void *const *buffs, size_t count, Metadata meta) = 0;
    virtual int write(Lock &lock, const void *const *buffs, size_t count, Metadata meta) = 0;
    virtual int write_unplugged(Lock &lock, size_t, Nanos timeout) { return time_out(lock, timeout); }
    virtual int status(Lock &, int, size_t &, Metadata) { return SOAPY_SDR_NOT_SUPPORTED; }

    const Side &side(int direction) const { return hardware.side[direction]; }
    Path &path(int direction, size_t channel) { return paths[direction].at(channel); }
    Channels &streaming(int direction) { return direction == TX ? tx.channels : rx.channels; }

    Path get(int direction, size_t channel) const {
        const Lock lock(mutex);
        return paths[direction].at(channel);
    }

    // For chips whose converters all run from one clock.
    void set_all_rates(double rate) {
        for (auto &direction : paths)
            for (Path &each : direction) each.rate = rate;
    }

    // For chips with one synthesiser to a direction.
    void set_all_oscillators(int direction, double frequency) {
        for (Path &each : paths[direction]) each.oscillator = frequency;
    }

    // Puts the settings on the air.
    void publish() {
        for (int direction : {TX, RX}) {
            const Path lead = in_force(direction, streaming(direction).empty() ? 0 : streaming(direction)[0]);
            Tuning tuning{now(), cfo, {}};
            for (size_t channel = 0; channel < hardware.channels; ++channel) {
                const Path each = in_force(direction, channel);
                // A channel that was left at another rate than its stream's carries nothing of use.
                tuning.port[channel] = {each.oscillator + each.shift, each.oscillator,
                                        amplitude(each.gain - side(direction).reference_gain),
                                        each.rate == lead.rate ? amplitude(coupling(direction, each)) : 0, each.agc};
            }
            if (direction == TX) {
                tx.set_rate(lead.rate);
                tx.gain = lead.gain;
                air.slot(air.own).tuning.append(tuning);
            } else {
                rx.set_rate(lead.rate);
                rx.tuning.append(tuning);
            }
        }
    }

    Receiver::Reading receive(Lock &lock, void *const *buffs, size_t count, Nanos patience) {
        const Receiver::Reading reading = rx.read(lock, buffs, count, patience);
        if (reading.outcome == Receiver::Outcome::Unplugged) unplug();
        return reading;
    }

    void unplug() {
        if (!std::exchange(was_pulled, true)) std::ofstream(cable_file()) << now() + Nanos(faults.unplugged_for * SECOND);
        faults.unplugged = true;
        tx.abort();
    }

    static int time_out(Lock &lock, Nanos timeout) {
        sleep_for(lock, timeout);
        return SOAPY_SDR_TIMEOUT;
    }

    // Calls `poll` every millisecond until it returns something other than a timeout, or `timeout` has passed.
    template <class Poll> static int poll_for(Lock &lock, Nanos timeout, Poll poll) {
        const Nanos deadline = now() + timeout;
        for (;;) {
            const int result = poll();
            if (result != SOAPY_SDR_TIMEOUT || now() >= deadline) return result;
            sleep_until(lock, std::min(deadline, now() + MILLISECOND));
        }
    }

    const Hardware hardware;
    Faults faults;
    const double cfo;
    Air air;
    EventLog log;
    Transmitter tx;
    Receiver rx;
    mutable std::mutex mutex;
    std::vector<Path> paths[2];
    size_t mtu[2] = {};
    std::string clock_source, time_source;

private:
    int direction_of(const Stream *stream) const { return stream == reinterpret_cast<const Stream *>(&tx) ? TX : RX; }

    // It holds the time at which the device is plugged in again.
    std::string cable_file() const { return "model-unplugged-" + std::to_string(air.own); }

    // Logs the value that was asked for, whatever the driver makes of it.
    template <class Apply>
    void change(const std::string &what, int direction, size_t channel, const std::string &value, Apply apply) {
        const Lock lock(mutex);
        log.note("set " + what + (direction == TX ? " tx " : " rx ") + text(channel) + ' ' + value);
        apply();
        publish();
    }

    Index written = 0;
    bool was_pulled = false;
};

}  // namespace model
