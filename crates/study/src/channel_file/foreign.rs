//! Names the files that are not read, and gives the lines that convert them.

use std::path::Path;

use super::conversion::{converted, in_matlab, in_python};

const PCAP_MAGICS: [&[u8]; 5] =
    [b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\xa1\xb2\x3c\x4d", b"\x0a\x0d\x0d\x0a"];

/// A record of the Linux 802.11n CSI Tool has its length, then 0xBB for a channel or 0xC1 for a packet.
fn is_intel_log(start: &[u8]) -> bool {
    matches!(start, [0..=15, _, 0xbb | 0xc1, ..])
}

/// The subcarriers of an Atheros CSI Tool log, and whether its first byte says that it is big-endian.
fn atheros_log(start: &[u8]) -> Option<(u8, Option<bool>)> {
    let tones = |place: usize| match *start.get(place..)? {
        [0 | 1, tones @ (56 | 114), 1..=3, 1..=3, ..] => Some(tones),
        _ => None,
    };
    tones(17).map(|tones| (tones, None)).or_else(|| Some((tones(18)?, Some(start[0] == 0xff))))
}

/// A Level 4 file begins with a small type, two sizes, a flag for complex, and the length of a name.
fn is_matlab_v4(start: &[u8]) -> bool {
    matches!(start.get(..20), Some([0..=52, 0, 0, 0, .., 0 | 1, 0, 0, 0, 2..=64, 0, 0, 0]))
}

/// What a file that begins with `start` is, in words that the caller puts after the file's name.
pub fn describe(path: &Path, start: &[u8]) -> String {
    let file = in_python(path);
    let [npy, npz] = ["npy", "npz"].map(|extension| in_python(&converted(path, extension)));
    let by_csiread = |log: &str, reader: &str, array: &str, then: &str| {
        format!(
            "is {log}, which is not read; convert it with\n    pip install csiread\n    \
             python3 -c \"import csiread, numpy; log = csiread.{reader}; numpy.save({npy}, {array})\"{then}"
        )
    };
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let begins = |magics: &[&[u8]]| magics.iter().any(|magic| start.starts_with(magic));
    let text = String::from_utf8_lossy(start);
    if start.is_empty() {
        "is empty; copy or save it again".to_owned()
    } else if begins(&[b"MATLAB"]) || b"\x93NUMPY".starts_with(start) {
        "is truncated or corrupt within its header; copy or save it again".to_owned()
    } else if begins(&PCAP_MAGICS) {
        let then = "\nwith your own bandwidth and chip: 4339, 43455c0, 4358 or 4366c0. Another chip gives wrong values without an \
                    error. Each core and stream becomes a snapshot of its own, and the bins are in channel.order=fft";
        let reader = format!("Nexmon({file}, chip='43455c0', bw=80); log.read()");
        by_csiread("a packet capture, such as Nexmon's log", &reader, "log.csi", then)
    } else if is_intel_log(start) {
        let reader = format!("Intel({file}, nrxnum=3, ntxnum=3); log.read()");
        by_csiread("the raw log of an Intel 5300", &reader, "log.get_scaled_csi()", "")
    } else if let Some((tones, big_endian)) = atheros_log(start) {
        let endian = if big_endian == Some(true) { "big" } else { "little" };
        let reader = match big_endian {
            None => format!("Atheros({file}, nrxnum=3, ntxnum=3, tones={tones}); log.read(endian='{endian}')"),
            Some(_) => format!("Atheros(None, nrxnum=3, ntxnum=3, tones={tones}); log.seek({file}, 1, 0, '{endian}')"),
        };
        by_csiread("the raw log of an Atheros card", &reader, "log.csi", "")
    } else if text.contains("CSI_DATA") {
        format!(
            "is the text log of an ESP32, which is not read; convert it with\n    \
             python3 -c \"import numpy, re; text = open({file}, errors='ignore').read(); \
             rows = [re.findall('-?[0-9]+', row) for row in re.findall(r'CSI_DATA.*\\[(.*)\\]', text)]; \
             x = numpy.array([row[:128] for row in rows if len(row) >= 128], float); \
             numpy.save({npy}, x[:, 1::2] + 1j * x[:, ::2])\"\nwhich keeps the 64 bins of the legacy training field. \
             Only 52 are channel: channel.subcarriers=6-31,33-58, or 1-26,38-63 if bins 27 to 37 are the empty ones"
        )
    } else if extension == "csi" {
        let reader = format!(
            "Picoscenes({file}, {{'CSI': (2025, 4, 4)}}); log.read(); c = log.raw['CSI']; \
             n = c['Info'][['NumTones', 'NumRx', 'NumTx']].tolist(); k, r, t = max(set(n), key=n.count)"
        );
        let then = "\nwhich keeps the packets of the most common size";
        by_csiread("a PicoScenes log", &reader, "c['CSI'][[m == (k, r, t) for m in n], :k, :r, :t]", then)
    } else if begins(&[b"# Created by Octave", b"Octave-1-"]) || is_matlab_v4(start) {
        format!(
            "is in one of Octave's own formats or in MATLAB's v4, which are not read; in Octave, convert it with\n    \
             s = load({}); save('-v7', {}, '-struct', 's')",
            in_matlab(path),
            in_matlab(&converted(path, "mat"))
        )
    } else if matches!(start, [0x80, 2..=5, ..]) || ["pkl", "pickle"].contains(&&*extension) {
        format!(
            "is a Python pickle, which is not read. If you trust the file, and it holds an array or a dictionary, convert it with\n    \
             python3 -c \"import numpy, pickle; c = pickle.load(open({file}, 'rb')); \
             numpy.savez({npz}, **(c if isinstance(c, dict) else dict(H=c)))\""
        )
    } else if begins(&[b"\x1f\x8b", b"\xfd7zXZ", b"BZh", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"Rar!"]) {
        "is a compressed archive; unpack it, and name the channel's file".to_owned()
    } else if begins(&[b"RIFF", b"RF64"])
        || extension.starts_with("sigmf")
        || ["cf32", "ci16", "cfile"].contains(&&*extension)
    {
        format!(
            "is a recording of samples, and no channel; measure the channel in it with\n    pairwave sound {path:?} --out {:?}",
            converted(path, "npy")
        )
    } else if begins(&[b"version https://git-lfs"]) {
        "is only a Git LFS pointer; fetch the file itself with `git lfs pull`".to_owned()
    } else if start.iter().all(|byte| !byte.is_ascii_control() || byte.is_ascii_whitespace()) {
        format!(
            "is text, which is not read. If it has a snapshot on each line, with numbers like 0.5-1.2j or 0.5-1.2i between \
             commas or spaces, convert it with\n    python3 -c \"import numpy; lines = open({file}).read().replace('i', 'j').replace(',', ' ').splitlines(); \
             numpy.save({npy}, numpy.loadtxt(lines, complex))\"\nand add skiprows=1 to loadtxt if it has a heading"
        )
    } else {
        "is not a .npy, .npz, MATLAB or HDF5 file, or is corrupt; save the channel in one of those".to_owned()
    }
}
