//! The real SoapySDR path, on the loopback module of `tests/soapy`. It needs g++.

use std::process::{Command, Stdio};

use crate::common::*;

struct Bench(Folder);

impl Bench {
    fn new() -> Self {
        let (folder, source) = (Folder::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/tests/soapy/loopback.cpp"));
        let flags = ["-std=c++17", "-O1", "-shared", "-fPIC", source, "-lSoapySDR", "-o"];
        assert!(Command::new("g++").args(flags).arg(folder.path("libloopback.so")).status().unwrap().success());
        Self(folder)
    }

    fn command(&self, line: &str) -> Command {
        let mut command = self.0.command(line);
        // No other module is loaded, so no real radio is touched.
        command.env("SOAPY_SDR_PLUGIN_PATH", self.0.path("")).env("SOAPY_SDR_ROOT", self.0.path(""));
        command
    }

    fn run(&self, device: &str, more: &str) -> Command {
        self.0.write("log", "");
        let radio = format!("driver=soapy,soapy_driver=loopback,log=log{device}");
        self.command(&format!(
            "run usrp --set radio.transmit={radio} --set radio.receive={radio} --set radio.frequency=2.4e9 {more}"
        ))
    }

    fn log(&self) -> String {
        String::from_utf8(self.0.read("log")).unwrap()
    }
}

#[test]
fn a_file_crosses_a_soapy_device_whose_transmitter_goes_off_on_every_way_out() {
    let (bench, gain) = (Bench::new(), "--set radio.tx_gain=0");
    assert!(Output::of(&mut bench.command("devices")).stdout.contains("driver=soapy,soapy_driver=loopback"));

    let data: Vec<u8> = (0..700_000u32).map(|k| (k.wrapping_mul(k) >> 7) as u8).collect();
    bench.0.write("in", &data);
    let report =
        Output::of(&mut bench.run("", &format!("{gain} --set source.file=in --set sink.file=out --json"))).json();
    assert!(bench.0.read("out") == data && report["radio"]["frames_planned"].as_u64() > Some(50), "{report}");
    assert_eq!(bench.log(), "on\noff\n");

    let unplugged = Output::of(&mut bench.run(",unplug=300000", gain));
    assert!(unplugged.status == 1 && unplugged.stderr.contains("has stopped"), "{}", unplugged.stderr);
    assert_eq!(bench.log(), "on\noff\n");

    for signal in ["-INT", "-TERM", "-HUP"] {
        let mut child =
            bench.run("", &format!("{gain} --seconds 60")).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        while bench.log().is_empty() && child.try_wait().unwrap().is_none() {
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        Command::new("sh").args(["-c", &format!("kill {signal} {}", child.id())]).status().unwrap();
        assert_eq!((child.wait().unwrap().code(), bench.log().as_str()), (Some(130), "on\noff\n"));
    }

    for (more, word) in [
        ("", "tx_gain"),
        ("--set radio.tx_gain=0 --set radio.sample_rate=2.5e6", "runs at 3000000"),
        ("--set radio.tx_gain=0 --set radio.frequency=9e9", "tunes to"),
        ("--set radio.tx_gain=0 --set link.tx=3 --set link.rx=3", "has 2"),
    ] {
        Output::of(&mut bench.run("", more)).assert_refused(&[word]);
        assert_eq!(bench.log(), "");
    }
    let missing = Output::of(
        &mut bench.command("run usrp --set radio.frequency=1e9 --set radio.receive=driver=soapy,soapy_driver=absent"),
    );
    assert!(missing.status == 1 && missing.stderr.contains("pairwave devices"), "{}", missing.stderr);
}
