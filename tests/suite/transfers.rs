//! A file is whole and right, or the command says that it is not: restarts, other files, and early stops.

use std::io::{Read, Write};
use std::net::UdpSocket;
use std::process::{Child, Command, Stdio};

use serde_json::Value;

use crate::common::*;

fn bytes(count: u64, seed: u64) -> Vec<u8> {
    (0..count).map(|k| ((k + seed).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as u8).collect()
}

fn report(output: &Output) -> Value {
    serde_json::from_str(&output.stdout).unwrap_or_else(|_| panic!("{}", output.stderr))
}

/// Records the files `a` and `b`, and joins the first samples of `a` to those of `b` from some sample on, in `both.cf32`.
fn spliced(of_a: usize, from_b: usize) -> Folder {
    let folder = Folder::new();
    for (name, seed) in [("a", 1), ("b", 2)] {
        folder.write(name, bytes(60_000, seed));
        let ends = format!("source.file={name} radio.transmit=file:{name}.cf32 radio.receive=none");
        folder.pairwave(&format!("run radio --json{}", sets(&ends))).json();
    }
    folder.write("both.cf32", [&folder.read("a.cf32")[..8 * of_a], &folder.read("b.cf32")[8 * from_b..]].concat());
    folder
}

const PLAYING: &str = "run radio --set radio.receive=file:both.cf32 --set radio.transmit=none";

#[test]
fn a_sender_that_restarts_with_another_file_replaces_the_first() {
    // The first sender stops between two frames, or within one.
    for of_a in [140_160, 150_000] {
        let folder = spliced(of_a, 0);
        let output = folder.pairwave(&format!("{PLAYING} --json --set sink.file=out"));
        assert!(output.json()["radio"]["received_file"]["verified"] == true && folder.read("out") == folder.read("b"));
        assert!(output.stderr.contains("the sender has begun anew"), "{}", output.stderr);
    }
}

#[test]
fn the_first_files_bytes_never_stand_in_for_those_that_the_second_has_lost() {
    let folder = spliced(150_000, 100_000);
    let output = folder.pairwave(&format!("{PLAYING} --json --set sink.file=out"));
    assert!(output.status == 1 && report(&output)["gaps"][0]["start"] == 0, "{}", output.stderr);
    assert!(folder.read("out")[..20_000] == [0; 20_000] && folder.read("out")[40_000..] == folder.read("b")[40_000..]);
}

#[test]
fn a_pipe_gets_nothing_of_a_second_file() {
    let folder = spliced(140_160, 0);
    let output = folder.command(&format!("{PLAYING} --set sink.file=-")).output().unwrap();
    assert!(output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("has begun anew"));
    assert!(
        output.stdout.len() > 30_000
            && output.stdout[..30_000] == folder.read("a")[..30_000]
            && output.stdout.len() < 40_000
    );
}

/// Two processes that a named pipe and a UDP port join.
struct Pair {
    folder: Folder,
    port: u16,
}

impl Pair {
    fn new() -> Self {
        let folder = Folder::new();
        assert!(Command::new("mkfifo").arg(folder.path("air")).status().unwrap().success());
        Self { folder, port: UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port() }
    }

    fn start(&self, end: &str, flags: &str) -> Child {
        let settings = sets(&format!("link.scheme=svd radio.retransmit=true radio.feedback={} {end}", self.port));
        let mut command = self.folder.command(&format!("run adaptive --json --seconds 120 {flags}{settings}"));
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    /// The outputs of the sender and of the receiver. The sender gets `flags`, and `input` on its standard input.
    fn run(&self, source: &str, flags: &str, input: &[u8]) -> [Output; 2] {
        let receiver = self.start("radio.receive=file:air radio.transmit=none sink.file=out", "");
        let mut sender = self.start(&format!("radio.transmit=file:air radio.receive=none source.file={source}"), flags);
        sender.stdin.take().unwrap().write_all(input).unwrap();
        [sender, receiver].map(|end| end.wait_with_output().unwrap().into())
    }
}

#[test]
#[cfg(unix)]
fn a_sender_that_stops_early_says_how_much_is_undelivered_and_the_same_commands_carry_on() {
    let pair = Pair::new();
    pair.folder.write("in", bytes(400_000, 1));
    let [sent, received] = pair.run("in", "--bits 8e5", &[]);
    let delivered = report(&sent)["radio"]["sent_file"]["bytes"].as_u64().unwrap();
    let words = format!(
        "{},{:03} of the 400,000 bytes of source.file are undelivered",
        (400_000 - delivered) / 1000,
        (400_000 - delivered) % 1000
    );
    assert!(sent.status == 1 && sent.stderr.contains(&words) && received.status == 1, "{}", sent.stderr);
    assert!(sent.stderr.contains("of 400 kB acknowledged"), "{}", sent.stderr);
    assert!(received.stderr.contains("the same commands carry on"), "{}", received.stderr);

    // The last run has nothing left to send.
    for held in [delivered, 400_000] {
        let [sent, received] = pair.run("in", "", &[]).map(|output| output.json());
        assert!(
            pair.folder.read("out") == pair.folder.read("in") && received["bits"] == 8 * (400_000 - held),
            "{received}"
        );
        for file in [&sent["radio"]["sent_file"], &received["radio"]["received_file"]] {
            assert!(file["resumed_from"] == held && file["verified"] == true, "{file}");
        }
    }
}

#[test]
#[cfg(unix)]
fn what_the_receiver_holds_of_another_file_is_replaced() {
    let pair = Pair::new();
    for (source, held, length) in [("in", 30_000, 50_000), ("in", 90_000, 50_000), ("-", 30_000, 50_000), ("in", 10, 0)]
    {
        let data = bytes(length, 1);
        pair.folder.write("in", &data);
        pair.folder.write("out", bytes(held, 2));
        let [sent, _] = pair.run(source, "", if source == "-" { &data } else { &[] }).map(|output| output.json());
        assert!(pair.folder.read("out") == data && sent["radio"]["sent_file"]["verified"] == true, "{sent}");
    }
}

#[test]
#[cfg(unix)]
fn a_file_that_another_program_changes_on_the_way_is_not_called_verified() {
    for (name, is_removed, words) in
        [("in", false, "has changed while"), ("out", false, "changed by another"), ("out", true, "cannot be read back")]
    {
        let folder = Folder::new();
        folder.write("in", bytes(2_000_000, 1));
        assert!(
            Command::new("mkfifo").args(["sent", "heard"].map(|pipe| folder.path(pipe))).status().unwrap().success()
        );
        let ends = [
            "source.file=in radio.transmit=file:sent radio.receive=none",
            "sink.file=out radio.receive=file:heard radio.transmit=none",
        ];
        let ends = ends.map(|end| {
            let mut command = folder.command(&format!("run radio --json{}", sets(end)));
            command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
        });
        // The test passes the samples on, so the transfer waits while the file is changed.
        let mut sent = std::fs::File::open(folder.path("sent")).unwrap();
        let mut heard = std::fs::File::create(folder.path("heard")).unwrap();
        while std::fs::metadata(folder.path("out")).map_or(0, |out| out.len()) < 1000 {
            assert!(std::io::copy(&mut (&sent).take(65_536), &mut heard).unwrap() > 0);
        }
        if is_removed { std::fs::remove_file(folder.path(name)) } else { std::fs::write(folder.path(name), []) }
            .unwrap();
        std::io::copy(&mut sent, &mut heard).ok();
        drop((sent, heard));
        let [sent, received]: [Output; 2] = ends.map(|end| end.wait_with_output().unwrap().into());
        let told = if name == "in" { &sent } else { &received };
        assert!(told.status == 1 && received.status == 1 && told.stderr.contains(words), "{}", told.stderr);
    }
}

#[test]
#[cfg(unix)]
fn a_receiver_warns_if_only_one_end_has_a_file() {
    let pair = Pair::new();
    pair.folder.write("in", bytes(20_000, 1));
    for (source, sink, words) in [("source.file=in", "", "not kept"), ("", "sink.file=out", "test pattern")] {
        let receiver = pair.start(&format!("radio.receive=file:air radio.transmit=none {sink}"), "");
        let sender = pair.start(&format!("radio.transmit=file:air radio.receive=none {source}"), "--bits 2e5");
        let [_, received]: [Output; 2] = [sender, receiver].map(|end| end.wait_with_output().unwrap().into());
        assert!(received.stderr.contains(words), "{}", received.stderr);
    }
}

#[test]
#[cfg(unix)]
fn a_signal_is_not_blamed_on_a_pipe() {
    let folder = Folder::new();
    let line = "run radio --set source.file=/dev/zero --set radio.transmit=file:/dev/null --set radio.receive=none";
    let mut child = folder.command(line).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = std::io::BufRead::lines(std::io::BufReader::new(child.stderr.take().unwrap())).map(Result::unwrap);
    assert!(lines.any(|line| line.contains("B sent")));
    assert!(Command::new("kill").arg(child.id().to_string()).status().unwrap().success());
    let rest: String = lines.collect();
    assert!(
        child.wait().unwrap().code() == Some(130) && rest.contains("unsent from byte") && !rest.contains("pipe"),
        "{rest}"
    );
}
