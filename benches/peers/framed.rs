//! Framed links: beside liquid-dsp, the sample rate that each end sustains, and a receiver on two threads beside one.

use std::path::Path;

use crate::measure::{self, Measured, OURS, Result, arguments, build, median, pairwave, spread};
use crate::peers::Peers;

const ROUNDS: usize = 9;
const SECONDS: &str = "1";

pub const MOVING: &str = "adaptive link.tx=2 link.rx=2 channel.model=tdl channel.profile=tdl-a channel.delay_spread_ns=50 \
    channel.doppler_hz=10 channel.snr_db=18";

/// Each kind of link, as a flowgraph with its settings.
pub const LINKS: [(&str, &str); 8] = [
    ("1×1, no code", "bench-framed"),
    ("1×1, coded", "bench-framed link.scheme=x-capacity link.fec=ldpc-3/4 channel.snr_db=17"),
    ("2×2, coded", "bench-modem"),
    ("the same on a moving channel", "bench-modem channel.coherence=1 channel.doppler_hz=10 channel.snr_db=20"),
    ("4×4, coded", "bench-modem link.tx=4 link.rx=4 channel.snr_db=18"),
    ("1×1, adaptive", "adaptive"),
    ("2×2, adaptive, on a moving channel", MOVING),
    ("2×2 `golden`, coded", "bench-modem link.scheme=golden channel.snr_db=18"),
];

fn run(link: &str, flags: &[&str]) -> Result<Measured> {
    pairwave(&arguments("run", link, flags))
}

pub fn compare(peers: &Peers) -> Result<()> {
    beside_liquid(peers)?;
    sustained_rates()?;
    receiver_on_two_threads()
}

fn beside_liquid(peers: &Peers) -> Result<()> {
    let Some(liquid) = peers.framed(1.0) else { return Ok(()) };
    let round = |_| -> Result<f64> {
        let ours = run("bench-framed", &["--seconds", SECONDS])?;
        let rate = ours.number("msamples_per_s")? * ours.number("seconds")? / ours.processor_seconds;
        Ok(rate / measure::run(&liquid.command)?.number("msamples_per_s")?)
    };
    let ratios = (0..ROUNDS).map(round).collect::<Result<_>>()?;
    println!("\n`bench-framed` over liquid-dsp, by processor time (target 6): {}", spread(ratios));
    Ok(())
}

/// On one thread each end still has a thread of its own, and no others, so its rate on one core is its samples over its time at work.
fn sustained_rates() -> Result<()> {
    println!("\n| link | transmitter, MS/s | receiver | whole run |\n| --- | --- | --- | --- |");
    for (name, link) in LINKS {
        let rounds = (0..5)
            .map(|_| run(link, &["--seconds", SECONDS, "--blocks", "--threads", "1"]))
            .collect::<Result<Vec<_>>>()?;
        let of_block = |kind: &str| {
            let rate = |round: &Measured| {
                let block = round.json["blocks"].as_array()?.iter().find(|block| block["type"] == kind)?;
                Some(block["items"].as_f64()? / block["busy_seconds"].as_f64()? / 1e6)
            };
            median(rounds.iter().map(|round| rate(round).unwrap_or(f64::NAN)).collect())
        };
        let whole = median(
            (0..5).map(|_| run(link, &["--seconds", SECONDS])?.number("msamples_per_s")).collect::<Result<_>>()?,
        );
        println!("| {name} | {:.1} | {:.1} | {whole:.1} |", of_block("framer"), of_block("deframer"));
    }
    Ok(())
}

/// Records what the receiver of a 2×2 `link` gets from the virtual radio, so that the frames follow its plans. It gives the
/// setting that plays the recording.
pub fn record(program: &str, link: &str, folder: &Path) -> Result<String> {
    let path = |name: &str| folder.join(name).display().to_string();
    let mut flowgraph = build(program, &arguments("graph", link, &[]))?.json;
    flowgraph.as_object_mut().and_then(|tables| tables.remove("warnings"));
    let antennas = ["antenna_0", "antenna_1"];
    for (index, name) in antennas.into_iter().enumerate() {
        flowgraph["blocks"][name] = serde_json::json!({ "type": "file-sink", "item": "complex32", "file": name });
        let connections = flowgraph["connect"].as_array_mut().ok_or("`graph` printed no connections")?;
        connections.push(format!("radio_source.outputs[{index}] > {name}.input").into());
    }
    std::fs::write(path("tapped.toml"), toml::to_string(&flowgraph)?)?;
    build(program, &["run", &path("tapped.toml"), "--samples", "16M"])?;
    let [first, second] = [std::fs::read(path(antennas[0]))?, std::fs::read(path(antennas[1]))?];
    // A USRP delivers 16-bit integers too.
    let integer = |part: &[u8; 4]| ((f32::from_le_bytes(*part) * 32768.0).round() as i16).to_le_bytes();
    let samples =
        first.as_chunks::<8>().0.iter().zip(second.as_chunks::<8>().0).flat_map(|(first, second)| [first, second]);
    std::fs::write(
        path("received.ci16"),
        samples.flat_map(|sample| sample.as_chunks().0).flat_map(integer).collect::<Vec<_>>(),
    )?;
    Ok(format!("radio.receive=file:{}", path("received.ci16")))
}

fn receiver_on_two_threads() -> Result<()> {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let recording = record(OURS, "bench-modem", folder.path())?;
    let receive = |threads: &str| -> Result<[f64; 2]> {
        let measured = run("bench-modem radio.transmit=none", &["--set", &recording, "--threads", threads])?;
        Ok([measured.number("msamples_per_s")?, measured.number("frames_received")?])
    };
    let rounds = (0..ROUNDS).map(|_| Ok([receive("1")?, receive("2")?])).collect::<Result<Vec<_>>>()?;
    let same = rounds.iter().flatten().all(|run| run[1] == rounds[0][0][1]);
    println!(
        "\nThe receiver of `bench-modem` on a recording, in MS/s on one thread: {}",
        spread(rounds.iter().map(|[one, _]| one[0]).collect())
    );
    println!(
        "On two threads, over that (target 1.7): {}; the same counts: {same}",
        spread(rounds.iter().map(|[one, two]| two[0] / one[0]).collect())
    );
    Ok(())
}
