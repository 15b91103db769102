//! No command destroys a file, and no pipe or full disk goes unreported.
#![cfg(unix)]

use std::io::{BufRead, BufReader, Read};
use std::process::{Command, Stdio};

use crate::common::*;

fn make_pipe(folder: &Folder, name: &str) {
    assert!(Command::new("mkfifo").arg(folder.path(name)).status().unwrap().success());
}

fn names_in(folder: &Folder) -> Vec<String> {
    let mut names: Vec<_> = std::fs::read_dir(folder.path(""))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn an_output_that_is_an_input_under_any_name_is_refused() {
    let folder = Folder::new();
    folder.write("in", [7; 200_000]);
    folder.write("mine.toml", include_str!("../../flowgraphs/x-code.toml"));
    folder.write("h.npy", std::fs::read(input("nulls_right.npy")).unwrap());
    folder.write("air.cf32", std::fs::read(input("wifi_right.cf32")).unwrap());
    let measured = "measured --set channel.file=h.npy";
    for (file, alias, line) in [
        ("in", "out", "run x-code --set source.file=in --set sink.file=out"),
        (
            "in",
            "out.cf32",
            "run radio --set source.file=in --set radio.transmit=file:out.cf32 --set radio.receive=none",
        ),
        ("mine.toml", "out", "run mine.toml --bits 1e4 --set sink.file=out"),
        ("mine.toml", "out.json", "capacity mine.toml --out out.json"),
        ("h.npy", "out", &format!("run {measured} --bits 1e4 --set sink.file=out")),
        ("h.npy", "out.csv", &format!("sweep {measured} --bits 1e4 --out out.csv")),
        ("h.npy", "out.svg", &format!("plan {measured} --plot out.svg")),
        ("h.npy", "out.svg", "inspect h.npy --plot out.svg"),
        ("air.cf32", "out.npy", "sound air.cf32 --sample-rate 20M --out out.npy"),
        (
            "air.cf32",
            "out",
            "run radio --set radio.receive=file:air.cf32 --set radio.transmit=none --set sink.file=out",
        ),
    ] {
        let before = folder.read(file);
        for link in [std::fs::hard_link, std::os::unix::fs::symlink] {
            link(folder.path(file), folder.path(alias)).unwrap();
            folder.pairwave(line).assert_refused(&["the same file"]);
            std::fs::remove_file(folder.path(alias)).unwrap();
        }
        assert!(folder.read(file) == before, "{line}");
    }
    assert_eq!(names_in(&folder), ["air.cf32", "h.npy", "in", "mine.toml"]);
}

#[test]
fn a_sweeps_result_is_safe_from_other_commands_while_it_runs_and_after() {
    let folder = Folder::new();
    let line = "sweep x-code --snr 20,21 --min-errors 1 --min-draws 1e15 --max-bits 1e18 --out r.json";
    let mut sweep = folder.command(line).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut progress = BufReader::new(sweep.stderr.take().unwrap());
    progress.read_line(&mut String::new()).unwrap();
    for other in [line, "capacity capacity-2x2 --out r.json", "run x-code --bits 1e3 --set sink.file=r.json"] {
        folder.pairwave(other).assert_refused(&["r.json", "is writing it"]);
    }
    assert!(sweep.try_wait().unwrap().is_none());
    sweep.kill().and_then(|()| sweep.wait()).unwrap();
    let before = folder.read("r.json");
    folder.pairwave("capacity capacity-2x2 --out r.json").assert_refused(&["result of a sweep"]);
    assert!(folder.read("r.json") == before);
    (0..2).for_each(|_| drop(folder.pairwave("capacity capacity-2x2 --out c.json --json").json()));
}

#[test]
fn a_run_that_is_refused_or_receives_nothing_leaves_its_outputs_as_they_were() {
    let folder = Folder::new();
    ["out", "air.sigmf-data", "air.sigmf-meta"].iter().for_each(|name| folder.write(name, "precious"));
    folder.write("silence.cf32", [0; 80_000]);
    for (settings, status) in [
        ("radio.transmit=file:air radio.receive=file:silence.cf32 sink.file=no/folder", 2),
        ("radio.transmit=file:air radio.receive=file:missing.cf32 sink.file=out", 2),
        ("radio.transmit=none radio.receive=file:silence.cf32 sink.file=out", 1),
        ("radio.transmit=none radio.receive=file:silence.cf32 sink.file=new", 1),
    ] {
        let output = folder.pairwave(&format!("run radio --bits 1e5{}", sets(settings)));
        assert!(
            output.status == status && (status == 2 || output.stderr.contains("left as it was")),
            "{}",
            output.stderr
        );
    }
    assert_eq!(names_in(&folder), ["air.sigmf-data", "air.sigmf-meta", "out", "silence.cf32"]);
    assert!(["out", "air.sigmf-data", "air.sigmf-meta"].iter().all(|name| folder.read(name) == b"precious"));
}

#[test]
fn a_pipe_with_no_peer_is_named_and_the_time_limit_and_the_first_interrupt_hold() {
    let folder = Folder::new();
    make_pipe(&folder, "pipe.cf32");
    for line in [
        "run radio --set radio.transmit=file:pipe.cf32 --set radio.receive=none",
        "run radio --set radio.receive=file:pipe.cf32 --set radio.transmit=none",
        "run radio --set channel.snr_db=35 --set sink.file=pipe.cf32",
        "run radio --set source.file=pipe.cf32",
        "run x-code --set sink.file=pipe.cf32",
    ] {
        let timed = folder.pairwave(&format!("{line} --seconds 0.5"));
        assert_eq!(timed.status, 1, "{line}: {}", timed.stderr);

        let mut child =
            folder.command(&format!("{line} --json")).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
        assert!(lines.any(|said| said.unwrap().contains("\"pipe.cf32\" is a pipe")), "{line}");
        assert!(Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap().success());
        let output = Output::from(child.wait_with_output().unwrap());
        assert!(output.status == 130 && output.stdout.contains("is a pipe"), "{line}: {}", output.stdout);
    }
}

#[test]
fn a_transmitter_whose_pipe_closes_midway_fails() {
    let folder = Folder::new();
    make_pipe(&folder, "pipe");
    let path = folder.path("pipe");
    let reader = std::thread::spawn(move || std::fs::File::open(path).unwrap().read_exact(&mut [0; 100_000]).unwrap());
    let output = folder.pairwave("run radio --bits 1e7 --set radio.transmit=file:pipe --set radio.receive=none");
    reader.join().unwrap();
    assert!(output.status == 1 && output.stderr.contains("closed the pipe"), "{}", output.stderr);
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_names_the_file() {
    let folder = Folder::new();
    std::os::unix::fs::symlink("/dev/full", folder.path("full.cf32")).unwrap();
    for line in [
        "run x-code --set sink.file=full.cf32",
        "run radio --set channel.snr_db=35 --set sink.file=full.cf32",
        "run radio --set radio.transmit=file:full.cf32 --set radio.receive=none",
    ] {
        let output = folder.pairwave(&format!("{line} --bits 1e6"));
        let named = output.stderr.contains("\"full.cf32\" cannot be written") && output.stderr.contains("No space");
        assert!(output.status == 1 && named, "{line}: {}", output.stderr);
    }
}
