//! A folder in which the models hear each other, and no real driver can load.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, bounded};
use serde_json::Value;

use crate::common::{Folder, Output};

/// One kind of radio, with settings at which its link is clean.
#[derive(Clone, Copy, Debug)]
pub struct Model {
    /// The device string, with `#` for the 1 or 2 that tells two of them apart.
    pub address: &'static str,
    pub antennas: usize,
    pub tx_gain: u32,
    pub rx_gain: u32,
    pub sample_rate: f64,
}

const fn model(address: &'static str, antennas: usize, [tx_gain, rx_gain]: [u32; 2], sample_rate: f64) -> Model {
    Model { address, antennas, tx_gain, rx_gain, sample_rate }
}

pub const B210: Model = model("uhd,serial=31A000#", 2, [40, 30], 500e3);
pub const N210: Model = model("uhd,serial=F4000#", 1, [15, 15], 500e3);
pub const X310: Model = model("uhd,serial=32B000#", 2, [15, 15], 500e3);
pub const LIME: Model = model("lime,serial=0009060B00471B0#", 2, [26, 24], 500e3);
pub const HACKRF: Model = model("hackrf,serial=0000000000000000a06063c8234e000#", 1, [30, 58], 2e6);
pub const PLUTO: Model = model("plutosdr,uri=usb:1.#.5", 1, [45, 36], 125e3);
pub const BLADERF: Model = model("bladerf,serial=b1ade00000000000000000000000000#", 2, [21, 22], 600e3);
/// It is not reached through SoapySDR. Its model lies under Linux's USB interface.
pub const BUILT_IN_HACKRF: Model = model("serial=234e000#", 1, [26, 52], 2e6);
pub const MODELS: [Model; 8] = [B210, N210, X310, LIME, HACKRF, PLUTO, BLADERF, BUILT_IN_HACKRF];

/// How the device strings of the built-in driver begin.
const BUILT_IN: &str = "driver=hackrf,";

impl Model {
    pub fn device(&self, number: u8) -> String {
        let driver = if self.address == BUILT_IN_HACKRF.address { BUILT_IN } else { "driver=soapy,soapy_driver=" };
        format!("{driver}{}", self.address.replace('#', &number.to_string()))
    }

    pub fn is_full_duplex(&self) -> bool {
        ![HACKRF.address, BUILT_IN_HACKRF.address].contains(&self.address)
    }

    /// `run usrp` with all but the ends.
    fn run(&self) -> String {
        let Self { antennas, tx_gain, rx_gain, sample_rate, .. } = self;
        let settings = format!(
            "link.tx={antennas} link.rx={antennas} radio.frequency=915e6 radio.sample_rate={sample_rate} radio.tx_gain={tx_gain} radio.rx_gain={rx_gain}"
        );
        format!("run usrp --json{}", sets(&settings))
    }

    /// Both ends on the first device, whose string has `faults` added.
    pub fn looped(&self, faults: &str, settings: &str) -> String {
        self.station(1, faults, settings)
    }

    /// The same on the device with this number.
    pub fn station(&self, number: u8, faults: &str, settings: &str) -> String {
        let device = self.device(number) + faults;
        self.run() + &sets(&format!("radio.transmit={device} radio.receive={device} {settings}"))
    }

    pub fn transmitting(&self, faults: &str, settings: &str) -> String {
        self.run() + &sets(&format!("radio.transmit={}{faults} {settings}", self.device(1)))
    }

    pub fn receiving(&self, faults: &str, settings: &str) -> String {
        self.run() + &sets(&format!("radio.receive={}{faults} {settings}", self.device(2)))
    }
}

/// Words with `=` become settings, and the others stay as they are.
pub fn sets(words: &str) -> String {
    words
        .split_whitespace()
        .map(|word| if word.contains('=') { format!(" --set {word}") } else { format!(" {word}") })
        .collect()
}

/// Builds a library from a file of `tests/soapy`, in a folder of its own.
fn library(name: &str, flags: &[&str]) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("soapy-{name}"));
    std::fs::create_dir_all(&folder).unwrap();
    // Another process may have the library loaded, so it is replaced in one step.
    let fresh = folder.with_extension(std::process::id().to_string());
    let source = format!("{}/tests/soapy/{name}.cpp", env!("CARGO_MANIFEST_DIR"));
    let usual = ["-std=c++17", "-O2", "-shared", "-fPIC", "-pthread", &source, "-lSoapySDR", "-o"];
    assert!(Command::new("g++").args(flags).args(usual).arg(&fresh).status().unwrap().success());
    let library = folder.join(format!("lib{name}.so"));
    std::fs::rename(fresh, &library).unwrap();
    library
}

/// The folder of the SoapySDR module, and the library that stands for USB. Each is built once.
static MODULES: LazyLock<PathBuf> = LazyLock::new(|| library("models", &[]).parent().unwrap().to_owned());
static USB: LazyLock<PathBuf> = LazyLock::new(|| library("usbfs", &["-fvisibility=hidden"]));

/// The seconds for which the models wait for a late host, so that a busy machine loses no samples. It is less than the
/// time after which pairwave takes a radio for unplugged.
const PATIENCE: &str = "1.5";

pub struct Bench(pub Folder);

impl Bench {
    pub fn new() -> Self {
        Self(Folder::new())
    }

    pub fn start(&self, line: &str) -> Child {
        self.start_under(&[], line)
    }

    /// The same through a program that runs another, whose name and arguments go first.
    pub fn start_under(&self, wrapper: &[&str], line: &str) -> Child {
        let direct = self.0.command(line);
        let mut words = wrapper.iter().map(OsStr::new).chain([direct.get_program()]).chain(direct.get_args());
        let mut command = Command::new(words.next().unwrap());
        command.args(words).current_dir(self.0.path(""));
        // No other module is loaded, so no real radio is touched.
        command.env("SOAPY_SDR_PLUGIN_PATH", &*MODULES).env("SOAPY_SDR_ROOT", &*MODULES);
        if line.contains(BUILT_IN) {
            command.env("LD_PRELOAD", &*USB);
        }
        command.env("PAIRWAVE_MODEL_PATIENCE", PATIENCE);
        command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    pub fn run(&self, line: &str) -> Output {
        finish(self.start(line))
    }

    /// Starts the receiver, and once it runs the transmitter. It gives their outputs in that order.
    pub fn run_pair(&self, receiving: &str, transmitting: &str) -> [Output; 2] {
        let port = std::net::UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let feedback = format!(" --set radio.feedback={port}");
        let mut receiver = self.start(&(receiving.to_owned() + &feedback));
        self.wait_for("rx-on", &mut receiver);
        let sent = self.run(&(transmitting.to_owned() + &feedback));
        [finish(receiver), sent]
    }

    /// What the models have logged, by rising time, each with its milliseconds.
    pub fn log(&self) -> Vec<(u64, String)> {
        let text = std::fs::read_to_string(self.0.path("model-log")).unwrap_or_default();
        let entry = |line: &str| {
            let mut words = line.splitn(3, ' ');
            Some((words.next()?.parse::<f64>().ok()? as u64, words.nth(1)?.to_owned()))
        };
        let mut entries: Vec<_> = text.lines().filter_map(entry).collect();
        entries.sort_by_key(|entry| entry.0);
        entries
    }

    /// The times of the events that begin so.
    pub fn times(&self, event: &str) -> Vec<u64> {
        self.log().into_iter().filter(|entry| entry.1.starts_with(event)).map(|entry| entry.0).collect()
    }

    pub fn wait_for(&self, event: &str, child: &mut Child) {
        while self.times(event).is_empty() && child.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_millis(10));
        }
    }
}

impl Drop for Bench {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("the models logged {:?}", self.log());
        }
    }
}

pub fn finish(child: Child) -> Output {
    child.wait_with_output().unwrap().into()
}

pub fn signal(child: &Child, name: &str) {
    assert!(Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status().unwrap().success());
}

/// The report of a run, whatever its exit status.
pub fn report(output: &Output) -> Value {
    serde_json::from_str(&output.stdout).unwrap_or_else(|_| panic!("{}", output.stderr))
}

/// Cases that run at once, in all tests together. They mostly wait, but more would starve each other on a slow machine.
const MAX_AT_ONCE: usize = 3;

/// Each running case holds a place in this queue.
static PLACES: LazyLock<(Sender<()>, Receiver<()>)> = LazyLock::new(|| bounded(MAX_AT_ONCE));

struct Place;

impl Place {
    fn take() -> Self {
        PLACES.0.send(()).unwrap();
        Self
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        PLACES.1.recv().unwrap();
    }
}

/// Runs a test while no other case runs.
pub fn alone(test: impl FnOnce()) {
    let _places = [(); MAX_AT_ONCE].map(|()| Place::take());
    test();
}

/// Runs a test on each of some models, a few at once.
pub fn on_each<T: Copy + Send>(cases: impl IntoIterator<Item = T>, test: impl Fn(T) + Sync) {
    std::thread::scope(|scope| {
        for case in cases {
            let test = &test;
            scope.spawn(move || {
                let _place = Place::take();
                test(case);
            });
        }
    });
}
