//! Gives the same bytes to every reader of users' files. Each must read them or refuse them as bad input.
//!
//! ```sh
//! mkdir -p target/corpus
//! cargo fuzz run --dev --sanitizer none files target/corpus crates/study/tests/containers -- -max_len=8192 -rss_limit_mb=300
//! ```
#![no_main]

use pairwave::radio::Recording;
use pairwave::study::ChannelFile;

fn read_recording(path: &std::path::Path) -> pairwave::Result<()> {
    let mut recording = Recording::open(path, None, None)?;
    while !recording.read()?.is_empty() {}
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let stem = std::env::temp_dir().join(format!("pairwave-fuzz-{}", std::process::id()));
    let [plain, archive, metadata, samples] = ["bin", "sigmf", "sigmf-meta", "sigmf-data"].map(|end| stem.with_extension(end));
    for path in [&plain, &archive, &metadata, &samples] {
        std::fs::write(path, bytes).unwrap();
    }
    let outcomes = [&plain, &archive, &metadata].map(|path| read_recording(path));
    for error in outcomes.into_iter().filter_map(Result::err).chain(ChannelFile::new(plain).read().err()) {
        assert!(error.is_bad_input(), "{error}");
    }
});
