// A HackRF One as its USB port shows it, after usb_api_transceiver.c of its firmware.
//
// It takes the kernel's USB request blocks (URBs), and a thread of its own completes them in real time.
#pragma once

#include <linux/usbdevice_fs.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>

#include <condition_variable>
#include <thread>

#include "radio.hpp"

namespace model::hackrf {

using Urb = usbdevfs_urb;

class Firmware : private Radio {
public:
    // Throws if the device is open in another process, or unplugged.
    Firmware(size_t unit, const Kwargs &args)
        : Radio(describe(), HACKRF + unit, args, "busy"), unit(unit), doorbell(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
        tx.channels = rx.channels = {0};
        rx.packet = USB_BLOCK;
        publish();
        show_readiness();
        worker = std::thread([this] { work(); });
    }

    ~Firmware() override {
        {
            const Lock lock(mutex);
            is_closing = true;
        }
        submitted.notify_all();
        worker.join();
        close(doorbell);
    }

    const size_t unit;
    // It is writable while a URB can be reaped, as a file of usbfs is.
    const int doorbell;

    // These return 0 or minus an errno, as the kernel's ioctls do.
    int configure() const {
        const Lock lock(mutex);
        return faults.unplugged ? -ENODEV : 0;
    }

    int submit(Urb *urb) {
        const Lock lock(mutex);
        if (faults.unplugged) return -ENODEV;
        urb->actual_length = 0;
        if (urb->type == USBDEVFS_URB_TYPE_CONTROL) controls.push_back({urb, host_time() + CONTROL_LATENCY});
        else if (urb->endpoint == RX_ENDPOINT) reads.push_back(urb);
        else writes.push_back({urb, NEVER});
        queue_writes();
        submitted.notify_all();
        return 0;
    }

    int discard(Urb *urb) {
        const Lock lock(mutex);
        const size_t before = reads.size() + writes.size() + controls.size();
        reads.erase(std::remove(reads.begin(), reads.end(), urb), reads.end());
        for (auto *queue : {&writes, &controls}) {
            const auto is_it = [urb](const Pending &each) { return each.urb == urb; };
            queue->erase(std::remove_if(queue->begin(), queue->end(), is_it), queue->end());
        }
        if (reads.size() + writes.size() + controls.size() == before) return -EINVAL;
        complete(urb, -ENOENT);
        return 0;
    }

    int reap(Urb **urb) {
        const Lock lock(mutex);
        if (completed.empty()) return faults.unplugged ? -ENODEV : -EAGAIN;
        *urb = completed.front();
        completed.pop_front();
        show_readiness();
        return 0;
    }

private:
    static constexpr unsigned char RX_ENDPOINT = 0x81;
    // In samples: the firmware's sample buffer of 32 KiB, and the half of it that USB moves at once.
    static constexpr Index DEVICE_BUFFER = 16384, USB_BLOCK = 8192;
    // Two microframes. Assumed.
    static constexpr Nanos CONTROL_LATENCY = 250 * MICROSECOND;
    static constexpr int AMP = 14;

    // hackrf_vendor_request in hackrf.c, and transceiver_mode_t.
    enum Request {
        SET_MODE = 1, SET_RATE = 6, SET_BANDWIDTH = 7, BOARD_ID = 14, VERSION = 15, SET_FREQUENCY = 16, SET_AMP = 17,
        SERIAL = 18, SET_LNA = 19, SET_VGA = 20, SET_TX_VGA = 21, SET_BIAS_TEE = 23
    };
    enum Mode { OFF = 0, RECEIVE = 1, TRANSMIT = 2 };

    struct Pending {
        Urb *urb;
        Nanos due;
    };

    // The reference gains are those of the model under SoapyHackRF. The driver rounds floats to bytes itself.
    static Hardware describe() {
        const Range none(0, 0);
        const Path boot{"", 0, 0, 10e6};
        return {"hackrf-usb", "", "", 1, {8, false},
                {{{}, {}, none, none, none, none, 26, boot}, {{}, {}, none, none, none, none, 52, boot}}};
    }

    // The two directions share the amplifier's switch.
    Path in_force(int direction, size_t) const override {
        Path settings = paths[direction][0];
        settings.gain = amp + (direction == TX ? tx_vga : lna + vga);
        return settings;
    }

    // Control requests are answered also while the models' clock waits for a late host.
    static Nanos host_time() { return std::chrono::nanoseconds(std::chrono::steady_clock::now().time_since_epoch()).count(); }

    void show_readiness() {
        uint64_t count = 0;
        const uint64_t full = 0xfffffffffffffffe;
        if (completed.empty() && !faults.unplugged) std::ignore = ::write(doorbell, &full, sizeof full);
        else std::ignore = ::read(doorbell, &count, sizeof count);
    }

    void complete(Urb *urb, int status) {
        urb->status = status;
        completed.push_back(urb);
        show_readiness();
    }

    void work() {
        Lock lock(mutex);
        while (!is_closing) {
            if (!controls.empty() && controls.front().due <= host_time()) answer();
            if (mode == RECEIVE) fill_reads(lock);
            for (; !writes.empty() && writes.front().due <= now(); writes.pop_front()) {
                writes.front().urb->actual_length = writes.front().urb->buffer_length;
                complete(writes.front().urb, 0);
            }
            if (faults.unplugged) fail_all();
            Nanos pause = mode == RECEIVE ? MILLISECOND / 2 : 20 * MILLISECOND;
            if (!writes.empty()) pause = std::min(pause, writes.front().due - now());
            if (!controls.empty()) pause = std::min(pause, controls.front().due - host_time());
            submitted.wait_for(lock, std::chrono::nanoseconds(std::max(pause, 50 * MICROSECOND)));
        }
    }

    void fail_all() {
        for (Urb *urb : std::exchange(reads, {})) complete(urb, -ESHUTDOWN);
        for (auto *queue : {&writes, &controls})
            for (const Pending &each : std::exchange(*queue, {})) complete(each.urb, -ESHUTDOWN);
        show_readiness();
    }

    // A control URB's buffer begins with the setup packet.
    void answer() {
        Urb *urb = controls.front().urb;
        controls.pop_front();
        auto *setup = static_cast<unsigned char *>(urb->buffer), *data = setup + 8;
        const int value = setup[2] | setup[3] << 8, index = setup[4] | setup[5] << 8;
        uint32_t words[6] = {0xa000cb3c, 0x00584761, 0, 0, 0xa06063c8, uint32_t(0x234e0001 + unit)};
        const auto reply = [&](const void *bytes, size_t count) { std::memcpy(data, bytes, urb->actual_length = count); };
        // The firmware answers 1 for a gain that it has set, and 0 for one that it refuses.
        const auto set_gain = [&](int &stage, int highest, int step) {
            const unsigned char is_taken = index <= highest && index % step == 0;
            stage = is_taken ? index : stage;
            reply(&is_taken, 1);
        };
        if (!(setup[0] & 0x80)) std::memcpy(words, data, urb->actual_length = std::min(8, urb->buffer_length - 8));
        switch (setup[1]) {
        case SET_MODE: set_mode(Mode(value)); break;
        case SET_RATE: set_all_rates(double(words[0]) / words[1]); break;
        case SET_FREQUENCY:
            for (int direction : {TX, RX}) set_all_oscillators(direction, words[0] * 1e6 + words[1]);
            break;
        case SET_AMP: amp = value ? AMP : 0; break;
        case SET_LNA: set_gain(lna, 40, 8); break;
        case SET_VGA: set_gain(vga, 62, 2); break;
        case SET_TX_VGA: set_gain(tx_vga, 47, 1); break;
        case BOARD_ID: reply("\x02", 1); break;
        case VERSION: reply("2024.02.1", 9); break;
        case SERIAL: reply(words, sizeof words); break;
        case SET_BANDWIDTH:
        case SET_BIAS_TEE: break;
        default: return complete(urb, -EPIPE);
        }
        publish();
        complete(urb, 0);
    }

    // request_transceiver_mode flushes both endpoints, and transceiver_shutdown drops the sample buffer. A URB that is
    // partly filled stays so.
    void set_mode(Mode wanted) {
        tx.abort();
        rx.stop();
        mode = wanted;
        ready_at = now() + STARTING;
        is_streaming = false;
        if (mode == RECEIVE) rx.start(ready_at);
    }

    // Samples that find no URB and no room in the device are lost without a word.
    void fill_reads(Lock &lock) {
        while (!reads.empty() && mode == RECEIVE && rx.arrived() > rx.next()) {
            rx.depth = DEVICE_BUFFER + room_when_last_filled;
            Urb *urb = reads.front();
            samples.resize(std::min<Index>((urb->buffer_length - urb->actual_length) / 2, rx.arrived() - rx.next()));
            void *buffer = samples.data();
            const Receiver::Reading reading = receive(lock, &buffer, samples.size(), 0);
            // The device was unlocked meanwhile, so the URB may have been discarded.
            if (faults.unplugged || reads.empty() || reads.front() != urb) break;
            auto *bytes = static_cast<int8_t *>(urb->buffer) + urb->actual_length;
            const float *parts = reinterpret_cast<const float *>(samples.data());
            for (int k = 0; k < 2 * reading.count; ++k) bytes[k] = int8_t(int(parts[k] * 127 + 128.5f) - 128);
            urb->actual_length += 2 * reading.count;
            const bool is_corrupt = reading.outcome == Receiver::Outcome::Corrupt;
            if (urb->actual_length < urb->buffer_length && !is_corrupt) continue;
            reads.pop_front();
            complete(urb, is_corrupt ? -EPROTO : 0);
        }
        room_when_last_filled = 0;
        for (const Urb *urb : reads) room_when_last_filled += (urb->buffer_length - urb->actual_length) / 2;
    }

    // tx_mode fills its sample buffer before it starts. A URB completes once its last sample has room in that buffer.
    void queue_writes() {
        if (mode != TRANSMIT) return;
        for (Pending &write : writes) {
            if (write.due != NEVER) continue;
            const auto *bytes = static_cast<const int8_t *>(write.urb->buffer);
            outgoing.resize(write.urb->buffer_length / 2);
            for (size_t k = 0; k < outgoing.size(); ++k) outgoing[k] = Sample(bytes[2 * k], bytes[2 * k + 1]) / 127.0f;
            const void *buffer = outgoing.data();
            tx.hold(&buffer, 0, outgoing.size());
            written += outgoing.size();
            if (Faults::strikes(faults.unplug_at, written)) return unplug();
            write.due = std::max(now(), ready_at);
            if (!is_streaming && Index(tx.held()) < DEVICE_BUFFER) continue;
            const Transmitter::Present present(tx);
            Index start = std::max(tx.next_start(present), index_at(ready_at, tx.sample_rate()));
            if (Faults::strikes(faults.underflow_at, written)) start += index_at(STARVATION, tx.sample_rate());
            tx.continue_at(start);
            is_streaming = true;
            // hackrf-nusb ends a burst with one buffer of zeros, and the air does not wait for a host that has done so.
            const auto is_zero = [](Sample sample) { return sample == Sample(); };
            if (outgoing.size() == DEVICE_BUFFER && std::all_of(outgoing.begin(), outgoing.end(), is_zero)) tx.release_clock();
            write.due = time_of(tx.end() - DEVICE_BUFFER, tx.sample_rate());
        }
    }

    // SoapySDR's interface is not used.
    void apply_gain(int, size_t, double) override {}
    void apply_oscillator(int, size_t, double) override {}
    void apply_rate(int, size_t, double) override {}
    void setup(int, const Kwargs &) override {}
    int activate_rx(Lock &, int, long long) override { return SOAPY_SDR_NOT_SUPPORTED; }
    int activate_tx(Lock &, int) override { return SOAPY_SDR_NOT_SUPPORTED; }
    void deactivate_tx(Lock &) override {}
    int read(Lock &, void *const *, size_t, Metadata) override { return SOAPY_SDR_NOT_SUPPORTED; }
    int write(Lock &, const void *const *, size_t, Metadata) override { return SOAPY_SDR_NOT_SUPPORTED; }

    Mode mode = OFF;
    // When the latest change of mode is complete, and whether the transmitter has filled its buffer since.
    Nanos ready_at = 0;
    bool is_streaming = false, is_closing = false;
    int amp = 0, lna = 0, vga = 0, tx_vga = 0;
    Index written = 0, room_when_last_filled = 0;
    std::deque<Urb *> reads, completed;
    std::deque<Pending> writes, controls;
    std::vector<Sample> samples, outgoing;
    std::condition_variable submitted;
    std::thread worker;
};

}  // namespace model::hackrf
