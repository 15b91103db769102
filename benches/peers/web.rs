//! What the live view costs, with a client that asks as often as the page does.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Command, Stdio};
use std::time::Duration;

use crate::measure::{Result, median, pairwave};

/// The difference is far smaller than the machine's noise, so there are many short rounds.
const ROUNDS: usize = 21;
const SECONDS: &str = "1";

/// The share of a process's processor time that its main thread and its server took.
fn overhead(process: u32) -> Result<f64> {
    let mut own = 0.0;
    let mut all = 0.0;
    for thread in std::fs::read_dir(format!("/proc/{process}/task"))? {
        let thread = thread?.path();
        let time: f64 = std::fs::read_to_string(thread.join("schedstat"))?.split(' ').next().unwrap_or("0").parse()?;
        let serves = thread.ends_with(process.to_string()) || std::fs::read_to_string(thread.join("comm"))? == "web\n";
        own += if serves { time } else { 0.0 };
        all += time;
    }
    Ok(own / all)
}

/// Mbit/s and the overhead of a run that is watched.
fn watched(name: &str, seconds: &str, requests: usize) -> Result<[f64; 2]> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pairwave"));
    command.args(["run", name, "--seconds", seconds, "--json", "--web", "--port", "0"]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    let mut notes = BufReader::new(child.stderr.take().ok_or("no standard error")?);
    let mut line = String::new();
    notes.read_line(&mut line)?;
    let address = line.split('/').nth(2).ok_or("no address was printed")?;
    for _ in 0..requests {
        std::thread::sleep(Duration::from_millis(200));
        let mut stream = TcpStream::connect(address)?;
        stream.write_all(b"GET /state HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n")?;
        stream.read_to_end(&mut Vec::new())?;
    }
    let overhead = overhead(child.id()).unwrap_or(f64::NAN);
    let report: serde_json::Value = serde_json::from_slice(&child.wait_with_output()?.stdout)?;
    Ok([report["mbit_per_s"].as_f64().ok_or("no `mbit_per_s`")?, overhead])
}

pub fn compare() -> Result<()> {
    println!("\n| workload | watched over plain | share of processor time outside the graph |\n| --- | --- | --- |");
    for name in ["bench-fading-2x2", "bench-ofdm"] {
        let round = |_| {
            Ok(watched(name, SECONDS, 2)?[0]
                / pairwave(&["run", name, "--seconds", SECONDS, "--blocks"])?.number("mbit_per_s")?)
        };
        let ratio = median((0..ROUNDS).map(round).collect::<Result<_>>()?);
        println!("| `{name}` | {ratio:.2} | {:.1}% |", 100.0 * watched(name, "10", 28)?[1]);
    }
    Ok(())
}
