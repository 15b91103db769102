//! Two stations that take turns on one frequency.

use std::io::{Read, Write};
use std::process::Child;

use crate::bench::*;
use crate::served::Served;

/// Bytes that take about a second on the air.
fn bytes_for(model: Model, salt: u32) -> Vec<u8> {
    (0..(0.15 * model.sample_rate) as u32).map(|k| ((k.wrapping_mul(k) >> 7) ^ salt) as u8).collect()
}

/// Starts station 1 or 2, whose device string has `faults` added.
fn start(bench: &Bench, model: Model, number: u8, faults: &str, settings: &str) -> Child {
    bench.start(&model.station(number, faults, &format!("link.rate=adaptive --seconds 100 {settings}")))
}

#[test]
fn files_cross_in_both_directions_on_every_model_and_no_burst_is_cut_short() {
    on_each(MODELS, |model| {
        let bench = &Bench::new();
        let files = [1, 2].map(|number| bytes_for(model, number));
        bench.0.write("in-1", &files[0]);
        bench.0.write("in-2", &files[1]);
        // A HackRF takes turns without being told to.
        let duplex = if model.is_full_duplex() { "radio.duplex=time" } else { "" };
        let ends = [1, 2].map(|number| {
            let settings =
                format!("{duplex} source.file=in-{number} sink.file=out-{number} radio.call_sign=n0call-{number}");
            start(bench, model, number, "", &settings)
        });
        let [first, second] = ends.map(|end| finish(end).json());
        assert!(bench.0.read("out-2") == files[0] && bench.0.read("out-1") == files[1], "{model:?}: {first} {second}");
        assert!(first["radio"]["peer_call_sign"] == "N0CALL-2", "{model:?}: {first}");
        assert!(second["radio"]["frames_planned"].as_u64() > Some(0), "{model:?}: {second}");
        let log = bench.log();
        let is_cut_short = |event: &str| event.starts_with("dropped") && !event.ends_with("nonzero=0");
        assert!(!log.iter().any(|entry| is_cut_short(&entry.1)), "{model:?}");
        // A USRP drops a timed start that comes late, and then starts with the packet after it.
        assert!(bench.times("untimed-start").len() <= bench.times("late").len() + bench.times("underflow").len());
    });
}

#[test]
fn a_sink_whose_peer_has_no_file_fails_and_a_short_sender_stays_for_its_peers_file() {
    let bench = &Bench::new();
    let ends = [1, 2].map(|number| {
        bench.start(&B210.station(number, "", &format!("radio.duplex=time sink.file=out-{number} --seconds 4")))
    });
    for end in ends.map(|end| end.wait_with_output().unwrap()) {
        let errors = String::from_utf8_lossy(&end.stderr);
        assert!(end.status.code() == Some(1) && errors.contains("sink.file is left as it was"), "{errors}");
    }

    bench.0.write("long", bytes_for(B210, 1).repeat(4));
    bench.0.write("short", b"a short file");
    let ends = [(1, "source.file=long sink.file=out"), (2, "source.file=short")];
    let [first, _] = ends
        .map(|(number, data)| start(bench, B210, number, "", &format!("radio.duplex=time {data}")))
        .map(|end| finish(end).json());
    assert!(first["radio"]["sent_file"]["verified"] == true && bench.0.read("out") == b"a short file", "{first}");
}

#[test]
fn each_direction_of_a_hackrf_keeps_its_own_gain_though_they_share_an_amplifier() {
    on_each([(HACKRF, 20.0), (BUILT_IN_HACKRF, 20.0)], |(model, tx_gain)| {
        let bench = &Bench::new();
        // That receive gain switches the amplifier on, and that transmit gain switches it off.
        let gains = format!("radio.tx_gain={tx_gain} radio.rx_gain=60");
        bench.0.write("in", b"a short file");
        let ends = [(1, "source.file=in"), (2, "sink.file=out")];
        for report in ends
            .map(|(number, data)| start(bench, model, number, "", &format!("{gains} {data}")))
            .map(|end| finish(end).json())
        {
            assert!(report["radio"]["level_dbfs"].as_f64() > Some(-22.0), "{model:?}: {report}");
        }
        let mut gains =
            bench.log().into_iter().filter_map(|entry| entry.1.strip_prefix("tx-on gain=")?.parse::<f64>().ok());
        assert!(gains.all(|gain| gain == tx_gain), "{model:?}");
    });
}

#[test]
fn a_fast_radio_waits_until_a_slow_one_can_hear_its_answer() {
    on_each([HACKRF], |slow| {
        let bench = &Bench::new();
        let fast = Model { antennas: 1, sample_rate: slow.sample_rate, ..B210 };
        let file = bytes_for(slow, 0);
        bench.0.write("in", &file);
        let ends =
            [start(bench, slow, 1, "", "source.file=in"), start(bench, fast, 2, "", "radio.duplex=time sink.file=out")];
        let [sent, heard] = ends.map(|end| finish(end).json());
        assert!(bench.0.read("out") == file && sent["radio"]["sent_file"]["verified"] == true, "{sent}");
        // The end that has only a sink sends no test pattern.
        assert_eq!(heard["frames_sent"], 0, "{heard}");
    });
}

#[test]
fn pipes_carry_a_question_and_its_answer() {
    on_each([BUILT_IN_HACKRF], |model| {
        let bench = &Bench::new();
        for name in ["in-1", "in-2", "out-1", "out-2"] {
            assert!(std::process::Command::new("mkfifo").arg(bench.0.path(name)).status().unwrap().success());
        }
        let ends = [1, 2].map(|n| start(bench, model, n, "", &format!("source.file=in-{n} sink.file=out-{n}")));
        let mut inputs = [1, 2].map(|n| std::fs::File::create(bench.0.path(format!("in-{n}"))).unwrap());
        let mut outputs = [None, None];
        for (side, text) in [(0, b"ping?"), (1, b"pong!"), (0, b"done.")] {
            inputs[side].write_all(text).unwrap();
            let open = || std::fs::File::open(bench.0.path(format!("out-{}", 2 - side))).unwrap();
            let mut heard = [0; 5];
            outputs[side].get_or_insert_with(open).read_exact(&mut heard).unwrap();
            assert_eq!(&heard, text);
        }
        drop(inputs);
        ends.into_iter().for_each(|end| assert_eq!(finish(end).json()["radio"]["sent_file"]["verified"], true));
    });
}

#[test]
fn a_modem_that_takes_turns_outlasts_a_pulled_cable() {
    on_each([BUILT_IN_HACKRF, B210], |model| {
        let bench = &Bench::new();
        let port = || std::net::UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let settings = |more: &str| format!("radio.duplex=time source.udp={} {more}", port());
        let fault = format!(",unplug_at={},unplugged_for=6", 6.0 * model.sample_rate);
        let unplugged = start(bench, model, 1, &fault, &settings(""));
        let peer = Served::started(start(bench, model, 2, "", &settings("--web --port 0")));
        for is_up in [true, false, true] {
            peer.state_when(|state| state["report"]["radio"]["peer_answers"] == is_up);
        }
        signal(&unplugged, "TERM");
        assert_eq!(report(&finish(unplugged))["radio"]["reopenings"], 1, "{model:?}");
    });
}
