//! Flowgraph files with their own blocks and connections.

use crate::common::*;

const LINK: &str = "[link]\nscheme = 'svd'\nbits_per_use = 4\n[channel]\nmodel = 'awgn'\nsnr_db = 40\n";

/// A file with these connections and these blocks, which are given as `name type key=value ...`.
fn wired(connect: &[&str], blocks: &[&str]) -> String {
    let table = |block: &&str| {
        let words: Vec<_> = block.split(' ').collect();
        format!("[blocks.{}]\ntype = '{}'\n{}\n", words[0], words[1], words[2..].join("\n"))
    };
    format!("connect = {connect:?}\n{LINK}{}", blocks.iter().map(table).collect::<String>())
}

#[test]
fn the_printed_graph_runs_like_the_standard_one() {
    let folder = Folder::new();
    for name in ["x-code", "ofdm-mimo", "custom-wiring"] {
        folder.write("printed.toml", folder.pairwave(&format!("graph {name} --set channel.snr_db=12")).stdout);
        let errors =
            |file: &str| folder.pairwave(&format!("run {file} --bits 1e5 --json")).json()["bit_errors"].clone();
        assert_eq!(errors("printed.toml"), errors(&format!("{name} --set channel.snr_db=12")));
    }
    assert!(folder.pairwave("graph x-code --dot").stdout.contains("\"planner\" -> \"detector\""));
    assert_eq!(folder.pairwave("graph x-code --json").json()["blocks"]["encoder"]["type"], "pair-encoder");
}

#[test]
fn a_file_crosses_a_link_made_with_stock_blocks() {
    let folder = Folder::new();
    let data: Vec<u8> = (0..70_001u32).map(|k| (k * 7 / 3) as u8).collect();
    folder.write("in.bin", &data);
    let connect = [
        "read > mapper > up > twice > late > half > down > channel > slow > detector > head > write",
        "fading > planner > detector.plans",
        "fading > channel.draws",
    ];
    let blocks = [
        "read file-source item='u8' file='in.bin'",
        "mapper mapper",
        "up frequency-shift frequency=0.1",
        "twice gain factor=[0,2]",
        "late delay count=1",
        "half fir taps=[[0,-0.5],0]",
        "down frequency-shift frequency=-0.1",
        "channel channel",
        "slow throttle rate=1e7",
        "detector detector",
        "head head item='u8' count=1e6",
        "write file-sink item='u8' file='out.bin'",
        "fading fading",
        "planner planner",
    ];
    folder.write("stock.toml", wired(&connect, &blocks));
    assert_eq!(folder.pairwave("run stock.toml --json").json()["bits"], 0);
    assert!(folder.read("out.bin") == data);
}

#[test]
fn a_sink_without_our_source_still_stops_at_its_bits() {
    let folder = Folder::new();
    folder.write(
        "zeros.toml",
        wired(&["zeros > copy > sink"], &["zeros null-source item='u8'", "copy copy item='u8'", "sink ber-sink"]),
    );
    let report = folder.pairwave("run zeros.toml --bits 1e6 --json").json();
    assert!(report["bits"] == 1_000_000 && (report["ber"].as_f64().unwrap() - 0.5).abs() < 0.01);
}

#[test]
fn a_graph_that_is_stuck_says_so() {
    let folder = Folder::new();
    let blocks = ["zeros null-source", "early delay count=-100000000", "sum add", "sink null-sink"];
    folder.write("stuck.toml", wired(&["zeros > sum.in0 > sink", "zeros > early > sum.in1"], &blocks));
    let output = folder.pairwave("run stuck.toml");
    assert!(output.status == 1 && output.stderr.contains("stuck.toml: the flowgraph is stuck"), "{}", output.stderr);
}

#[test]
fn bad_wiring_is_refused() {
    let folder = Folder::new();
    folder.write("in.bin", [0; 8]);
    let (source, sink) = ("source source", "sink ber-sink");
    for (connect, blocks, words) in [
        (&["source > mapper"][..], &[source, "mapper mapper"][..], &["dangling", "mapper.output"][..]),
        (
            &["source > mapper > sink"],
            &[source, "mapper mapper", sink],
            &["mapper.output gives complex32", "sink.input takes u8"],
        ),
        (&["source > snik"], &[source, sink], &["did you mean `sink`"]),
        (&["source.ouptut > sink"], &[source, sink], &["did you mean `output`"]),
        (&["sink > source"], &[source, sink], &["sink has no output"]),
        (&["source"], &[source], &["a > b"]),
        (&["source > sink", "source > sink"], &[source, sink], &["sink.input twice"]),
        (&["fading > channel"], &["fading fading", "channel channel"], &["did you mean channel.draws"]),
        (&["zeros > channel.inputs[1]"], &["zeros null-source", "channel channel"], &["use inputs[0]"]),
        (&["a > b > a"], &["a copy", "b copy"], &["loop"]),
        (&[], &["m maper"], &["blocks.m.type", "`mapper`"]),
        (&[], &["m ofdm-mod"], &["blocks.m.type", "[ofdm]"]),
        (&[], &["h head cuont=3"], &["blocks.h.cuont", "`count`"]),
        (&[], &["h copy connect=[]"], &["blocks.h.connect", "top of the file"]),
        (&[], &["r file-source file='none'"], &["blocks.r.file", "cannot be read"]),
        (&["r > w"], &["r file-source file='in.bin'", "w file-sink file='./in.bin'"], &["overwritten"]),
        (&["z > w"], &["z null-source", "w file-sink file='no/folder'"], &["blocks.w.file", "cannot be written"]),
    ] {
        folder.write("wired.toml", wired(connect, blocks));
        folder.pairwave("run wired.toml --seconds 1").assert_refused(&[&["wired.toml"], words].concat());
    }
}
