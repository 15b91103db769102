//! Finding, opening and tuning.

use crate::bench::*;

#[test]
fn every_line_of_devices_opens_its_radio() {
    let bench = Bench::new();
    let found = ["driver=soapy", "driver=hackrf,"].map(|filter| bench.run(&format!("devices {filter} --json")).json());
    let lines = found.iter().flat_map(|found| found["devices"].as_array().unwrap());
    let lines: Vec<_> = lines.map(|line| line.as_str().unwrap()).collect();
    assert_eq!(lines.len(), 2 * MODELS.len(), "{lines:?}");
    on_each(lines, |line| {
        let settings = "--set link.tx=1 --set link.rx=1 --set radio.rx_gain=10 --set radio.feedback=none --set radio.sample_rate=2e6";
        let output = Bench::new()
            .run(&format!("run usrp --set radio.receive={line} --set radio.frequency=915e6 {settings} --seconds 0.3"));
        assert!(output.status == 1 && output.stderr.contains("no frame arrived"), "{line}: {}", output.stderr);
    });
}

#[test]
fn the_keys_reach_the_driver_and_a_link_runs_on_the_second_channel() {
    let bench = &Bench::new();
    let keys = "radio.tx_channels=[1] radio.rx_channels=1 radio.rx_antenna=rx2 radio.tx_antenna=TX/RX radio.lo_offset=1e6 \
        radio.bandwidth=3e6 radio.clock_source=external radio.time_source=external --bits 5e5";
    let report = bench.run(&Model { antennas: 1, ..B210 }.looped(",name=", keys)).json();
    assert_eq!((&report["bits"], &report["frames_lost"]), (&500_000.into(), &0.into()));
    let log: Vec<String> = bench.log().into_iter().map(|entry| entry.1).collect();
    for words in [
        "antenna rx 1 RX2",
        "antenna tx 1 TX/RX",
        "bandwidth rx 1 3",
        "clock-source - - external",
        "time-source - - external",
        "OFFSET=1",
    ] {
        assert!(log.iter().any(|entry| entry.contains(words)), "{words}: {log:?}");
    }
}

#[test]
fn a_b210_takes_rates_above_the_master_clock_that_it_starts_with() {
    let output = Bench::new().run(&B210.receiving("", "radio.feedback=none radio.sample_rate=30.72e6 --seconds 0.1"));
    assert!(output.status == 1 && output.stderr.contains("no frame arrived"), "{}", output.stderr);
    Bench::new()
        .run(&B210.receiving("", "radio.feedback=none radio.sample_rate=40e6"))
        .assert_refused(&["radio.sample_rate"]);
}

#[test]
fn what_a_radio_cannot_do_is_refused_before_anything_is_sent_and_the_cable_is_not_blamed() {
    let cases = [
        (PLUTO, "radio.tx_gain=-30", "use 0 to 89"),
        (B210, "radio.rx_gain=100", "use 0 to 76"),
        (B210, "radio.frequency=9e9", "out of the radio's range"),
        (N210, "radio.sample_rate=3e6", "but the radio runs at"),
        (B210, "link.tx=3 link.rx=3", "has 2"),
        (B210, "link.tx=1", "not possible"),
        (B210, "radio.rx_channels=[0,2]", "count from 0"),
        (B210, "radio.rx_channels=[0]", "one channel for each antenna"),
        (B210, "radio.tx_channels=[1,1]", "twice"),
        (B210, "radio.rx_antenna=LNAW", "RX2"),
        (BLADERF, "radio.clock_source=external", "ref_in"),
        (PLUTO, "radio.lo_offset=1e6", "radio.lo_offset"),
        (LIME, "radio.lo_offset=1e6", "radio.lo_offset"),
        (HACKRF, "radio.duplex=frequency", "set radio.duplex = \"time\""),
        (BUILT_IN_HACKRF, "radio.duplex=frequency", "set radio.duplex = \"time\""),
        (BUILT_IN_HACKRF, "radio.tx_gain=70", "use 0 to 61"),
        (HACKRF, "radio.tx_frequency=868e6", "one frequency"),
        (HACKRF, "radio.feedback=5000", "by air"),
        (B210, "radio.feedback=air", "set radio.duplex = \"time\""),
        (PLUTO, "radio.receive=driver=plutosdr,uri=usb:1.2.5", "two Plutos"),
        (B210, "radio.tx_frequency=868e6 radio.feedback=5000", "one direction"),
    ];
    on_each(cases, |(model, settings, words)| {
        let bench = Bench::new();
        let output = bench.run(&model.looped("", &format!("{settings} --seconds 1")));
        output.assert_refused(&[words]);
        assert!(!output.stderr.contains("cable") && bench.times("tx-on").is_empty(), "{settings}: {}", output.stderr);
    });
}

#[test]
fn a_radio_that_is_absent_busy_or_without_its_reference_fails_with_the_reason() {
    let bench = Bench::new();
    let mut holder = bench.start(&LIME.receiving("", "radio.feedback=none --seconds 60"));
    bench.wait_for("rx-on", &mut holder);
    for (line, words) in [
        (B210.receiving("", "radio.receive=driver=soapy,soapy_driver=absent"), "pairwave devices"),
        (LIME.receiving("", "radio.feedback=none"), "another program"),
        (B210.looped(",no_reference=1", "radio.clock_source=external"), "does not lock"),
    ] {
        let output = bench.run(&line);
        assert!(output.status == 1 && output.stderr.contains(words), "{}", output.stderr);
    }
    signal(&holder, "INT");
    assert!(finish(holder).status == 130 && bench.times("tx-on").is_empty());
}

#[test]
fn a_rate_or_a_port_that_will_disappoint_gets_a_warning() {
    let listen = |model: Model, more: &str| {
        Bench::new().run(&model.receiving("", &format!("radio.feedback=none --seconds 0.1 {more}")))
    };
    assert!(listen(HACKRF, "").stderr.contains("below the 8000000"));
    assert!(listen(LIME, "radio.frequency=2.4e9").stderr.contains("radio.rx_antenna = \"LNAH\""));
    assert!(!listen(LIME, "radio.frequency=2.4e9 radio.rx_antenna=LNAH").stderr.contains("warning"));
}
