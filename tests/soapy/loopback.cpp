// A SoapySDR device, `driver=loopback`, whose two transmitters reach its two receivers through a fixed matrix.
//
// `log=FILE` notes when the transmitter goes on and off, and `unplug=N` makes reads fail after N samples.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Errors.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <complex>
#include <condition_variable>
#include <deque>
#include <fstream>
#include <mutex>

using Sample = std::complex<float>;
using SoapySDR::Kwargs;
using SoapySDR::Stream;

class Loopback : public SoapySDR::Device {
    static constexpr size_t ROOM = 1 << 16;
    std::string log;
    size_t left, widths[2] = {0, 0};
    double rate = 0, frequency = 0;
    bool sending = false;
    std::deque<std::array<Sample, 2>> air;
    std::mutex mutex;
    std::condition_variable changed;

    int turn(Stream *stream, bool on) {
        if (stream != reinterpret_cast<Stream *>(&widths[SOAPY_SDR_TX])) return 0;
        std::lock_guard lock(mutex);
        sending = on;
        std::ofstream(log, std::ios::app) << (on ? "on\n" : "off\n");
        return 0;
    }

public:
    explicit Loopback(Kwargs args) : log(args["log"]), left(args.count("unplug") ? std::stoul(args["unplug"]) : SIZE_MAX) {}

    size_t getNumChannels(int) const override { return 2; }
    bool getFullDuplex(int, size_t) const override { return true; }
    // Its clock has whole megahertz only.
    void setSampleRate(int, size_t, double wanted) override { rate = 1e6 * std::round(wanted / 1e6); }
    double getSampleRate(int, size_t) const override { return rate; }
    void setFrequency(int, size_t, double wanted, const Kwargs &) override { frequency = std::min(wanted, 6e9); }
    double getFrequency(int, size_t) const override { return frequency; }
    void setGain(int, size_t, double) override {}

    Stream *setupStream(int direction, const std::string &, const std::vector<size_t> &channels, const Kwargs &) override {
        widths[direction] = channels.size();
        return reinterpret_cast<Stream *>(&widths[direction]);
    }
    int activateStream(Stream *stream, int, long long, size_t) override { return turn(stream, true); }
    int deactivateStream(Stream *stream, int, long long) override { return turn(stream, false); }

    int writeStream(Stream *, const void *const *buffers, size_t count, int &, long long, long timeout) override {
        std::unique_lock lock(mutex);
        if (!changed.wait_for(lock, std::chrono::microseconds(timeout), [&] { return air.size() < ROOM; })) return SOAPY_SDR_TIMEOUT;
        count = std::min<size_t>(count, 5000);
        const auto antennas = reinterpret_cast<const Sample *const *>(buffers);
        for (size_t k = 0; k < count; k++) {
            const Sample a = antennas[0][k], b = widths[SOAPY_SDR_TX] > 1 ? antennas[1][k] : Sample();
            air.push_back({0.8f * a + Sample(0, 0.3f) * b, -0.2f * a + 0.5f * b});
        }
        changed.notify_all();
        return count;
    }

    int readStream(Stream *, void *const *buffers, size_t count, int &, long long &, long timeout) override {
        std::unique_lock lock(mutex);
        if (left == 0) return SOAPY_SDR_STREAM_ERROR;
        if (!changed.wait_for(lock, std::chrono::microseconds(timeout), [&] { return !air.empty(); })) return SOAPY_SDR_TIMEOUT;
        count = std::min({count, air.size(), left, size_t(3000)});
        for (size_t k = 0; k < count; k++, air.pop_front())
            for (size_t r = 0; r < widths[SOAPY_SDR_RX]; r++) static_cast<Sample *>(buffers[r])[k] = air.front()[r];
        left -= count;
        changed.notify_all();
        return count;
    }
};

static SoapySDR::Registry registry(
    "loopback", [](const Kwargs &) { return SoapySDR::KwargsList{{{"driver", "loopback"}}}; },
    [](const Kwargs &args) -> SoapySDR::Device * { return new Loopback(args); }, SOAPY_SDR_ABI_VERSION);
