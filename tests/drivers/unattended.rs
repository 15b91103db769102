//! What a radio link does with nobody watching: it sets its gain, says that it clips, carries on after a restart, and reopens its radio.

use std::net::UdpSocket;
use std::time::Duration;

use serde_json::{Value, json};

use crate::bench::*;
use crate::served::{Browser, Served, until};

const WEB: &str = "--web --port 0 --seconds 120";

fn free_port() -> u16 {
    UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

#[test]
fn a_receiver_that_clips_says_so_unless_its_gain_is_automatic() {
    on_each([("45", true), ("auto", false)], |(gain, clips)| {
        let output = Bench::new().run(&B210.looped("", &format!("radio.tx_gain=60 radio.rx_gain={gain} --bits 4e6")));
        let report = report(&output);
        assert_eq!(output.stderr.contains("the receiver clips"), clips, "{}", output.stderr);
        assert_eq!(report["fer"].as_f64().unwrap() > 0.5, clips, "{report}");
    });
}

#[test]
fn the_automatic_gain_follows_steps_of_20_db_and_the_page_sets_the_gains_within_their_limits() {
    on_each([B210], |model| {
        let bench = Bench::new();
        let run =
            Served::started(bench.start(&model.looped("", &format!("radio.tx_gain=60 radio.rx_gain=auto {WEB}"))));
        let radio_when = |holds: &dyn Fn(&Value) -> bool| run.state_when(|state| holds(&state["report"]["radio"]));
        let is_within = |value: &Value, middle: f64| value.as_f64().is_some_and(|value| (value - middle).abs() < 6.0);
        // At the gains 40 and 30, the level is −20 dBFS.
        for (tx_gain, rx_gain) in [(60, 15.0), (40, 35.0), (20, 55.0), (60, 15.0)] {
            assert_eq!(run.ask("POST /settings", &json!({"tx_gain": tx_gain})).0, 204);
            radio_when(&|radio| is_within(&radio["rx_gain_db"], rx_gain) && is_within(&radio["level_dbfs"], -15.0));
        }
        for (settings, words) in [
            (json!({"tx_gain": 61, "rx_gain": 5}), "which the command was given"),
            (json!({"rx_gain": 500}), "out of range"),
        ] {
            let (status, text) = run.ask("POST /settings", &settings);
            assert!(status == 400 && text.contains(words), "{text}");
        }
        assert_eq!(run.ask("POST /settings", &json!({"rx_gain": 0})).0, 204);
        radio_when(&|radio| {
            radio["rx_gain_db"] == 0.0 && radio["tx_gain_db"] == 60.0 && is_within(&radio["level_dbfs"], -30.0)
        });
    });
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn the_page_of_a_real_radio_shows_its_gains_and_which_end_clips() {
    alone(|| {
        let bench = Bench::new();
        let run = Served::started(bench.start(&B210.looped("", &format!("radio.tx_gain=60 radio.rx_gain=45 {WEB}"))));
        let browser = Browser::showing(&run);
        browser.wait_for("#figures", "the receiver clips");
        browser.wait_for("#reasons", "The SNR can be set only where the channel is simulated");
        browser.wait_for("#details", "clips at the receiver");
        browser.enter("rx-gain", "auto");
        browser.wait_for("#details", "dB, automatic");
        browser.wait_for("#figures", "frame error rate no error");
        browser.wait_for("#figures", "full scale is 0 dBFS");
        browser.enter("tx-gain", "50");
        browser.wait_for("#details", "transmit gain 50.0 dB");
        assert_eq!(browser.errors(), json!([]));
        browser.enter("tx-gain", "70");
        browser.wait_for("#refusal", "which the command was given");
        browser.wait_for("#tx-gain", "50");
    });
}

#[test]
fn either_end_of_a_transfer_may_be_killed_and_started_again() {
    on_each([0, 1], |killed: usize| {
        let bench = &Bench::new();
        let data: Vec<u8> = (0..900_000u32).map(|k| (k.wrapping_mul(k) >> 7) as u8).collect();
        bench.0.write("in", &data);
        let model = Model { antennas: 1, ..B210 };
        let link = format!("link.rate=adaptive radio.retransmit=true radio.feedback={} --seconds 120", free_port());
        let lines = [
            model.transmitting("", &format!("{link} source.file=in")),
            model.receiving("", &format!("{link} sink.file=out")),
        ];
        let mut ends = lines.clone().map(|line| bench.start(&line));
        until(
            || bench.0.path("out").metadata().map_or(0, |file| file.len()).into(),
            |bytes| bytes.as_u64() > Some(200_000),
        );
        signal(&ends[killed], ["TERM", "KILL"][killed]);
        ends[killed].wait().unwrap();
        let stopped = finish(std::mem::replace(&mut ends[killed], bench.start(&lines[killed])));
        assert!(
            killed == 1 || stopped.stderr.contains("are undelivered") && !stopped.stderr.contains("pipe"),
            "{}",
            stopped.stderr
        );
        let [sent, _] = ends.map(|end| finish(end).json());
        assert!(
            bench.0.read("out") == data && sent["radio"]["sent_file"]["resumed_from"].as_u64() > Some(200_000),
            "{sent}"
        );
    });
}

#[test]
fn a_modem_opens_its_radio_again_with_a_back_off_and_logs_each_change_once() {
    alone(|| {
        let bench = &Bench::new();
        let modem = |number: u8, faults: &str, flags: &str| {
            let device = B210.device(number) + faults;
            let [tx, rx] = [number, 3 - number].map(|number| format!("9{number}0e6"));
            let radio = format!(
                "radio.transmit={device} radio.receive={device} radio.tx_frequency={tx} radio.rx_frequency={rx}"
            );
            let settings =
                format!("{radio} radio.tx_gain=30 radio.sample_rate=5e5 network.tun=none source.udp={}", free_port());
            bench.start(&format!("run modem --json --quiet {flags}{}", sets(&settings)))
        };
        let unplugged = modem(1, ",unplug_at=2e6,unplugged_for=3", "--seconds 120");
        let peer = Served::started(modem(2, "", WEB));
        for is_up in [true, false, true] {
            peer.state_when(|state| state["report"]["radio"]["peer_answers"] == is_up);
        }
        std::thread::sleep(Duration::from_millis(500));
        signal(&unplugged, "TERM");
        let output = finish(unplugged);
        assert!(output.status == 130 && report(&output)["radio"]["reopenings"] == 1, "{}", output.stderr);
        let logged: Vec<_> = output.stderr.lines().filter(|line| line.contains("Z (after")).collect();
        let count = |words: &str| logged.iter().filter(|line| line.contains(words)).count();
        assert_eq!(
            ["check its cable", "open again", "link is down", "link is up"].map(count),
            [1, 1, 1, 2],
            "{logged:?}"
        );
        assert!(
            !output.stderr.contains("Mbit/s") && (1..=3).contains(&bench.times("absent").len()),
            "{}",
            output.stderr
        );
    });
}
