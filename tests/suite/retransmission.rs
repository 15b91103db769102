//! `radio.retransmit`, and feedback on the air between two stations that named pipes join.

use std::net::UdpSocket;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::common::*;

const FADING: &str = "channel.model=tdl channel.profile=tdl-a channel.delay_spread_ns=50 channel.doppler_hz=20";
const FAULTS: &str = "radio.retransmit=true radio.overrun_every=500k radio.feedback_loss=0.2";

fn write_file(folder: &Folder, name: &str, bytes: usize) -> Vec<u8> {
    let data: Vec<u8> =
        (0..bytes as u64).map(|k| ((k + bytes as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as u8).collect();
    folder.write(name, &data);
    data
}

fn with_pipes(names: &[&str]) -> Folder {
    let folder = Folder::new();
    assert!(Command::new("mkfifo").args(names.iter().map(|name| folder.path(name))).status().unwrap().success());
    folder
}

fn start(folder: &Folder, flowgraph: &str, settings: &str) -> Child {
    let mut command = folder.command(&format!("run {flowgraph} --json --seconds 120{}", sets(settings)));
    command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn finish(child: Child) -> Output {
    child.wait_with_output().unwrap().into()
}

#[test]
fn a_file_arrives_whole_through_fading_overruns_and_lost_feedback() {
    let folder = Folder::new();
    for (flowgraph, settings, bytes) in [
        ("adaptive", "link.scheme=bit-loading", 1_500_000),
        ("radio", "link.fec=ldpc-3/4 channel.snr_db=14", 500_001),
        ("radio", "link.scheme=rotation channel.snr_db=25", 300_000),
        ("adaptive", "", 0),
    ] {
        let data = write_file(&folder, "in", bytes);
        let settings = format!("{FADING} {FAULTS} {settings} source.file=in sink.file=out");
        let report = finish(start(&folder, flowgraph, &settings)).json();
        assert!(folder.read("out") == data && report["bits"] == 8 * bytes, "{report}");
        assert_eq!(report["radio"]["frames_resent"].as_u64().unwrap() > 0, bytes > 0, "{report}");
    }
}

#[test]
fn a_dead_link_ends_with_its_cause() {
    for (settings, cause) in
        [("radio.feedback_loss=1", "no feedback"), ("link.modulation=256qam channel.snr_db=12", "cannot decode")]
    {
        let settings = format!("radio.retransmit=true link.scheme=svd channel.clock_ppm=0 {settings}");
        let output = finish(start(&Folder::new(), "radio", &settings));
        assert!(
            output.status == 1 && output.stderr.contains("link is dead") && output.stderr.contains(cause),
            "{}",
            output.stderr
        );
    }
}

#[test]
#[cfg(unix)]
fn two_processes_end_together_once_the_last_block_is_acknowledged_over_udp() {
    let folder = with_pipes(&["air"]);
    let data = write_file(&folder, "in", 400_000);
    let port = UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let ends = [
        "radio.transmit=file:air radio.receive=none source.file=in",
        "radio.receive=file:air radio.transmit=none sink.file=out",
    ];
    let ends = ends.map(|end| {
        start(&folder, "adaptive", &format!("link.scheme=svd radio.retransmit=true radio.feedback={port} {end}"))
    });
    let [sent, _] = ends.map(|end| finish(end).json());
    assert!(folder.read("out") == data && sent["radio"]["rate"]["planned"] == true, "{sent}");
}

#[test]
#[cfg(unix)]
fn two_stations_swap_files_with_their_feedback_on_the_air() {
    let folder = with_pipes(&["east", "west"]);
    let files = [write_file(&folder, "long", 900_000), write_file(&folder, "short", 70_001)];
    let stations = [("east", "west", "long"), ("west", "east", "short")].map(|(to, from, file)| {
        let ends = format!("radio.transmit=file:{to} radio.receive=file:{from} source.file={file} sink.file={to}.out");
        start(&folder, "modem", &format!("link.scheme=svd {ends}"))
    });
    let reports = stations.map(|station| finish(station).json());
    assert!(folder.read("west.out") == files[0] && folder.read("east.out") == files[1]);
    assert!(reports.iter().all(|report| report["radio"]["frames_planned"].as_u64().unwrap() > 0), "{reports:?}");
}

#[test]
fn datagrams_all_arrive_in_order_through_overruns() {
    let listener = UdpSocket::bind("127.0.0.1:0").unwrap();
    listener.set_read_timeout(Some(Duration::from_millis(200))).unwrap();
    let port = UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let settings = format!(
        "radio.retransmit=true radio.overrun_every=30011 source.udp={port} sink.udp={}",
        listener.local_addr().unwrap()
    );
    let mut link = start(&Folder::new(), "adaptive", &settings);
    let mut packet = [0; 2000];
    let send = |bytes: &[u8]| listener.send_to(bytes, ("127.0.0.1", port)).unwrap();
    // The first go nowhere until the link listens.
    assert!((0..300).any(|_| send(&[0]) > 0 && listener.recv(&mut packet).is_ok()));
    listener.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    for number in 1..=40 {
        send(&vec![number; 37 * usize::from(number)]);
    }
    let arrivals = std::iter::from_fn(|| listener.recv(&mut packet).ok().map(|length| (packet[0], length)));
    let arrived: Vec<_> = arrivals.filter(|(number, _)| *number > 0).take(40).collect();
    link.kill().unwrap();
    link.wait().unwrap();
    assert!(arrived.iter().copied().eq((1..=40).map(|number| (number, 37 * usize::from(number)))), "{arrived:?}");
}

#[test]
fn settings_that_leave_no_way_back_are_refused() {
    let device = "driver=hackrf";
    for (settings, words) in [
        ("radio.transmit=file:air radio.feedback=none".to_owned(), "radio.retransmit needs feedback"),
        ("radio.transmit=file:air".to_owned(), "both directions"),
        (
            format!(
                "radio.transmit={device},serial=1 radio.receive={device},serial=2 radio.frequency=1e9 radio.tx_gain=0"
            ),
            "two frequencies",
        ),
        ("radio.transmit=file:a radio.receive=file:b radio.duplex=time".to_owned(), "keeps no time"),
        (format!("radio.receive={device} radio.frequency=1e9 radio.duplex=time"), "both directions"),
        ("radio.transmit=virtual radio.receive=virtual radio.duplex=time".to_owned(), "network.tun does not go"),
        ("radio.transmit=virtual radio.receive=virtual radio.turnaround_ms=3".to_owned(), "`two-way`"),
        ("radio.transmit=virtual radio.receive=virtual radio.call_sign=N0_CALL".to_owned(), "letters, digits"),
        ("radio.transmit=virtual radio.receive=virtual radio.feedback_loss=2".to_owned(), "radio.feedback_loss"),
        ("radio.transmit=virtual radio.receive=virtual network.tun=a/b".to_owned(), "no name for an interface"),
    ] {
        Folder::new().pairwave(&format!("plan modem{}", sets(&settings))).assert_refused(&[words]);
    }
}
