//! Finds and builds the peers' programs. One that is missing is left out, with a note.

use std::path::PathBuf;
use std::process::{Command, Stdio};

use crate::measure::Result;

const PROGRAMS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/peers/programs");

pub struct Rival {
    pub name: &'static str,
    pub command: Vec<String>,
}

/// The start of each peer's command line.
pub struct Peers {
    itpp: Option<Rival>,
    itpp_sphere: Option<Rival>,
    sionna: Option<Rival>,
    gnuradio: Option<Rival>,
    liquid: Option<Rival>,
}

fn present(name: &'static str, check: &mut Command, command: Vec<String>, remedy: &str) -> Option<Rival> {
    let found = check.stdout(Stdio::null()).stderr(Stdio::null()).status().is_ok_and(|status| status.success());
    if !found {
        eprintln!("{name} is left out: {remedy}");
    }
    found.then_some(Rival { name, command })
}

fn with(peers: &[&Option<Rival>], arguments: &[String]) -> Vec<Rival> {
    peers
        .iter()
        .copied()
        .flatten()
        .map(|peer| Rival { name: peer.name, command: [&peer.command, arguments].concat() })
        .collect()
}

impl Peers {
    pub fn find() -> Result<Self> {
        let folder = PathBuf::from(std::env::var_os("PAIRWAVE_PEERS").unwrap_or(PROGRAMS.into()));
        if !folder.is_dir() {
            return Err(
                format!("{folder:?} is no folder; set PAIRWAVE_PEERS to the one with the peers' programs").into()
            );
        }
        let file = |name: &str| folder.join(name).display().to_string();
        let python = |name, variable: &str, default: &str, module: &str, script: &str, remedy: &str| {
            let python = std::env::var(variable).unwrap_or(default.to_owned());
            let remedy = format!("{remedy}, or set {variable} to a Python that has it");
            present(
                name,
                Command::new(&python).args(["-c", &format!("import {module}")]),
                vec![python, file(script)],
                &remedy,
            )
        };
        let itpp = |source: &str, program: &str| {
            let program = format!("{}/{program}", env!("CARGO_TARGET_TMPDIR"));
            let mut build = Command::new("g++");
            build.args(["-O3", "-march=native", source, "-litpp", "-o", &program]);
            present("IT++", &mut build, vec![program], "install g++ and libitpp-dev")
        };
        let liquid = format!("{}/liquid_ofdm", env!("CARGO_TARGET_TMPDIR"));
        let mut build_liquid = Command::new("cc");
        build_liquid.args(["-O2", &file("liquid_ofdm.c"), "-lliquid", "-lm", "-o", &liquid]);
        let sionna = |script| {
            python("Sionna", "PAIRWAVE_SIONNA_PYTHON", "python3", "sionna.phy", script, "pip install sionna-no-rt")
        };
        Ok(Self {
            itpp: itpp(&file("itpp_x_code.cpp"), "itpp_x_code"),
            itpp_sphere: itpp(&file("itpp_sphere.cpp"), "itpp_sphere"),
            liquid: present("liquid-dsp", &mut build_liquid, vec![liquid], "install libliquid-dev"),
            sionna: sionna("sionna_x_code.py"),
            gnuradio: python(
                "GNU Radio",
                "PAIRWAVE_GNURADIO_PYTHON",
                "/usr/bin/python3",
                "gnuradio",
                "gnuradio_ofdm.py",
                "install gnuradio",
            ),
        })
    }

    /// The X-Code link at 24 dB.
    pub fn link(&self, antennas: usize, coherence: usize, seconds: f64) -> Vec<Rival> {
        with(
            &[&self.itpp, &self.sionna],
            &[antennas.to_string(), coherence.to_string(), "24".to_owned(), seconds.to_string()],
        )
    }

    /// A 2×2 space-time link with so many levels on each real axis.
    pub fn sphere(&self, scheme: &str, levels: u32, snr_db: u32, seconds: f64) -> Vec<Rival> {
        with(&[&self.itpp_sphere], &[scheme.to_owned(), levels.to_string(), snr_db.to_string(), seconds.to_string()])
    }

    /// Both ends of a framed link. It counts samples for each second of processor time.
    pub fn framed(&self, seconds: f64) -> Option<Rival> {
        with(&[&self.liquid], &[seconds.to_string()]).pop()
    }

    pub fn ofdm(&self, mode: &str, seconds: f64) -> Vec<Rival> {
        with(&[&self.gnuradio], &[mode.to_owned(), seconds.to_string()])
    }
}
