//! Lost samples, pulled cables and signals.

use serde_json::Value;

use crate::bench::*;

/// Runs the test pattern for some seconds of air, with `fault` after one. It gives the reports of the receiver and of
/// the transmitter.
fn with_fault(model: Model, fault: &str, bench: &Bench) -> [Value; 2] {
    let fault = format!(",{fault}={}", model.sample_rate);
    let bits = format!("--bits {}", 5.0 * model.sample_rate * model.antennas as f64);
    if model.is_full_duplex() {
        let report = bench.run(&model.looped(&fault, &bits)).json();
        return [report.clone(), report];
    }
    let receiving = model.receiving(&fault, "--seconds 30");
    bench.run_pair(&receiving, &model.transmitting(&fault, &bits)).map(|output| output.json())
}

/// Less than a second of frames is missing, and the last has come.
#[track_caller]
fn assert_recovered(model: Model, heard: &Value) {
    let count = |field: &str| heard[field].as_u64().unwrap();
    // No frame is longer than 25,000 samples.
    let frames_a_second = (model.sample_rate / 25e3) as u64;
    let missing = count("frames_lost") + count("frames_failed");
    assert!(missing < frames_a_second && count("frames_received") > frames_a_second, "{model:?}: {heard}");
}

#[test]
fn after_an_underflow_the_channels_are_aligned_again_and_it_is_counted() {
    on_each(
        [
            (B210, true),
            (X310, true),
            (N210, true),
            (HACKRF, true),
            (LIME, true),
            (PLUTO, false),
            (BLADERF, false),
            (BUILT_IN_HACKRF, false),
        ],
        |(model, reported)| {
            let bench = &Bench::new();
            let [heard, sent] = with_fault(model, "underflow_at", bench);
            assert_recovered(model, &heard);
            let underruns = &sent["radio"]["underruns"];
            // Each channel of a USRP reports the underflow, but it counts once.
            let happened = 1..=bench.times("underflow").len() as u64;
            let counted = underruns.as_u64().is_some_and(|count| happened.contains(&count));
            assert!(if reported { counted } else { underruns.is_null() }, "{model:?}: {sent}");
            let pauses = bench.times("tx-on").into_iter().skip(1).zip(bench.times("underflow"));
            assert!(pauses.into_iter().all(|(resumed, dry)| resumed < dry + 1000), "{model:?}: {:?}", bench.log());
        },
    );
}

#[test]
fn an_overflow_loses_samples_and_not_the_run_and_is_counted_where_it_can_be_told() {
    on_each(
        [
            (B210, true),
            (X310, true),
            (HACKRF, true),
            (LIME, true),
            (PLUTO, false),
            (BLADERF, false),
            (BUILT_IN_HACKRF, false),
        ],
        |(model, told)| {
            let bench = &Bench::new();
            let [heard, _] = with_fault(model, "overflow_at", bench);
            assert_recovered(model, &heard);
            let overruns = &heard["radio"]["overruns"];
            assert!(if told { *overruns == 1 } else { overruns.is_null() }, "{model:?}: {heard}");
        },
    );
}

#[test]
fn a_corrupt_read_loses_samples_and_not_the_run_and_is_counted() {
    on_each([B210, LIME, PLUTO, BUILT_IN_HACKRF], |model| {
        let bench = &Bench::new();
        let [heard, _] = with_fault(model, "corrupt_at", bench);
        assert_recovered(model, &heard);
        assert_eq!(heard["radio"]["overruns"], 1, "{model:?}: {heard}");
    });
}

#[test]
fn a_pulled_cable_ends_the_run_and_is_named() {
    on_each(MODELS, |model| {
        let fault = format!(",unplug_at={}", model.sample_rate);
        let settings = "radio.feedback=none --seconds 60";
        for line in [model.receiving(&fault, settings), model.transmitting(&fault, settings)] {
            let output = Bench::new().run(&line);
            assert!(output.status == 1 && output.stderr.contains("check its cable"), "{line}: {}", output.stderr);
        }
    });
}

#[test]
fn a_signal_switches_the_transmitter_off_without_sending_its_queue() {
    on_each([(B210, "INT"), (LIME, "TERM"), (HACKRF, "HUP"), (BUILT_IN_HACKRF, "INT")], |(model, name)| {
        let bench = Bench::new();
        let mut child = bench.start(&model.transmitting("", "radio.feedback=none --seconds 60"));
        bench.wait_for("tx-on", &mut child);
        std::thread::sleep(std::time::Duration::from_secs(1));
        signal(&child, name);
        let output = finish(child);
        assert!(output.status == 130 && report(&output)["frames_sent"].as_u64() > Some(0), "{}", output.stderr);
        let log = bench.log();
        assert!(!bench.times("tx-off").is_empty() && !bench.times("close").is_empty(), "{model:?}: {log:?}");
        // UHD cannot drop its queue before the device is closed, and hackrf-nusb sends its own before it stops.
        let dropped = log.iter().any(|entry| entry.1.starts_with("dropped") && !entry.1.ends_with("nonzero=0"));
        assert!(dropped || name == "INT", "{model:?}: {log:?}");
    });
}

#[test]
fn a_usrp_that_is_lost_with_the_last_frames_in_its_queue_is_a_failure() {
    let line = |fault: &str| X310.transmitting(fault, "radio.feedback=none --bits 1e6");
    let whole = Bench::new().run(&line("")).json();
    let samples = (1e6 * whole["msamples_per_s"].as_f64().unwrap() * whole["seconds"].as_f64().unwrap()).round();
    let output = Bench::new().run(&line(&format!(",unplug_at={samples}")));
    assert!(output.status == 1 && output.stderr.contains("check its cable"), "{}", output.stderr);
}

#[test]
fn a_pipe_that_pauses_costs_no_frame() {
    let bench = &Bench::new();
    let data: Vec<u8> = (0..60_000u32).map(|k| ((k * k) >> 7) as u8).collect();
    let path = bench.0.path("pipe");
    assert!(std::process::Command::new("mkfifo").arg(&path).status().unwrap().success());
    let child = bench.start(&B210.looped("", "source.file=pipe sink.file=out --seconds 60"));
    let mut pipe = std::fs::File::create(path).unwrap();
    std::io::Write::write_all(&mut pipe, &data[..30_000]).unwrap();
    std::thread::sleep(std::time::Duration::from_secs(4));
    std::io::Write::write_all(&mut pipe, &data[30_000..]).unwrap();
    drop(pipe);
    let output = finish(child);
    assert!(output.status == 0 && bench.0.read("out") == data, "{}", output.stderr);
}

#[test]
fn one_half_duplex_radio_is_refused_under_two_spellings_too() {
    let output =
        Bench::new().run(&HACKRF.transmitting("", "radio.receive=driver=soapy,soapy_driver=hackrf --seconds 1"));
    assert!(output.status == 2 && output.stderr.contains("name one radio"), "{}", output.stderr);
}
