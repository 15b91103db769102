//! Bad input gets exit 2 and a message that names the file, the key and the way out.

use crate::common::*;

#[test]
fn bad_settings_are_refused() {
    let folder = Folder::new();
    for (settings, words) in [
        ("link.shceme=svd", &["link.shceme", "did you mean `scheme`"][..]),
        ("chanel.snr_db=3", &["chanel", "did you mean `channel`"]),
        ("link.snr_db=3", &["link.snr_db", "[channel]"]),
        ("link.scheme=x-kode", &["link.scheme", "did you mean `x-code`"]),
        ("link.pairing=hungarain", &["link.pairing", "`hungarian`"]),
        ("link.bits_per_use=6", &["link.bits_per_use = 6", "4, 8, 12 or 16"]),
        ("link.bits_per_use=8 link.modulation=4qam", &["link.modulation", "keep one"]),
        ("link.modulation=1024qam", &["link.modulation", "256qam"]),
        ("link.tx=65", &["link.tx", "1 to 64"]),
        ("link.rx=0", &["link.rx", "1 to 64"]),
        ("link.tx=-1", &["link.tx", "whole number"]),
        ("link.tx=1e18", &["link.tx", "1 to 64"]),
        ("link.streams=3", &["link.streams", "1 to 2"]),
        ("channel.snr_db=nan", &["channel.snr_db", "finite"]),
        ("channel.snr_db=1e9", &["channel.snr_db", "200"]),
        ("channel.coherence=0", &["channel.coherence", "use 1 to"]),
        ("channel.gains=[1,1]", &["channel.gains", "diagonal"]),
        ("channel.model=diagonal", &["channel.gains", "missing"]),
        ("channel.model=diagonal channel.gains=[1,nan]", &["channel.gains", "finite"]),
        ("channel.model=diagonal channel.gains=[1,1e300]", &["channel.gains", "1e6"]),
        ("channel.model=diagonal channel.gains=[1]", &["channel.gains", "2 subchannels"]),
        ("channel.model=taps channel.taps=[]", &["channel.taps", "empty"]),
        ("channel.model=taps channel.taps=[[1,2,3]]", &["channel.taps", "[re, im]"]),
        ("channel.model=taps channel.taps=[[1,0],[1,0]]", &["channel.taps", "[ofdm]"]),
        ("ofdm.subcarriers=9000 ofdm.cyclic_prefix=0", &["ofdm.subcarriers", "8192"]),
        ("ofdm.subcarriers=64 ofdm.cyclic_prefix=65", &["ofdm.cyclic_prefix", "0 to 64"]),
        ("ofdm.subcarriers=8192 ofdm.cyclic_prefix=0 link.tx=64 link.rx=64", &["ofdm.subcarriers", "at most 256"]),
        ("ofdm.subcarriers=4096 ofdm.cyclic_prefix=0 link.pairing=hungarian", &["link.pairing", "4096"]),
        ("version=2", &["version = 2", "newer"]),
        ("snr", &["table.key=value"]),
    ] {
        let line = format!("run x-code --bits 100 --json --set {}", settings.replace(' ', " --set "));
        folder.pairwave(&line).assert_refused(&[&["x-code: "], words].concat());
    }
}

#[test]
fn bad_flags_and_files_are_refused() {
    let folder = Folder::new();
    folder.write("syntax.toml", "[link]\nscheme = x-code\n");
    folder.write("huge.toml", "#".repeat((1 << 20) + 1));
    folder.write("empty.toml", "");
    folder.write("deep.toml", format!("a = {}", "[".repeat(100_000)));
    for (line, words) in [
        ("run x-code --bits 0", &["--bits", "above 0"][..]),
        ("run x-code --bits 1.5", &["--bits", "whole"]),
        ("run x-code --seconds nan", &["--seconds"]),
        ("run x-code --threads 0", &["--threads"]),
        ("run x-code --threads 1e6", &["threads", "1024"]),
        ("run ofdm-hungarain", &["did you mean `ofdm-hungarian`"]),
        ("plan no/such.toml", &["no/such.toml", "no such file"]),
        ("graph syntax.toml", &["syntax.toml", "line 2", "quotes"]),
        ("graph huge.toml", &["huge.toml", "1 MiB"]),
        ("graph empty.toml", &["empty.toml", "link.scheme is missing"]),
        ("graph deep.toml", &["deep.toml", "line 1"]),
        ("graph .", &["cannot be read"]),
    ] {
        folder.pairwave(line).assert_refused(words);
    }
    Output::of(folder.command("run").env("PAIRWAVE_SIMD", "mmx")).assert_refused(&["PAIRWAVE_SIMD", "portable"]);
}

#[test]
fn bad_channel_files_are_refused() {
    let folder = Folder::new();
    folder.write("short.npy", npy("5, 3, 2, 2", &[1.0; 40]));
    folder.write("five.npy", npy("2, 1, 2, 1, 2", &[1.0; 16]));
    folder.write("wide.npy", npy("1, 100, 1, 1", &[1.0; 200]));
    for (file, more, reason) in [
        ("none.npy", "", "cannot be read"),
        ("short.npy", "", "truncated"),
        ("five.npy", "", "channel.axes="),
        ("wide.npy", "", "use 100 or more"),
        ("wide.npy", "--set ofdm.subcarriers=128 --set link.tx=2", "link.tx = 1"),
    ] {
        folder.pairwave(&format!("run measured --set channel.file={file} {more}")).assert_refused(&[
            "measured: ",
            "channel.file",
            file,
            reason,
        ]);
    }
    folder.pairwave("run measured").assert_refused(&["--set channel.file="]);
}
