//! Files and the test pattern, from the first byte to the last.

use crate::bench::*;

/// How often each file is sent. `PAIRWAVE_TEST_REPEATS` asks for more.
fn repeats() -> usize {
    std::env::var("PAIRWAVE_TEST_REPEATS").map_or(1, |typed| typed.parse().unwrap())
}

/// About a second on the air.
fn file_for(model: Model, bench: &Bench) -> Vec<u8> {
    let bytes = (0.2 * model.sample_rate) as usize * model.antennas + 1;
    let data: Vec<u8> = (0..bytes as u32).map(|k| (k.wrapping_mul(k) >> 7) as u8 | 1).collect();
    bench.0.write("in", &data);
    data
}

#[track_caller]
fn assert_clean_start_and_stop(model: Model, bench: &Bench) {
    let log = bench.log();
    assert!(bench.times("rx-on")[0] < bench.times("tx-on")[0], "{model:?}: {log:?}");
    assert!(!bench.times("tx-off").is_empty(), "{model:?}: {log:?}");
    // A USRP drops a timed start that comes late, and then starts with the packet after it.
    assert!(bench.times("untimed-start").len() <= bench.times("late").len(), "{model:?}: {log:?}");
    assert!(
        log.iter().all(|entry| !entry.1.starts_with("dropped") || entry.1.ends_with("nonzero=0")),
        "{model:?}: {log:?}"
    );
}

#[test]
fn a_file_arrives_whole_in_one_process_on_every_full_duplex_model() {
    on_each(MODELS.into_iter().filter(Model::is_full_duplex), |model| {
        for _ in 0..repeats() {
            let bench = &Bench::new();
            let data = file_for(model, bench);
            let report = bench.run(&model.looped("", "source.file=in sink.file=out")).json();
            assert!(bench.0.read("out") == data, "{model:?}: {report}");
            assert_eq!(report["radio"]["tx_gain_db"], f64::from(model.tx_gain), "{model:?}");
            assert_clean_start_and_stop(model, bench);
        }
    });
}

#[test]
fn a_file_arrives_whole_between_two_processes_on_every_model() {
    on_each(MODELS, |model| {
        for _ in 0..repeats() {
            let bench = &Bench::new();
            let data = file_for(model, bench);
            // Three subcarriers, as two HackRFs at 2 MS/s may be apart.
            let offset = format!(",cfo={}", 3.1 / 64.0 * model.sample_rate);
            let receiving = model.receiving(&offset, "sink.file=out --seconds 30");
            let [heard, sent] =
                bench.run_pair(&receiving, &model.transmitting("", "source.file=in")).map(|end| end.json());
            assert!(
                bench.0.read("out") == data && heard["frames_received"] == sent["frames_sent"],
                "{model:?}: {heard}"
            );
            assert_clean_start_and_stop(model, bench);
        }
    });
}

#[test]
fn a_clean_link_that_seconds_stops_has_no_error_and_loses_no_frame() {
    on_each([B210, LIME, PLUTO], |model| {
        let bench = &Bench::new();
        let report = bench.run(&model.looped("", "--seconds 2")).json();
        assert!(report["bit_errors"] == 0 && report["frames_sent"] == report["frames_received"], "{model:?}: {report}");
        assert!(report["radio"]["frames_planned"].as_u64() > Some(0), "{model:?}: {report}");
    });
    on_each([B210, LIME, HACKRF, BUILT_IN_HACKRF], |model| {
        let bench = &Bench::new();
        let mut receiver = bench.start(&model.receiving("", "radio.feedback=none --seconds 60"));
        bench.wait_for("rx-on", &mut receiver);
        let sent = bench.run(&model.transmitting("", "radio.feedback=none --seconds 1")).json();
        // The last frame may still be in the receiver's queue.
        std::thread::sleep(std::time::Duration::from_secs(1));
        signal(&receiver, "INT");
        let heard = report(&finish(receiver));
        assert!(
            heard["bit_errors"] == 0 && heard["frames_received"] == sent["frames_sent"],
            "{model:?}: {heard} {sent}"
        );
    });
}

#[test]
fn peaks_at_full_scale_do_not_wrap_round_on_a_bladerf() {
    on_each([Model { antennas: 1, ..BLADERF }], |model| {
        let bench = &Bench::new();
        let blocks = ["framer", "radio-sink", "radio-source", "deframer"]
            .map(|kind| format!("[blocks.{kind}]\ntype = \"{kind}\"\n"))
            .concat();
        let connect = "connect = [\"framer > louder > radio-sink\", \"radio-source > deframer\"]";
        let link = "[link]\nscheme = \"svd\"\nmodulation = \"4qam\"\n[channel]\nmodel = \"awgn\"\nsnr_db = 30\n[ofdm]\nsubcarriers = 64\ncyclic_prefix = 16";
        bench
            .0
            .write("loud.toml", format!("{connect}\n{blocks}[blocks.louder]\ntype = \"gain\"\nfactor = 2.5\n{link}"));
        let line = model.looped("", "radio.tx_gain=14 --bits 1e6").replace("usrp", "loud.toml");
        let report = bench.run(&line).json();
        assert!(report["radio"]["clips"].as_u64() > Some(1000) && report["bit_errors"] == 0, "{report}");
    });
}

#[test]
fn plans_outlive_a_deep_queue_of_short_frames() {
    let bench = &Bench::new();
    let lime = Model { antennas: 1, sample_rate: 4e6, ..LIME };
    let report = bench.run(&lime.looped("", "ofdm.subcarriers=16 ofdm.cyclic_prefix=8 --seconds 2")).json();
    assert!(report["frames_lost"] == 0 && report["radio"]["frames_planned"].as_u64() > Some(100), "{report}");
}

#[test]
fn slow_planning_loses_no_frame() {
    let bench = &Bench::new();
    let report = bench.run(&B210.looped("", "ofdm.subcarriers=2048 ofdm.cyclic_prefix=128 --seconds 4")).json();
    assert!(report["frames_lost"] == 0 && report["radio"]["overruns"] == 0, "{report}");
    assert!(report["frames_received"].as_u64() > Some(5), "{report}");
}

#[test]
fn two_stations_hear_each_other_on_two_frequencies() {
    let bench = &Bench::new();
    let station = |number: u8, tx: &str, rx: &str| {
        let device = N210.device(number);
        let ends =
            format!("radio.transmit={device} radio.receive={device} radio.tx_frequency={tx} radio.rx_frequency={rx}");
        bench.start(&N210.looped("", &format!("{ends} --seconds 3")))
    };
    let stations = [station(1, "915e6", "868e6"), station(2, "868e6", "915e6")];
    for report in stations.map(|station| finish(station).json()) {
        assert!(report["frames_received"].as_u64() > Some(20) && report["radio"]["frames_unreadable"] == 0, "{report}");
    }
}
