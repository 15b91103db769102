use std::path::{Path, PathBuf};
use std::process::Command;

use pairwave::flowgraph::{Description, Report, Run};
use pairwave::study::{Curves, Shard, StopRule, Sweep, SweepResults};
use serde_json::Value;

pub fn load(name: &str, settings: &[&str]) -> Description {
    Description::load(name, settings).unwrap()
}

/// The curves of a flowgraph, with settings and variations between spaces.
pub fn curves(base: &str, settings: &str, vary: &str) -> Curves {
    let [settings, vary] = [settings, vary].map(|words| words.split_whitespace().collect::<Vec<_>>());
    Curves::load(base, &settings, &vary).unwrap()
}

pub fn sweep(curves: &Curves, snrs: &[f64], rule: StopRule) -> SweepResults {
    let mut sweep = Sweep::new(curves, snrs, rule, Shard::WHOLE).unwrap();
    sweep.run(|_| std::ops::ControlFlow::Continue(())).unwrap();
    sweep.results().clone()
}

pub fn run(description: &Description, bits: u64) -> Report {
    Run::start(description, Some(bits)).unwrap().finish().unwrap()
}

/// The standard error that a report's interval implies. For draws in a loop, it is that for exactly those draws.
pub fn stderr(report: &Report) -> f64 {
    (report.ber_high_given_draws.unwrap_or(report.ber_high) - report.ber_low_given_draws.unwrap_or(report.ber_low))
        / 3.92
}

/// The folder of measured channels and recordings.
pub fn data() -> PathBuf {
    std::path::absolute(std::env::var_os("PAIRWAVE_TEST_DATA").expect("set PAIRWAVE_TEST_DATA")).unwrap()
}

/// The path of a file in tests/inputs.
pub fn input(name: &str) -> String {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/inputs").join(name).display().to_string()
}

/// Settings between spaces, as flags.
pub fn sets(settings: &str) -> String {
    settings.split_whitespace().map(|setting| format!(" --set {setting}")).collect()
}

/// The rows of a file in tests/reference, each with its flowgraph as TOML.
pub fn reference(name: &str) -> Vec<(String, Value)> {
    let text = std::fs::read_to_string(format!("{}/tests/reference/{name}.jsonl", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let row = |line: &str| {
        let mut row: Value = serde_json::from_str(line).unwrap();
        if let Some(file) = row["flowgraph"]["channel"].get_mut("file") {
            *file = data().join(file.as_str().unwrap()).to_str().unwrap().into();
        }
        (toml::to_string(&row["flowgraph"]).unwrap(), row)
    };
    text.lines().map(row).collect()
}

pub struct Output {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    pub fn of(command: &mut Command) -> Self {
        command.output().unwrap().into()
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        assert_eq!(self.status, 0, "{}", self.stderr);
        serde_json::from_str(&self.stdout).unwrap()
    }

    /// Bad input: exit 2, nothing on standard output, and a message with each of `words`.
    #[track_caller]
    pub fn assert_refused(&self, words: &[&str]) {
        assert_eq!((self.status, self.stdout.as_str()), (2, ""), "{words:?}: {}", self.stderr);
        assert!(words.iter().all(|word| self.stderr.contains(word)), "{words:?} are not all in: {}", self.stderr);
    }
}

impl From<std::process::Output> for Output {
    fn from(output: std::process::Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { status: output.status.code().unwrap_or(-1), stdout: text(output.stdout), stderr: text(output.stderr) }
    }
}

/// An empty folder to run the command in.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// The command, with the words of `line` as its arguments.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pairwave"));
        command.current_dir(self.0.path()).args(line.split_whitespace());
        command
    }

    pub fn pairwave(&self, line: &str) -> Output {
        Output::of(&mut self.command(line))
    }
}

/// A complex64 .npy file.
pub fn npy(shape: &str, values: &[f32]) -> Vec<u8> {
    let header = format!("{{'descr': '<c8', 'fortran_order': False, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), bytemuck::cast_slice(values)]
        .concat()
}
