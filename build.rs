//! Names the commit of a release build, for `pairwave --version`.

use std::path::Path;
use std::process::Command;

fn git(arguments: &[&str]) -> Option<String> {
    let output = Command::new("git").args(arguments).output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8(output.stdout).ok()?.trim().to_owned())
}

/// The commit that `cargo package` has noted in a packaged crate.
fn packaged_commit() -> Option<String> {
    let notes = std::fs::read_to_string(".cargo_vcs_info.json").ok()?;
    let commit = notes.split_once("\"sha1\": \"")?.1.get(..7)?;
    Some(format!("{commit}{}", if notes.contains("\"dirty\": true") { "-dirty" } else { "" }))
}

fn checked_out_commit() -> Option<String> {
    // Without this check, a copy of the source would name the commit of whatever repository it lies in.
    Path::new(".git").exists().then_some(())?;
    let reflog = git(&["rev-parse", "--git-path", "logs/HEAD"])?;
    for watched in [reflog.as_str(), "src", "crates/base/src", "crates/core/src", "crates/study/src"] {
        if Path::new(watched).exists() {
            println!("cargo::rerun-if-changed={watched}");
        }
    }
    git(&["describe", "--always", "--dirty", "--abbrev=7", "--exclude=*"])
}

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    // A debug build names no commit, since each new commit would then compile the crate and its tests again.
    let build = match std::env::var("PROFILE").as_deref() {
        Ok("release") => packaged_commit().or_else(checked_out_commit).unwrap_or_else(|| "unknown commit".to_owned()),
        _ => "debug build".to_owned(),
    };
    println!("cargo::rustc-env=PAIRWAVE_BUILD={build}");
}
