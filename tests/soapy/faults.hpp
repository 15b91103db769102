// The device arguments that make a model misbehave.
#pragma once

#include <SoapySDR/Types.hpp>

#include "time.hpp"

namespace model {

inline double number(const SoapySDR::Kwargs &args, const std::string &key, double fallback) {
    return args.count(key) ? std::stod(args.at(key)) : fallback;
}

inline std::string word(const SoapySDR::Kwargs &args, const std::string &key, const std::string &fallback) {
    return args.count(key) ? args.at(key) : fallback;
}

struct Faults {
    explicit Faults(const SoapySDR::Kwargs &args)
        : underflow_at(count(args, "underflow_at")), overflow_at(count(args, "overflow_at")),
          corrupt_at(count(args, "corrupt_at")), unplug_at(count(args, "unplug_at")),
          unplugged_for(number(args, "unplugged_for", 0)), usb_rate(number(args, "usb_rate", INFINITY)),
          no_reference(number(args, "no_reference", 0) != 0) {}

    // Counts of samples on one channel. Each becomes NEVER once its fault has struck.
    Index underflow_at, overflow_at, corrupt_at, unplug_at;
    const double unplugged_for, usb_rate;
    const bool no_reference;
    bool unplugged = false;

    // True once, when `samples` has reached `threshold`.
    static bool strikes(Index &threshold, Index samples) {
        if (samples < threshold) return false;
        threshold = NEVER;
        return true;
    }

private:
    static Index count(const SoapySDR::Kwargs &args, const std::string &key) {
        return args.count(key) ? Index(std::stod(args.at(key))) : NEVER;
    }
};

}  // namespace model
