//! The command's output and exit status.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use crate::common::*;

#[test]
fn run_prints_one_json_object_with_the_promised_fields() {
    let output = Folder::new().pairwave("run x-code --bits 1e5 --seed 18446744073709551615 --json");
    let report = output.json();
    for field in
        ["snr_db", "bit_errors", "ber", "ber_low", "ber_high", "tx_power", "seconds", "mbit_per_s", "msamples_per_s"]
    {
        assert!(report[field].as_f64().unwrap() > 0.0, "{field}");
    }
    assert_eq!(
        (&report["scheme"], &report["bits"], &report["seed"]),
        (&"x-code".into(), &100_000.into(), &u64::MAX.into())
    );
    assert!(output.stderr.contains("bits 100000") && !output.stderr.contains(['\x1b', '\r']));
}

#[test]
fn the_demonstration_shows_svd_beside_a_paired_scheme() {
    let report = Folder::new().pairwave("run --bits 4e6 --json").json();
    assert_eq!((&report["baseline"]["scheme"], &report["scheme"]), (&"svd".into(), &"x-precoder".into()));
    assert!(report["baseline"]["ber"].as_f64().unwrap() > 30.0 * report["ber"].as_f64().unwrap());
    assert!(Folder::new().pairwave("run --bits 4e6").stdout.contains("times fewer errors"));
}

#[test]
fn every_built_in_flowgraph_is_a_file_and_runs() {
    let folder = Folder::new();
    folder.write("h.npy", npy("1, 2, 1, 1", &[1.0, 0.0, 0.0, 0.5]));
    let listed = folder.pairwave("list --json").json()["flowgraphs"].as_array().unwrap().clone();
    assert_eq!(listed.len(), std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/flowgraphs")).unwrap().count());
    for name in listed.iter().map(|entry| entry["name"].as_str().unwrap()) {
        let more = match name {
            "measured" => "--set channel.file=h.npy",
            "hackrf" | "usrp" => "--set radio.transmit=virtual --set radio.receive=virtual",
            "modem" => "--set radio.transmit=virtual --set radio.receive=virtual --set network.tun=none",
            _ => "",
        };
        let report = folder.pairwave(&format!("run {name} --bits 1e5 --json {more}")).json();
        assert!(report["bits"] == 100_000 && report["ber"].as_f64().unwrap() < 0.2, "{name}");
    }
}

#[test]
fn seconds_end_a_run() {
    assert!(Folder::new().pairwave("run x-code --seconds 0.2 --json").json()["seconds"].as_f64().unwrap() >= 0.2);
}

#[test]
#[cfg(unix)]
fn ctrl_c_prints_the_counts_so_far() {
    let folder = Folder::new();
    let mut child = folder.command("run x-code --json").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut progress = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    progress.find(|line| line.contains("BER") && !line.contains("bits 0")).unwrap();
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    let output = Output::from(child.wait_with_output().unwrap());
    assert_eq!(output.status, 130);
    assert!(serde_json::from_str::<serde_json::Value>(&output.stdout).unwrap()["bits"].as_u64().unwrap() > 0);
}

#[test]
fn plan_shows_every_subchannel_once_and_spends_the_whole_power() {
    let folder = Folder::new();
    let plan = folder.pairwave("plan ofdm-hungarian --set ofdm.active=31 --set link.scheme=y-precoder --json").json();
    let pairs = plan["pairs"].as_array().unwrap().iter().flat_map(|pair| [&pair["strong"], &pair["weak"]]);
    let all: Vec<_> = pairs.chain(plan["singles"].as_array().unwrap()).collect();
    let mut carriers: Vec<_> = all.iter().map(|one| one["subcarrier"].as_i64().unwrap()).collect();
    carriers.sort();
    assert_eq!(carriers, (-15..=15).collect::<Vec<_>>());
    assert!((all.iter().map(|one| one["power"].as_f64().unwrap()).sum::<f64>() - 31.0).abs() < 1e-9);
    assert!(folder.pairwave("plan x-code").stdout.contains("14.04°"));
}

#[test]
fn files_from_windows_and_names_as_typed_read_like_clean_ones() {
    let folder = Folder::new();
    let clean = "# 2×2\n[link]\nscheme = \"x-code\"\ntx = 2\nrx = 2\nmodulation = \"16qam\"\n[channel]\nmodel = \"rayleigh\"\nsnr_db = 20\n";
    let errors = |bytes: Vec<u8>| {
        folder.write("link.toml", bytes);
        folder.pairwave("run link.toml --bits 1e5 --json").json()["bit_errors"].clone()
    };
    let (expected, windows) = (errors(clean.into()), format!("\u{feff}{}", clean.replace('\n', "\r\n")));
    for variant in [
        windows.clone().into_bytes(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        clean.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        clean.chars().map(|c| c as u8).collect(),
        clean.replace("x-code", "X-Code").replace("16qam", "16-QAM").replace("rayleigh", "Rayleigh").into(),
    ] {
        assert_eq!(errors(variant), expected);
    }
}

#[test]
fn a_channel_file_is_found_from_its_flowgraph_and_a_set_one_from_here() {
    let folder = Folder::new();
    folder.write("sub/data/h.npy", npy("2, 1, 1", &[1.0, 0.0, 0.0, 1.0]));
    folder.write("h.npy", npy("2, 1, 1", &[1.0, 0.0, 0.0, 0.0]));
    folder.write(
        "sub/m.toml",
        "[link]\nscheme='svd'\nbits_per_use=2\n[channel]\nmodel='measured'\nfile='data\\h.npy'\nsnr_db=40",
    );
    assert_eq!(folder.pairwave("run sub/m.toml --bits 1e5 --json").json()["bit_errors"], 0);
    let half_dead = folder
        .pairwave("run sub/m.toml --bits 1e5 --json --set channel.file=h.npy --set channel.keep_empty=true")
        .json();
    assert!((half_dead["ber"].as_f64().unwrap() - 0.25).abs() < 0.01);
}

#[test]
fn every_command_has_examples_and_the_shells_get_completions() {
    let folder = Folder::new();
    for command in ["run", "graph", "plan", "sweep", "merge", "plot", "capacity", "sound", "reproduce", "completions"] {
        assert!(
            folder.pairwave(&format!("{command} --help")).stdout.contains(&format!("Examples:\n  pairwave {command}"))
        );
    }
    for shell in ["zsh", "fish", "bash"] {
        let script = folder.pairwave(&format!("completions {shell}")).stdout;
        assert!(script.contains("target-fer"));
        folder.write(shell, script);
    }
    let complete =
        "source ./bash; COMP_WORDS=(pairwave run --we); COMP_CWORD=2; _pairwave pairwave --we run; echo $COMPREPLY";
    let bash = Output::of(std::process::Command::new("bash").current_dir(folder.path("")).args(["-c", complete]));
    assert_eq!(bash.stdout, "--web\n");
}

#[test]
fn the_version_names_the_build_and_each_command_has_a_man_page() {
    let folder = Folder::new();
    let version = folder.pairwave("--version").stdout;
    assert!(version.starts_with(concat!("pairwave ", env!("CARGO_PKG_VERSION"), " (")), "{version}");
    assert_eq!(folder.pairwave("man .").status, 0);
    assert!(String::from_utf8(folder.read("pairwave.1")).unwrap().contains("sweep"));
    assert!(String::from_utf8(folder.read("pairwave-sweep.1")).unwrap().contains("vary"));
    assert_eq!(folder.pairwave("man absent").status, 1);
}

#[test]
#[cfg(feature = "soapy")]
fn without_soapysdr_the_command_runs_and_a_radio_that_needs_it_says_what_to_install() {
    let folder = Folder::new();
    let without = |line: &str| Output::of(folder.command(line).env("PAIRWAVE_SOAPYSDR", folder.path("absent")));
    assert_eq!(without("run x-code --bits 1000").status, 0);
    let run = format!("run usrp{}", sets("radio.transmit=none radio.receive=driver=uhd radio.frequency=1G"));
    for (line, status) in [("check driver=uhd", 1), (&run, 1), ("devices driver=soapy", 0)] {
        let output = without(line);
        assert!(output.status == status && output.stderr.contains("install"), "{line}: {}", output.stderr);
        assert!(!output.stderr.contains("plug it in"), "{}", output.stderr);
    }
}
