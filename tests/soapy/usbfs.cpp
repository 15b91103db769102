// A library for LD_PRELOAD that gives a process two modelled HackRFs on Linux's USB interface. See README.md.
//
// Seify, hackrf-nusb and nusb then run unchanged. nusb lists devices in sysfs through the C library, so those calls are
// replaced. It makes its other system calls directly, so a seccomp filter turns them into signals that are answered here.
#include <dirent.h>
#include <dlfcn.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <sys/epoll.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <ucontext.h>

#include <climits>
#include <filesystem>
#include <map>
#include <memory>

#include "hackrf_firmware.hpp"

namespace model::usbfs {

constexpr std::string_view SYSFS = "/sys/bus/usb/devices", NODES = "/dev/bus/usb/001/00";

// usb_descriptor.c: the device, and its one configuration with one interface and two bulk endpoints.
constexpr unsigned char DESCRIPTORS[] = {18, 1, 0x00, 2, 0, 0, 0, 64, 0x50, 0x1d, 0x89, 0x60, 0x08, 1, 1, 2, 4, 1,
                                         9, 2, 32, 0, 1, 1, 3, 0x80, 250,
                                         9, 4, 0, 0, 2, 0xff, 0xff, 0xff, 0,
                                         7, 5, 0x81, 2, 0, 2, 0,
                                         7, 5, 0x02, 2, 0, 2, 0};

std::string serial(size_t unit) { return "0000000000000000a06063c8234e000" + text(unit + 1); }

// The folder that stands for sysfs.
std::string sysfs() {
    static const std::string folder = [] {
        const std::string folder = "model-usb-" + std::to_string(getpid());
        for (size_t unit = 0; unit < DEVICES; ++unit) {
            const std::string device = folder + "/1-" + text(unit + 1) + '/';
            std::filesystem::create_directories(device);
            const Kwargs attributes = {
                {"busnum", "1"}, {"devnum", text(unit + 1)}, {"devpath", text(unit + 1)}, {"idVendor", "1d50"},
                {"idProduct", "6089"}, {"bcdDevice", "0108"}, {"version", " 2.00"}, {"bDeviceClass", "00"},
                {"bDeviceSubClass", "00"}, {"bDeviceProtocol", "00"}, {"speed", "480"}, {"product", "HackRF One"},
                {"serial", serial(unit)}, {"bConfigurationValue", "1"}};
            for (const auto &[name, value] : attributes) std::ofstream(device + name) << value << '\n';
        }
        return folder;
    }();
    return folder;
}

std::string redirected(const char *path) {
    return std::string_view(path).substr(0, SYSFS.size()) == SYSFS ? sysfs() + (path + SYSFS.size()) : path;
}

// USB has no device arguments, so the faults are read from the device string on the process's command line.
Kwargs faults_of(size_t unit) {
    std::ifstream words("/proc/self/cmdline");
    for (std::string word; std::getline(words, word, '\0');) {
        const size_t start = word.find("driver=hackrf,");
        if (start == std::string::npos) continue;
        const Kwargs args = SoapySDR::KwargsFromString(word.substr(start));
        if (model::word(args, "serial", "1").back() == serial(unit).back()) return args;
    }
    return {};
}

// The open devices, by file descriptor. They are never destroyed at exit, when their threads may still run.
struct Open {
    std::mutex mutex;
    std::map<int, std::shared_ptr<hackrf::Firmware>> devices;
};
Open &opened = *new Open;

std::shared_ptr<hackrf::Firmware> device_at(int file) {
    const Lock lock(opened.mutex);
    const auto found = opened.devices.find(file);
    return found == opened.devices.end() ? nullptr : found->second;
}

// The filter lets a call pass that has this as its sixth argument.
constexpr uint32_t PASS = 0x70617373;

long pass_on(long number, const long *args) {
    const long result = syscall(number, args[0], args[1], args[2], args[3], 0, PASS);
    return result < 0 ? -errno : result;
}

// The file first holds the descriptors, which nusb reads. The kernel would report a busy device only at the claim.
long open_node(size_t unit) try {
    auto device = std::make_shared<hackrf::Firmware>(unit, faults_of(unit));
    const int file = memfd_create("usbfs", MFD_CLOEXEC);
    if (write(file, DESCRIPTORS, sizeof DESCRIPTORS) < 0) return -errno;
    const Lock lock(opened.mutex);
    opened.devices[file] = device;
    return file;
} catch (const std::runtime_error &error) {
    return error.what() == std::string("busy") ? -EBUSY : -ENOENT;
}

long control(hackrf::Firmware &device, unsigned request, void *argument) {
    switch (request) {
    case USBDEVFS_SUBMITURB: return device.submit(static_cast<hackrf::Urb *>(argument));
    case USBDEVFS_DISCARDURB: return device.discard(static_cast<hackrf::Urb *>(argument));
    case USBDEVFS_REAPURBNDELAY: return device.reap(static_cast<hackrf::Urb **>(argument));
    default: return device.configure();
    }
}

long answer(long number, const long *args) {
    if (number == SYS_ioctl) {
        const auto device = device_at(args[0]);
        return device ? control(*device, args[1], reinterpret_cast<void *>(args[2])) : pass_on(number, args);
    }
    if (number == SYS_epoll_ctl) {
        // nusb has read the descriptors, and now wants the file to say when a URB has completed.
        if (const auto device = device_at(args[2]); device && args[1] == EPOLL_CTL_ADD)
            dup3(device->doorbell, args[2], O_CLOEXEC);
        return pass_on(number, args);
    }
    const std::string_view path = reinterpret_cast<const char *>(args[number == SYS_openat]);
    return path.substr(0, NODES.size()) == NODES ? open_node(path.back() - '1') : pass_on(number, args);
}

void on_trap(int, siginfo_t *info, void *context) {
    const int saved = errno;
    mcontext_t &registers = static_cast<ucontext_t *>(context)->uc_mcontext;
#ifdef __x86_64__
    const long args[] = {registers.gregs[REG_RDI], registers.gregs[REG_RSI], registers.gregs[REG_RDX], registers.gregs[REG_R10]};
    registers.gregs[REG_RAX] = answer(info->si_syscall, args);
#else
    registers.regs[0] = answer(info->si_syscall, reinterpret_cast<const long *>(registers.regs));
#endif
    errno = saved;
}

// It traps epoll_ctl, the ioctls of usbfs, and each open with just the flags that nusb gives.
bool install() {
    struct sigaction action {};
    action.sa_sigaction = on_trap;
    action.sa_flags = SA_SIGINFO | SA_NODEFER;
    sigaction(SIGSYS, &action, nullptr);
#ifdef SYS_open
    constexpr uint32_t OPEN = SYS_open, FLAGS = 1;
#else
    constexpr uint32_t OPEN = SYS_openat, FLAGS = 2;
#endif
    const auto load = [](size_t offset) { return sock_filter BPF_STMT(BPF_LD | BPF_W | BPF_ABS, uint32_t(offset)); };
    const auto argument = [&](size_t index) { return load(offsetof(seccomp_data, args) + 8 * index); };
    // A jump passes over so many instructions if the values are equal, and so many if they are not.
    const auto jump = [](uint32_t value, uint8_t equal, uint8_t other) {
        return sock_filter BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, equal, other);
    };
    sock_filter filter[] = {
        argument(5), jump(PASS, 11, 0),
        load(offsetof(seccomp_data, nr)), jump(SYS_epoll_ctl, 8, 0), jump(SYS_ioctl, 4, 0), jump(OPEN, 0, 7),
        argument(FLAGS), BPF_STMT(BPF_ALU | BPF_AND | BPF_K, O_ACCMODE | O_CLOEXEC | O_CREAT), jump(O_RDWR | O_CLOEXEC, 3, 4),
        argument(1), BPF_STMT(BPF_ALU | BPF_AND | BPF_K, 0xff00), jump('U' << 8, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_TRAP),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    const sock_fprog program{sizeof filter / sizeof *filter, filter};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 || prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) != 0) {
        std::perror("model: cannot filter system calls");
        _exit(1);
    }
    return true;
}

const bool is_installed = install();

template <class Function> Function *next(const char *name) { return reinterpret_cast<Function *>(dlsym(RTLD_NEXT, name)); }

}  // namespace model::usbfs

#pragma GCC visibility push(default)
extern "C" {

DIR *opendir(const char *path) {
    return model::usbfs::next<DIR *(const char *)>("opendir")(model::usbfs::redirected(path).c_str());
}

char *realpath(const char *path, char *resolved) {
    // The oldest version of this function, which dlsym may find, does not allocate.
    char *buffer = resolved ? resolved : static_cast<char *>(std::malloc(PATH_MAX));
    char *result = model::usbfs::next<char *(const char *, char *)>("realpath")(model::usbfs::redirected(path).c_str(), buffer);
    if (!result && !resolved) std::free(buffer);
    return result;
}

int close(int file) {
    using namespace model::usbfs;
    // Other libraries close files before this one has been set up.
    if (const auto device = is_installed ? device_at(file) : nullptr) {
        const model::Lock lock(opened.mutex);
        opened.devices.erase(file);
    }
    return syscall(SYS_close, file);
}
}
#pragma GCC visibility pop
