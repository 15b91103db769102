//! `run --web`, over plain HTTP and in a browser, and the blocks' figures.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::{Value, json};

use crate::common::*;

/// A server of the test's own, which ends with it.
struct Served {
    child: Child,
    port: u16,
}

impl Drop for Served {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

impl Served {
    /// The port follows `marker` in the child's output.
    fn found(child: Child, output: impl Read + Send + 'static, marker: &str) -> Self {
        let mut lines = BufReader::new(output).lines().map_while(Result::ok);
        let port = lines.find_map(|line| line.split_once(marker)?.1.trim_end_matches(['/', '.']).parse().ok()).unwrap();
        std::thread::spawn(move || lines.count());
        Self { child, port }
    }

    fn pairwave(mut command: Command) -> Self {
        command.args(["--web", "--port", "0", "--threads", "1", "--seconds", "120", "--json"]);
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let output = child.stderr.take().unwrap();
        Self::found(child, output, "live view: http://127.0.0.1:")
    }

    fn connect(&self) -> TcpStream {
        let stream = TcpStream::connect(("127.0.0.1", self.port)).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        stream
    }

    /// The status, the head and the body.
    fn raw(&self, line: &str, headers: &str, body: &str) -> (u16, String, String) {
        let (mut stream, mut head) = (BufReader::new(self.connect()), String::new());
        let request = format!("{line} HTTP/1.1\r\n{headers}Content-Length: {}\r\n\r\n{body}", body.len());
        stream.get_mut().write_all(request.as_bytes()).unwrap();
        while !head.ends_with("\r\n\r\n") && stream.read_line(&mut head).unwrap() > 0 {}
        let (head, mut body) = (head.to_lowercase(), String::new());
        let length = head.lines().find_map(|line| line.strip_prefix("content-length:")?.trim().parse().ok());
        stream.take(length.unwrap_or(0)).read_to_string(&mut body).unwrap();
        (head[9..12].parse().unwrap(), head, body)
    }

    fn ask(&self, line: &str, body: &Value) -> (u16, String) {
        let headers = format!("Host: 127.0.0.1:{}\r\nContent-Type: application/json\r\n", self.port);
        let (status, _, body) =
            self.raw(line, &headers, &if body.is_null() { String::new() } else { body.to_string() });
        (status, body)
    }

    fn state_when(&self, holds: impl Fn(&Value) -> bool) -> Value {
        until(|| serde_json::from_str(&self.ask("GET /state", &Value::Null).1).unwrap(), holds)
    }

    /// The error rate of the next bits, after those that may be under way.
    fn ber(&self) -> f64 {
        let counts = |least: f64| {
            let state = self.state_when(|state| state["report"]["bits"].as_f64() > Some(least));
            ["bits", "bit_errors"].map(|field| state["report"][field].as_f64().unwrap())
        };
        let from = counts(counts(0.0)[0] + 1e7);
        let to = counts(from[0] + 3e6);
        (to[1] - from[1]) / (to[0] - from[0])
    }
}

#[track_caller]
fn until(get: impl Fn() -> Value, holds: impl Fn(&Value) -> bool) -> Value {
    let mut seen = get();
    for _ in 0..600 {
        if holds(&seen) {
            return seen;
        }
        std::thread::sleep(Duration::from_millis(100));
        seen = get();
    }
    panic!("it never came to hold: {seen}");
}

#[test]
fn the_snr_and_the_pairing_change_while_it_runs() {
    for name in ["ofdm-hungarian", "radio"] {
        let folder = Folder::new();
        let mut run = Served::pairwave(folder.command(&format!("run {name}")));
        let first = run.state_when(|state| {
            state["plan"]["pairing"] == "hungarian" && state["constellations"][3]["index"].as_u64() > Some(24)
        });
        let before = run.ber();
        assert_eq!(run.ask("POST /settings", &json!({"snr_db": 15, "pairing": "conjectured"})).0, 204);
        let second = run.state_when(|state| state["plan"]["pairing"] == "conjectured" && state["snr_db"] == 15.0);
        assert_ne!(first["plan"]["pairs"][0]["weak"]["rank"], second["plan"]["pairs"][0]["weak"]["rank"]);
        let noisy = run.ber();
        assert_eq!(run.ask("POST /settings", &json!({"snr_db": 22})).0, 204);
        let conjectured = run.ber();
        assert!(
            before < 2e-4 && noisy > 1e-2 && conjectured > 2.0 * before && conjectured < 4e-3,
            "{name}: {before} {noisy} {conjectured}"
        );

        Command::new("kill").args(["-INT", &run.child.id().to_string()]).status().unwrap();
        let report: Value = serde_json::from_reader(run.child.stdout.take().unwrap()).unwrap();
        assert_eq!(
            (&report["snr_db"], &report["changes"][1]["setting"]),
            (&json!(22.0), &json!("link.pairing=conjectured"))
        );
    }
}

#[test]
fn a_framed_link_shows_its_spectrum_and_level() {
    let folder = Folder::new();
    let run = Served::pairwave(folder.command("run radio --set channel.model=awgn --set channel.snr_db=30"));
    let state =
        run.state_when(|state| state["spectra"][0].is_object() && state["report"]["radio"]["evm_db"].is_number());
    let (spectrum, number) = (&state["spectra"][0], |value: &Value| value.as_f64().unwrap());
    assert!((number(&spectrum["level_dbfs"]) + 13.0).abs() < 2.0, "{spectrum}");
    assert!(number(&spectrum["bins_dbfs"][64]) > number(&spectrum["bins_dbfs"][2]) + 15.0, "{spectrum}");
}

#[test]
fn the_noise_shows_a_band_that_can_be_switched_off_and_on() {
    let folder = Folder::new();
    let band = "channel.interferers=[{kind='noise',level_db=-15,offset_hz=4e6,bandwidth_hz=3e6}]";
    let run = Served::pairwave(folder.command(&format!(
        "run adaptive --set channel.model=awgn --set link.tx=2 --set link.rx=2 --set channel.snr_db=30 --set {band}"
    )));
    // Each antenna gets half of the power, so the SNR is 27 dB. Within the band the SINR is 15 dB less 10·log₁₀(52/64 · 20/3).
    let shows = |state: &Value, subcarrier: usize, sinr_db: f64| {
        let [signal, noise] = ["signal_db", "noise_db"].map(|field| state["subcarriers"][subcarrier][field].as_f64());
        signal.zip(noise).is_some_and(|(signal, noise)| (signal - noise - sinr_db).abs() < 2.0)
    };
    for (on, within_db) in [(true, 7.7), (false, 27.0), (true, 7.7)] {
        assert_eq!(run.ask("POST /settings", &json!({"interferers": on})).0, 204);
        run.state_when(|state| {
            state["interferers"] == on && shows(state, 38, within_db) && (on || shows(state, 5, 27.0))
        });
    }
    let changes = &run.state_when(|_| true)["report"]["changes"];
    assert!(changes[0]["setting"] == "channel.interferers=off" && changes[2].is_null(), "{changes}");
}

#[test]
fn a_new_snr_leaves_the_ideal_links_interferer_at_its_level() {
    let folder = Folder::new();
    let noise = "channel.interferers=[{kind='noise',level_db=-14}]";
    let run = Served::pairwave(folder.command(&format!(
        "run ofdm-hungarian --set channel.model=awgn --set ofdm.sample_rate=20e6 --set channel.snr_db=40 --set {noise}"
    )));
    let before = run.ber();
    assert_eq!(run.ask("POST /settings", &json!({"snr_db": 60})).0, 204);
    let after = run.ber();
    assert!(before > 1e-3 && (after / before - 1.0).abs() < 0.1, "{before} {after}");
}

#[test]
fn open_loop_links_show_their_equalised_symbols() {
    let framed = "radio --set link.scheme=golden --set link.tx=2 --set link.rx=2 --set channel.model=awgn";
    let alamouti = "space-time --set link.scheme=alamouti --set link.rx=1 --set link.fec=ldpc-1/2";
    for line in [framed, alamouti, "mds --set mds.m=2 --set mds.n=4 --set mds.d=2"] {
        let folder = Folder::new();
        let modulation = if line.starts_with("mds") { "" } else { "--set link.modulation=16qam" };
        let run = Served::pairwave(folder.command(&format!("run {line} {modulation} --set channel.snr_db=45")));
        let state = run.state_when(|state| state["constellations"][0]["points"][500].is_array());
        let points = state["constellations"][0]["points"].as_array().unwrap();
        let on_level = |part: &Value| {
            [1.0, 3.0].iter().any(|level| (part.as_f64().unwrap().abs() * 10f64.sqrt() - level).abs() < 0.3)
        };
        let near = points.iter().filter(|point| on_level(&point[0]) && on_level(&point[1])).count();
        assert!(10 * near > 9 * points.len() && state["plan"].is_null(), "{line}: {near} of {}", points.len());
    }
}

#[test]
fn other_hosts_other_pages_and_bad_settings_change_nothing() {
    let folder = Folder::new();
    let run = Served::pairwave(folder.command("run x-code"));
    let (own, json) = (format!("Host: localhost:{}\r\n", run.port), "Content-Type: application/json\r\n");
    for headers in [
        "Host: pairwave.example\r\n".to_owned(),
        format!("Host: localhost.example:{}\r\n", run.port),
        format!("{own}Origin: http://pairwave.example\r\n"),
        format!("{own}Origin: http://localhost:1\r\n"),
        format!("{own}Origin: null\r\n"),
        String::new(),
    ] {
        assert_eq!(run.raw("GET /state", &headers, "").0, 403, "{headers}");
        assert_eq!(run.raw("POST /settings", &format!("{headers}{json}"), r#"{"snr_db":1}"#).0, 403, "{headers}");
    }
    assert_eq!(run.raw("POST /settings", &format!("{own}Content-Type: text/plain\r\n"), r#"{"snr_db":1}"#).0, 415);
    for (settings, status, words) in [
        (json!({"snr_db": 999}), 400, "channel.snr_db = 999"),
        (json!({"snr_db": 1, "pairing": "hungry"}), 400, "hungarian"),
        (json!({"pairing": "best"}), 400, "no effect"),
        (json!({"snr_db": 1, "interferers": false}), 400, "no interferers"),
        (json!({"scheme": "svd"}), 422, "scheme"),
        (json!({"pairing": "x".repeat(2000)}), 413, ""),
    ] {
        let answer = run.ask("POST /settings", &settings);
        assert!(answer.0 == status && answer.1.contains(words), "{answer:?}");
    }
    let state = run.state_when(|_| true);
    assert!(state["snr_db"] == 24.0 && state["report"]["changes"].is_null());
    for path in ["/", "/view.js", "/charts.js", "/view.css"] {
        let (status, head, body) =
            run.raw(&format!("GET {path}"), &format!("{own}Origin: http://localhost:{}\r\n", run.port), "");
        assert!(status == 200 && head.contains("default-src 'self'") && !body.contains("://"), "{path}");
    }
    folder.pairwave(&format!("run x-code --web --port {}", run.port)).assert_refused(&["--port", "0 for any"]);
}

#[test]
fn clients_that_stall_hold_up_nothing() {
    let folder = Folder::new();
    let run = Served::pairwave(folder.command("run ofdm-mimo"));
    let whole = "GET /state HTTP/1.1\r\nHost: localhost\r\n\r\n";
    let stalled = [whole.repeat(200), whole[..20].to_owned(), String::new()].map(|text| {
        let mut stream = run.connect();
        stream.write_all(text.as_bytes()).unwrap();
        stream
    });
    let bits = |state: &Value| state["report"]["bits"].as_u64().unwrap();
    let before = bits(&run.state_when(|_| true));
    assert!(bits(&run.state_when(|state| bits(state) > before + 10_000_000)) > before);
    drop(stalled);
}

#[test]
fn each_block_reports_its_items_and_its_time() {
    let folder = Folder::new();
    let figures = |line: &str| {
        let report = folder.pairwave(&format!("run {line} --bits 3072000 --blocks --json")).json();
        let blocks = report["blocks"].as_array().unwrap().clone();
        assert!(
            blocks.iter().all(|block| block["busy_seconds"].as_f64() > Some(0.0) && block["items"].as_u64() > Some(0)),
            "{report}"
        );
        move |name: &str| blocks.iter().find(|block| block["name"] == name).unwrap()["items"].as_u64().unwrap()
    };
    let items = figures("coded");
    assert_eq!(
        ["source", "ldpc_encoder", "mapper", "ofdm_mod", "detector", "sink"].map(items),
        [384_000, 512_000, 1_024_000, 1_280_000, 4_096_000, 384_000]
    );
    assert_eq!(figures("custom-wiring")("sum"), 384_000);
    let items = figures("radio");
    // The receiver may end the run while the silence after the last frame is still on its way.
    assert!(items("framer") - items("radio_sink") < 100_000 && items("deframer") > 1_000_000);
    let table = folder.pairwave("run x-code --bits 1e6 --blocks").stdout;
    assert!(
        table.contains("M items/s") && table.lines().any(|line| line.starts_with("planner") && line.ends_with('%')),
        "{table}"
    );
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn a_browser_shows_the_link_takes_names_as_text_and_changes_the_snr() {
    let (folder, name) = (Folder::new(), "<img src=x onerror=document.title='run'>.toml");
    folder.write(name, folder.pairwave("graph ofdm-hungarian").stdout);
    let mut command = folder.command("run");
    command.arg(name);
    let run = Served::pairwave(command);

    let mut child = Command::new("chromedriver").arg("--port=0").stdout(Stdio::piped()).spawn().unwrap();
    let output = child.stdout.take().unwrap();
    let driver = Served::found(child, output, "successfully on port ");
    let root = Command::new("id").arg("-u").output().unwrap().stdout == b"0\n";
    let flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync";
    let flags: Vec<&str> = flags.split(' ').chain(root.then_some("no-sandbox")).collect();
    let call =
        |line: &str, body: Value| serde_json::from_str::<Value>(&driver.ask(line, &body).1).unwrap()["value"].take();
    let options = json!({"goog:chromeOptions": {"args": flags}, "goog:loggingPrefs": {"browser": "SEVERE"}});
    let session = call("POST /session", json!({"capabilities": {"alwaysMatch": options}}));
    let session = format!("/session/{}", session["sessionId"].as_str().unwrap_or_else(|| panic!("{session}")));
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        call(&format!("POST {session}/url"), json!({"url": format!("http://127.0.0.1:{}/", run.port)}));
        let script = |code: &str| call(&format!("POST {session}/execute/sync"), json!({"script": code, "args": []}));
        let painted = "return [...document.querySelectorAll('canvas')].filter(canvas => canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data.some(byte => byte)).length";
        until(|| script(painted), |count| *count == 7);
        let page = script(
            "return [document.title, document.images.length, document.getElementById('name').textContent, document.querySelectorAll('.block').length]",
        );
        assert_eq!(page, json!(["pairwave", 0, name, 12]));

        let set = |id: &str, value: &str| {
            script(&format!(
                "const input = document.getElementById('{id}'); input.value = '{value}'; input.dispatchEvent(new Event('change'))"
            ))
        };
        set("snr", "11.5");
        set("pairing", "random");
        run.state_when(|state| state["snr_db"] == 11.5 && state["pairing"] == "random");
        until(
            || script("return document.body.innerText"),
            |text| {
                ["random pairing", "BER since the change"].iter().all(|words| text.as_str().unwrap().contains(words))
            },
        );
        assert_eq!(call(&format!("POST {session}/se/log"), json!({"type": "browser"})), json!([]));
        set("snr", "999");
        until(
            || script("return document.getElementById('refusal').textContent"),
            |text| text.as_str().unwrap().contains("out of range"),
        );
    }));
    call(&format!("DELETE {session}"), Value::Null);
    outcome.unwrap();
}
