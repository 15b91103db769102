//! One channel in every container, and what damage to each does. `containers/make.py` writes the files.

use std::io::Write;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use pairwave_core::ChannelModel;
use pairwave_study::{Axis, ChannelFile, Comparison, Link, Shard, StopRule, Sweep};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

fn container(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/containers").join(name)
}

fn containers() -> Vec<PathBuf> {
    let paths = std::fs::read_dir(container("")).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> = paths.filter(|path| path.is_file() && !path.ends_with("make.py")).collect();
    files.sort();
    files
}

fn errors(channel: ChannelModel) -> u64 {
    let link = Link::builder("x-precoder").ofdm(32, 8).channel(channel).snr_db(14.0).build().unwrap();
    let curves = Comparison::new().curve("file", &link);
    let mut sweep = Sweep::new(&curves, &[], StopRule::exactly(100_000), Shard::WHOLE).unwrap();
    sweep.run(|_| ControlFlow::Continue(())).unwrap();
    sweep.results().points[0].report.bit_errors
}

fn read_bytes(bytes: &[u8]) -> pairwave_study::Result<ChannelModel> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    ChannelFile::new(file.path()).read()
}

#[track_caller]
fn assert_refused(read: pairwave_study::Result<ChannelModel>, words: &[&str]) {
    let error = read.unwrap_err();
    assert!(error.is_bad_input() && words.iter().all(|word| error.to_string().contains(word)), "{words:?}: {error}");
}

#[test]
fn the_same_channel_in_every_container_gives_the_same_counts() {
    let expected = errors(ChannelModel::measured(container("plain.npy")).unwrap());
    assert!(expected > 500 && containers().len() == 19);
    for path in containers() {
        assert_eq!(errors(ChannelFile::new(&path).read().unwrap()), expected, "{path:?}");
    }
}

#[test]
fn a_variable_is_named_by_its_path_or_its_end_and_is_needed_among_several() {
    for (file, name) in [("v7_struct.mat", "scene.chan"), ("v73_struct.mat", "chan"), ("contiguous.h5", "/scene/chan")]
    {
        assert!(ChannelFile::new(container(file)).variable(name).read().is_ok(), "{file}");
        assert_refused(ChannelFile::new(container(file)).variable("scene/chen").read(), &["did you mean `scene/chan`"]);
    }
    let two = ChannelFile::new(container("refused/two.npz"));
    assert_refused(two.read(), &["up (complex float32 [3, 16, 2, 2])", "down", "channel.variable=up"]);
    assert_eq!(
        errors(two.variable("up").read().unwrap()),
        errors(ChannelFile::new(container("plain.npy")).read().unwrap())
    );
}

#[test]
fn a_selection_counts_in_the_files_own_indices_in_every_container() {
    let select = |path: &PathBuf| {
        errors(ChannelFile::new(path).select(Axis::Subcarrier, 2..14).select(Axis::Snapshot, [0, 2]).read().unwrap())
    };
    let counts: Vec<u64> = containers().iter().map(select).collect();
    assert!(counts.iter().all(|count| *count == counts[0]), "{counts:?}");
    assert_ne!(counts[0], errors(ChannelFile::new(container("plain.npy")).read().unwrap()));
}

#[test]
fn what_is_not_read_is_named_with_the_lines_that_convert_it() {
    let read = |name| ChannelFile::new(container(name)).read();
    assert_refused(
        read("refused/cells.mat"),
        &["cell array of structs", "p.csi", "scipy.io.loadmat", "cells_converted.mat"],
    );
    assert_refused(read("refused/cells_v73.mat"), &["cell array", "h5py.File"]);
    assert_refused(read("refused/nested.h5"), &["nested too deeply", "32 levels"]);
    for (start, words) in [
        (&b"\x01\x89\xbb\x00\x00\x00"[..], ["Intel 5300", "csiread.Intel"]),
        (b"\xd4\xc3\xb2\xa1\x02\x00", ["packet capture", "csiread.Nexmon"]),
        (b"CSI_DATA,AP,3C:71:BF,-50,[1 2 3 4]\n", ["ESP32", "numpy.save"]),
        (b"# Created by Octave 7.3.0\n", ["Octave", "-v7"]),
        (b"RIFF\0\0\0\0WAVE", ["recording", "pairwave sound"]),
    ] {
        assert_refused(read_bytes(start), &words);
    }
}

/// A compressed MATLAB file with only the start of a complex single-precision matrix, which claims this size.
fn mat_file_that_claims(rows: u32, columns: u32) -> Vec<u8> {
    let part_bytes = 4 * rows * columns;
    let words =
        [14, 2 * part_bytes + 56, 6, 8, 0x807, 0, 5, 8, rows, columns, 0x1_0001, u32::from(b'H'), 7, part_bytes];
    let mut packer = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::none());
    packer.write_all(&[words.map(u32::to_le_bytes).concat(), vec![0; 2 << 20]].concat()).unwrap();
    let packed = packer.finish().unwrap();
    let header = std::fs::read(container("v6.mat")).unwrap();
    [&header[..128], &15u32.to_le_bytes(), &(packed.len() as u32).to_le_bytes(), &packed].concat()
}

#[test]
fn a_file_that_would_unpack_past_the_limit_or_past_its_own_size_is_refused_from_its_header() {
    assert_refused(ChannelFile::new(container("refused/too_large.h5")).read(), &["past the limit"]);
    assert_refused(ChannelFile::new(container("refused/unwritten.h5")).read(), &["more than the file can hold"]);
    assert_refused(read_bytes(&mat_file_that_claims(1 << 14, 1 << 13)), &["past the limit"]);
    assert_refused(read_bytes(&mat_file_that_claims(1 << 13, 1 << 12)), &["truncated or corrupt"]);

    let header = "{'descr': '<c8', 'fortran_order': False, 'shape': (65536, 65536), }\n";
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive.start_file("h.npy", zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(&[b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header.as_bytes()].concat()).unwrap();
    assert_refused(read_bytes(&archive.finish().unwrap().into_inner()), &["past the limit"]);
}

proptest! {
    #![proptest_config(Config { cases: 60, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_truncated_file_of_any_format_is_refused(kept in 0.0..0.99) {
        for path in containers() {
            let bytes = std::fs::read(&path).unwrap();
            let read = read_bytes(&bytes[..(kept * bytes.len() as f64) as usize]);
            prop_assert!(read.is_err_and(|error| error.is_bad_input()), "{path:?}");
        }
    }

    #[test]
    fn a_mutated_file_of_any_format_is_read_or_refused(
        changes in prop::collection::vec((0.0..1.0, prop_oneof![any::<u8>(), Just(0), Just(255)]), 1..6),
    ) {
        for path in containers() {
            let mut bytes = std::fs::read(&path).unwrap();
            for (place, byte) in &changes {
                // The square puts more of the changes into the headers.
                let index = (place * place * bytes.len() as f64) as usize;
                bytes[index] = *byte;
            }
            prop_assert!(read_bytes(&bytes).err().is_none_or(|error| error.is_bad_input()), "{path:?}");
        }
    }

    #[test]
    fn a_changed_value_under_a_checksum_is_refused(place in 0.4..0.7, bit in 0u8..8) {
        for name in ["deflated.npz", "stored.npz", "v7_re_im.mat", "v7_struct.mat"] {
            let mut bytes = std::fs::read(container(name)).unwrap();
            let index = (place * bytes.len() as f64) as usize;
            bytes[index] ^= 1u8 << bit;
            prop_assert!(read_bytes(&bytes).is_err(), "{name}");
        }
    }
}
