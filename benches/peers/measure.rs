//! Runs a program that prints one JSON object, and watches its memory.

use std::process::{Command, Stdio};
use std::time::Duration;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

pub struct Measured {
    pub json: serde_json::Value,
    /// The most resident memory seen, in MB. 0 where there is no `/proc`.
    pub peak_mb: f64,
    /// Its user and system time. NaN where there is no `/proc`.
    pub processor_seconds: f64,
}

impl Measured {
    pub fn number(&self, field: &str) -> Result<f64> {
        Ok(self.json[field].as_f64().ok_or_else(|| format!("no `{field}` in {}", self.json))?)
    }
}

/// The processor time of all programs that this one has waited for.
fn children_seconds() -> f64 {
    let stat = std::fs::read_to_string("/proc/self/stat").unwrap_or_default();
    // `cutime` and `cstime` are fields 16 and 17, in hundredths of a second. The program's name is field 2.
    let ticks =
        |(_, fields): (&str, &str)| fields.split(' ').skip(13).take(2).map(|field| field.parse::<f64>().ok()).sum();
    stat.rsplit_once(") ").and_then(ticks).map_or(f64::NAN, |ticks: f64| ticks / 100.0)
}

pub fn run(words: &[String]) -> Result<Measured> {
    let before = children_seconds();
    let mut child = Command::new(&words[0]).args(&words[1..]).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
    let mut peak_mb = 0.0;
    while child.try_wait()?.is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let kibibytes = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:")?.trim_end_matches("kB").trim().parse::<f64>().ok());
        peak_mb = kibibytes.map_or(peak_mb, |kibibytes| kibibytes * 1024.0 / 1e6);
        std::thread::sleep(Duration::from_millis(100));
    }
    let output = String::from_utf8(child.wait_with_output()?.stdout)?;
    let json = serde_json::from_str(output.lines().last().ok_or_else(|| format!("{words:?} printed nothing"))?)?;
    Ok(Measured { json, peak_mb, processor_seconds: children_seconds() - before })
}

/// The command of this checkout.
pub const OURS: &str = env!("CARGO_BIN_EXE_pairwave");

pub fn pairwave(arguments: &[&str]) -> Result<Measured> {
    build(OURS, arguments)
}

/// Runs any build of the command.
pub fn build(program: &str, arguments: &[&str]) -> Result<Measured> {
    run(&[&[program], arguments, &["--json"]].concat().iter().map(ToString::to_string).collect::<Vec<_>>())
}

/// The arguments of a `subcommand` for `link`, which is a flowgraph's name with settings after it.
pub fn arguments<'a>(subcommand: &'a str, link: &'a str, flags: &[&'a str]) -> Vec<&'a str> {
    let mut words: Vec<&str> = link.split(' ').flat_map(|word| ["--set", word]).collect();
    words[0] = subcommand;
    [&words, flags].concat()
}

/// Mbit/s and the error rate.
pub type Rates = [f64; 2];

/// Sweeps one point on one thread. `link` is a flowgraph's name, with settings and pairwave's variables after it. It takes
/// more and more bits until they fill the time, and ten times what the start alone takes.
pub fn swept(link: &str, seconds: f64) -> Result<Rates> {
    let (variables, settings): (Vec<&str>, Vec<&str>) = link.split(' ').partition(|word| word.starts_with("PAIRWAVE_"));
    let sweep = |bits: f64| -> Result<[f64; 3]> {
        let bits = format!("{bits:.0}");
        let mut words: Vec<&str> = settings.iter().flat_map(|word| ["--set", word]).collect();
        words[0] = "sweep";
        let line = [&["env"], &variables[..], &[OURS], &words, &["--threads", "1", "--json", "--bits", &bits]].concat();
        let mut measured = run(&line.into_iter().map(str::to_owned).collect::<Vec<_>>())?;
        measured.json = measured.json["points"][0].take();
        Ok([measured.number("mbit_per_s")?, measured.number("ber")?, measured.number("seconds")?])
    };
    let mut bits = 4e3;
    let mut latest = sweep(4e3)?;
    let wanted = seconds.max((10.0 * latest[2]).min(2.0));
    while latest[2] < 0.7 * wanted {
        bits *= wanted / latest[2];
        latest = sweep(bits)?;
    }
    Ok([latest[0], latest[1]])
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The median, the least and the most.
pub fn spread(values: Vec<f64>) -> String {
    let [least, most] = [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).unwrap_or(f64::NAN));
    format!("{:.2} ({least:.2} to {most:.2})", median(values))
}
