//! The live view in a browser, with real key presses.

use std::process::Command;

use serde_json::json;

use crate::common::*;
use crate::served::{Browser, Served, until};

const ARROW_UP: &str = "\u{e013}";
const ESCAPE: &str = "\u{e00c}";

#[test]
#[ignore = "needs chromium and chromedriver"]
fn it_shows_the_link_takes_names_as_text_and_changes_the_snr_and_the_pairing() {
    let (folder, name) = (Folder::new(), "<img src=x onerror=document.title='run'>.toml");
    folder.write(name, folder.pairwave("graph ofdm-hungarian").stdout);
    let mut command = folder.command("run");
    command.arg(name);
    let run = Served::pairwave(command);
    let browser = Browser::showing(&run);
    let painted = "return [...document.querySelectorAll('canvas')].filter(canvas => canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data.some(byte => byte)).length";
    until(|| browser.script(painted), |count| *count == 7);
    let page = "return [document.title, document.images.length, document.getElementById('name').textContent, document.querySelectorAll('.block').length]";
    assert_eq!(browser.script(page), json!(["pairwave", 0, name, 12]));

    browser.enter("snr", "11.5");
    browser.press("pairing", "random");
    run.state_when(|state| state["snr_db"] == 11.5 && state["pairing"] == "random");
    browser.wait_for("#title", "random pairing");
    browser.wait_for("#figures", "BER since the change");
    browser.wait_for("#figures", "simulator's speed");
    assert_eq!(browser.errors(), json!([]));
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn a_control_refuses_what_is_no_number_shows_what_is_in_force_and_gathers_its_steps() {
    let folder = Folder::new();
    let run = Served::pairwave(folder.command("run x-code"));
    let browser = Browser::showing(&run);
    browser.wait_for("#reasons", "The pairing can be chosen only");
    for (typed, words) in [("abc", "\"abc\" is not a number"), ("12,5", "decimal point"), ("999", "out of range")] {
        browser.enter("snr", typed);
        browser.wait_for("#refusal", words);
        browser.wait_for("#snr", "24");
    }
    browser.press("snr", "7");
    browser.wait_for("#snr.unsent", "7");
    browser.wait_for("#refusal", "");
    browser.press("snr", ESCAPE);
    assert_eq!(run.ask("POST /settings", &json!({"snr_db": 10})).0, 204);
    browser.wait_for("#snr", "10");

    // The page gets all six steps in one go, however slow the machine is.
    browser.script("for (let k = 0; k < 6; k++) document.getElementById('snr').dispatchEvent(new KeyboardEvent('keydown', {key: 'ArrowUp'}))");
    let state = run.state_when(|state| state["snr_db"] == 13.0);
    assert_eq!(state["report"]["changes"].as_array().unwrap().len(), 2, "{}", state["report"]);
    browser.press("snr-slider", ARROW_UP);
    run.state_when(|state| state["snr_db"] == 13.5);
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn the_labels_of_changes_never_overprint() {
    let folder = Folder::new();
    let run = Served::pairwave(folder.command("run x-code"));
    let browser = Browser::showing(&run);
    (0..12).for_each(|snr_db| assert_eq!(run.ask("POST /settings", &json!({"snr_db": snr_db})).0, 204));
    browser.script(
        "const pen = document.getElementById('throughput').getContext('2d'); const fill = pen.fillText.bind(pen); window.labels = [];
        pen.fillText = (text, x, y) => { if (text == '0') labels = []; if (text.startsWith('snr')) labels.push([x - pen.measureText(text).width, x, y, text]); fill(text, x, y) }",
    );
    until(|| browser.script("return labels.some(label => label[3] == 'snr_db=11')"), |is_drawn| *is_drawn == true);
    let overlaps =
        "return labels.some((a, k) => labels.slice(0, k).some(b => a[2] == b[2] && a[0] < b[1] && b[0] < a[1]))";
    assert_eq!(browser.script(overlaps), false);
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn a_framed_link_shows_its_health_first_and_marks_what_is_old() {
    let folder = Folder::new();
    let mut run = Served::pairwave(folder.command("run radio --set radio.sample_rate=2e6 --set channel.snr_db=12"));
    let browser = Browser::showing(&run);
    browser.wait_for("#figures", "link up");
    let names = browser.script("return [...document.querySelectorAll('#figures dt')].map(name => name.innerText)");
    assert_eq!(names, json!(["link", "goodput on the air", "frame error rate", "SNR", "received level"]));
    for words in ["clips at the transmitter", "simulator's speed", "Counts since the start frame error rate 1.00e+0"] {
        browser.wait_for("#details", words);
    }

    browser.enter("snr", "-10");
    browser.wait_for("#status", "link down");
    browser.wait_for("#figures", "frame error rate no frames");
    browser.wait_for("#figures", "SNR (old)");
    browser.wait_for("#points-panel", "old: the link is down");
    assert_eq!(run.state_when(|_| true)["now"]["is_down"], true);

    browser.enter("snr", "40");
    browser.wait_for("#figures", "frame error rate no error");
    browser.wait_for("#details", "Counts since the change frame error rate no error");
    assert_eq!(browser.errors(), json!([]));

    for (signal, status) in [("-STOP", "not answering"), ("-CONT", "running")] {
        assert!(Command::new("kill").args([signal, &run.child.id().to_string()]).status().unwrap().success());
        browser.wait_for("#status", status);
    }
    run.child.kill().unwrap();
    browser.wait_for("#status", "stopped");
    browser.wait_for("#reasons", "has ended");
}
