//! Two modems in two network namespaces of the test's own, which only the models of their radios join.

use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::Value;

use crate::bench::{B210, Bench, alone, finish, report, sets, signal};
use crate::common::Output;
use crate::served::until;

const SAMPLE_RATE: f64 = 500e3;

/// A host with one radio.
struct Station {
    number: u8,
    namespace: String,
    modem: Option<Child>,
}

impl Station {
    fn new(number: u8) -> Self {
        let namespace = format!("pairwave-test-{}-{number}", std::process::id());
        assert!(Command::new("ip").args(["netns", "add", &namespace]).status().unwrap().success());
        Self { number, namespace, modem: None }
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new("ip");
        command.args(["netns", "exec", &self.namespace]).args(line.split_whitespace());
        command
    }

    fn run(&self, line: &str) -> Output {
        Output::of(&mut self.command(line))
    }

    fn start(&mut self, bench: &Bench) {
        let device = B210.device(self.number);
        let [tx, rx] = [self.number, 3 - self.number].map(|number| format!("9{number}0e6"));
        let settings = format!(
            "radio.transmit={device} radio.receive={device} radio.tx_frequency={tx} radio.rx_frequency={rx} radio.tx_gain=25 radio.sample_rate={SAMPLE_RATE}"
        );
        let line = format!("run modem --json --seconds 120{}", sets(&settings));
        let mut modem = bench.start_under(&["ip", "netns", "exec", &self.namespace], &line);
        while self.run(&format!("ip addr add 10.77.0.{}/24 dev pairwave0", self.number)).status != 0 {
            assert!(modem.try_wait().unwrap().is_none(), "{}", finish(modem).stderr);
            std::thread::sleep(Duration::from_millis(50));
        }
        self.modem = Some(modem);
    }

    fn stop(&mut self) -> Value {
        let modem = self.modem.take().unwrap();
        signal(&modem, "INT");
        report(&finish(modem))
    }

    fn wait_for_carrier(&self, is_on: bool) {
        until(
            || self.run("cat /sys/class/net/pairwave0/carrier").stdout.trim().into(),
            |carrier| *carrier == if is_on { "1" } else { "0" },
        );
    }

    fn assert_reaches_the_other(&self) {
        self.wait_for_carrier(true);
        let other = 3 - self.number;
        let first = self.run(&format!("ping -c 1 -w 40 10.77.0.{other}"));
        let more = self.run(&format!("ping -c 5 -i 0.2 -s 1400 -w 40 10.77.0.{other}"));
        assert!(first.status == 0 && more.status == 0, "{}{}", first.stdout, more.stdout);
    }
}

impl Drop for Station {
    fn drop(&mut self) {
        if let Some(mut modem) = self.modem.take() {
            modem.kill().ok();
            modem.wait().ok();
        }
        Command::new("ip").args(["netns", "del", &self.namespace]).status().ok();
    }
}

/// Its speed and its delay are measured by `scripts/modem-bench`.
#[test]
#[ignore = "needs root, ip, ping and iperf3"]
fn two_modems_pass_ping_and_iperf3_and_either_may_restart() {
    alone(|| {
        let bench = &Bench::new();
        let [mut first, mut second] = [1, 2].map(Station::new);
        first.start(bench);
        first.wait_for_carrier(false);
        second.start(bench);
        first.assert_reaches_the_other();

        let server =
            second.command("timeout 60 iperf3 --server --one-off --json").stdout(Stdio::piped()).spawn().unwrap();
        while !second.run("ss --listening --tcp --numeric").stdout.contains(":5201") {
            std::thread::sleep(Duration::from_millis(20));
        }
        assert_eq!(first.run("timeout 60 iperf3 --client 10.77.0.2 --bytes 700K").status, 0);
        let served = finish(server).json();
        assert!(served["end"]["sum_received"]["bytes"].as_u64().unwrap() > 100_000, "{served}");

        let heard = second.stop();
        assert!(heard["radio"]["frames_planned"].as_u64().unwrap() > 100, "{heard}");
        first.wait_for_carrier(false);
        second.start(bench);
        second.assert_reaches_the_other();
        first.stop();
        first.start(bench);
        first.wait_for_carrier(true);
        second.assert_reaches_the_other();

        assert_eq!(first.run("ip link del pairwave0").status, 0);
        let ended = finish(first.modem.take().unwrap());
        assert!(ended.status == 1 && ended.stderr.contains("has been deleted"), "{}", ended.stderr);
    });
}

#[test]
#[ignore = "needs root, ip, ping and iperf3"]
fn without_the_right_to_make_an_interface_it_says_how_to_get_one() {
    let station = Station::new(3);
    let wrapper = ["ip", "netns", "exec", &station.namespace, "setpriv", "--bounding-set=-net_admin"];
    let line = format!("run modem --seconds 1{}", sets("radio.transmit=virtual radio.receive=virtual"));
    let bench = Bench::new();
    finish(bench.start_under(&wrapper, &line)).assert_refused(&["CAP_NET_ADMIN", "ip tuntap add dev pairwave0"]);

    assert_eq!(station.run("ip tuntap add dev pairwave0 mode tun user 0").status, 0);
    let output = finish(bench.start_under(&wrapper, &line));
    assert_eq!(output.status, 0, "{}", output.stderr);
}
