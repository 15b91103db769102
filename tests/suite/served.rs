//! A command's live view, over plain HTTP and in a browser.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::{Value, json};

/// A server of the test's own, which ends with it.
pub struct Served {
    pub child: Child,
    pub port: u16,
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

    pub fn pairwave(mut command: Command) -> Self {
        command.args(["--web", "--port", "0", "--threads", "1", "--seconds", "120", "--json"]);
        Self::started(command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap())
    }

    /// A command that was started with `--web --port 0`.
    pub fn started(mut child: Child) -> Self {
        let output = child.stderr.take().unwrap();
        Self::found(child, output, "live view: http://127.0.0.1:")
    }

    pub fn connect(&self) -> TcpStream {
        let stream = TcpStream::connect(("127.0.0.1", self.port)).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        stream
    }

    /// The status, the head and the body.
    pub fn raw(&self, line: &str, headers: &str, body: &str) -> (u16, String, String) {
        let (mut stream, mut head) = (BufReader::new(self.connect()), String::new());
        let request = format!("{line} HTTP/1.1\r\n{headers}Content-Length: {}\r\n\r\n{body}", body.len());
        stream.get_mut().write_all(request.as_bytes()).unwrap();
        while !head.ends_with("\r\n\r\n") && stream.read_line(&mut head).unwrap() > 0 {}
        let (head, mut body) = (head.to_lowercase(), String::new());
        let length = head.lines().find_map(|line| line.strip_prefix("content-length:")?.trim().parse().ok());
        stream.take(length.unwrap_or(0)).read_to_string(&mut body).unwrap();
        (head[9..12].parse().unwrap(), head, body)
    }

    pub fn ask(&self, line: &str, body: &Value) -> (u16, String) {
        let headers = format!("Host: 127.0.0.1:{}\r\nContent-Type: application/json\r\n", self.port);
        let (status, _, body) =
            self.raw(line, &headers, &if body.is_null() { String::new() } else { body.to_string() });
        (status, body)
    }

    pub fn state_when(&self, holds: impl Fn(&Value) -> bool) -> Value {
        until(|| serde_json::from_str(&self.ask("GET /state", &Value::Null).1).unwrap(), holds)
    }
}

#[track_caller]
pub fn until(get: impl Fn() -> Value, holds: impl Fn(&Value) -> bool) -> Value {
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

/// Headless Chromium with one page open. It is closed when this is dropped.
pub struct Browser {
    driver: Served,
    session: String,
}

impl Browser {
    pub fn showing(run: &Served) -> Self {
        let mut child = Command::new("chromedriver").arg("--port=0").stdout(Stdio::piped()).spawn().unwrap();
        let output = child.stdout.take().unwrap();
        let mut browser =
            Self { driver: Served::found(child, output, "successfully on port "), session: String::new() };
        let root = Command::new("id").arg("-u").output().unwrap().stdout == b"0\n";
        let flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync";
        let flags: Vec<&str> = flags.split(' ').chain(root.then_some("no-sandbox")).collect();
        let options = json!({"goog:chromeOptions": {"args": flags}, "goog:loggingPrefs": {"browser": "SEVERE"}});
        let session = browser.post("", json!({"capabilities": {"alwaysMatch": options}}));
        browser.session = format!("/{}", session["sessionId"].as_str().unwrap_or_else(|| panic!("{session}")));
        browser.post("/url", json!({"url": format!("http://127.0.0.1:{}/", run.port)}));
        browser
    }

    fn post(&self, command: &str, body: Value) -> Value {
        let answer = self.driver.ask(&format!("POST /session{}{command}", self.session), &body).1;
        serde_json::from_str::<Value>(&answer).unwrap()["value"].take()
    }

    pub fn script(&self, code: &str) -> Value {
        self.post("/execute/sync", json!({"script": code, "args": []}))
    }

    /// The errors that the page has logged since the last call.
    pub fn errors(&self) -> Value {
        self.post("/se/log", json!({"type": "browser"}))
    }

    /// Presses keys in the element of this ID, which keeps the focus. WebDriver spells the special keys from U+E000 on.
    pub fn press(&self, id: &str, keys: &str) {
        let found = self.post("/element", json!({"using": "css selector", "value": format!("#{id}")}));
        let element = found.as_object().and_then(|found| found.values().next()?.as_str()).unwrap();
        assert_eq!(self.post(&format!("/element/{element}/value"), json!({"text": keys})), Value::Null);
    }

    /// Replaces the text of an input, and presses Enter.
    pub fn enter(&self, id: &str, text: &str) {
        until(
            || self.script(&format!("return document.getElementById('{id}').disabled")),
            |disabled| *disabled == false,
        );
        self.press(id, &format!("\u{e009}a\u{e000}{text}\u{e007}"));
    }

    /// Waits until the text of the first element that `selector` finds has these words. An input's text is its value.
    #[track_caller]
    pub fn wait_for(&self, selector: &str, words: &str) {
        let code = format!(
            "const found = document.querySelector('{selector}'); return found?.value ?? found?.innerText.replace(/\\s+/g, ' ') ?? ''"
        );
        let holds = |text: &Value| {
            text.as_str().is_some_and(|text| if words.is_empty() { text.is_empty() } else { text.contains(words) })
        };
        until(|| self.script(&code), holds);
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        self.driver.ask(&format!("DELETE /session{}", self.session), &Value::Null);
    }
}
