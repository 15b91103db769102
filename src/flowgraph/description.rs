//! A flowgraph file, checked.

use std::path::Path;

use toml::Table;

use super::file_ends::Files;
use super::keys::{self, FileTables, VERSION};
use super::wiring::Wiring;
use super::{Draft, overrides, uses, warnings};
use crate::Link;
use crate::radio::settings::Settings;
use pairwave_core::internal::errors::refuse;
use pairwave_core::internal::files::Uses;
use pairwave_core::internal::link::LinkExt;
use pairwave_core::{Error, Result};
use pairwave_study::internal::settings::Supplied;

/// A checked flowgraph: a link, and the blocks and connections that run it.
#[derive(Clone, Debug)]
pub struct Description {
    draft: Draft,
    link: Link,
    threads: Option<usize>,
    pub(super) wiring: Wiring,
    pub(super) radio: Option<Settings>,
    pub(super) files: Files,
    uses: Uses,
}

impl Draft {
    pub fn check(self) -> Result<Description> {
        let name = self.name.clone();
        Description::check(self).map_err(|error| error.within(name))
    }
}

impl Description {
    /// Reads a flowgraph file, or the built-in flowgraph of that name, and applies `table.key=value` settings to it.
    ///
    /// A relative `file` in the flowgraph is found from the flowgraph's folder; one in a setting from the working one.
    pub fn load(file: impl AsRef<Path>, settings: &[impl AsRef<str>]) -> Result<Self> {
        Draft::load(file.as_ref())?.with(settings)?.check()
    }

    /// Reads a flowgraph from its text. `name` stands for it in errors.
    pub fn parse(name: &str, toml: &str) -> Result<Self> {
        Draft::parse(name, toml)?.check()
    }

    /// The same flowgraph with further `table.key=value` settings.
    pub fn with(&self, settings: &[impl AsRef<str>]) -> Result<Self> {
        self.draft.clone().with(settings)?.check()
    }

    /// The same framed link, ending after so many samples on the air. [`with`](Self::with) forgets that.
    pub(crate) fn ending_after(mut self, samples: u64) -> Result<Self> {
        let Some(radio) = &mut self.radio else {
            refuse!("{}: --samples needs a framed link, which has a [radio] table; use --bits", self.name());
        };
        radio.max_samples = samples;
        Ok(self)
    }

    fn check(draft: Draft) -> Result<Self> {
        let FileTables { link: link_tables, radio, run, wiring } = keys::read(&draft.tables)?;
        let mut link = link_tables.build(Supplied::default())?;
        let files = radio.files();
        let radio = radio.check(&link, link_tables.radio_sample_rate()?)?;
        if let Some(radio) = radio.as_ref().filter(|radio| radio.is_virtual()) {
            link = link.with_recordings(&|key, path| radio.read_interferer(key, path))?;
        }
        let wiring = Wiring::read(wiring, &link, radio.as_ref())?;
        if radio.is_none() && (files.source.is_some() || files.sink.is_some()) && !wiring.is_standard(&link) {
            refuse!(
                "source.file and sink.file are for the standard graph; in your own, use \"file-source\" and \"file-sink\" blocks"
            );
        }
        let uses = uses::list(&draft, &link, link_tables.channel_file(), &files, radio.as_ref(), &wiring)?;
        Ok(Self { draft, link, threads: run.threads, wiring, radio, files, uses })
    }

    /// The path or built-in name that it was read from.
    pub fn name(&self) -> &str {
        &self.draft.name
    }

    /// Its link.
    pub fn link(&self) -> &Link {
        &self.link
    }

    /// The files that it reads and writes.
    pub(crate) fn uses(&self) -> &Uses {
        &self.uses
    }

    /// What is allowed but probably not meant.
    pub fn warnings(&self) -> Vec<String> {
        let rate = self.sample_rate().and_then(crate::radio::unlikely_rate);
        if !self.simulates_channel() {
            let unadvised = self.radio.as_ref().and_then(|radio| warnings::no_feedback(&self.link, radio));
            return self.link.with_estimates().warnings().into_iter().chain(rate).chain(unadvised).collect();
        }
        let framed = self.radio.as_ref().and_then(|radio| warnings::changing_channel(&self.link, radio));
        self.link.warnings().into_iter().chain(rate).chain(framed).collect()
    }

    /// Whether its data go to standard output.
    pub(crate) fn takes_standard_output(&self) -> bool {
        self.uses.outputs().any(|(_, path)| path == Path::new("/dev/stdout"))
    }

    /// Whether `[channel]` is applied. On a real radio or a recording it is not.
    pub fn simulates_channel(&self) -> bool {
        self.radio.as_ref().is_none_or(Settings::is_virtual)
    }

    /// The sample rate of a framed link.
    pub(crate) fn sample_rate(&self) -> Option<f64> {
        self.radio.as_ref().map(|radio| radio.sample_rate)
    }

    /// Whether it has a transmitter. A framed link may be a receiver alone.
    pub(crate) fn transmits(&self) -> bool {
        self.radio.as_ref().is_none_or(|radio| radio.transmit.is_some())
    }

    /// Whether it is the sender alone of a framed link, with `source.file`.
    pub(crate) fn sends_only_a_file(&self) -> bool {
        self.radio.as_ref().is_some_and(|radio| radio.receive.is_none() && radio.source.is_some())
    }

    /// The threads to run it on: `run.threads`, or else one for each core.
    pub fn threads(&self) -> usize {
        self.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }

    /// The flowgraph as a file with its blocks and connections written out. It runs as this one does, from any folder.
    pub fn to_toml(&self) -> Result<String> {
        let mut tables = self.written_out();
        tables.retain(|key, _| !["version", "connect"].contains(&key));
        let connections: String = self.wiring.connections().map(|line| format!("    \"{line}\",\n")).collect();
        let rest = toml::to_string(&tables).map_err(Error::failure)?;
        Ok(format!("version = {VERSION}\nconnect = [\n{connections}]\n\n{rest}"))
    }

    /// The same as one JSON object.
    pub fn to_json(&self) -> Result<String> {
        serde_json::to_string(&self.written_out()).map_err(Error::failure)
    }

    /// The blocks and connections for Graphviz.
    pub fn to_dot(&self) -> String {
        self.wiring.dot()
    }

    /// The tables that decide its counts, with the seed written out.
    pub(crate) fn settings_as_json(&self) -> serde_json::Value {
        let mut tables = self.written_out();
        tables.retain(|key, _| !["connect", "blocks", "run"].contains(&key));
        // A result gives each point's SNR, whichever way the file gave it.
        if let Some(channel) = tables.get_mut("channel").and_then(toml::Value::as_table_mut)
            && channel.remove("ebn0_db").is_some()
        {
            channel.insert("snr_db".to_owned(), self.link.snr_db().into());
        }
        let mut json = serde_json::to_value(tables).unwrap_or_default();
        // TOML's integers are signed.
        json["run"]["seed"] =
            i64::try_from(self.link.seed()).map_or_else(|_| self.link.seed().to_string().into(), Into::into);
        json
    }

    /// Refuses a framed link whose goodput cannot be swept.
    pub(crate) fn check_goodput_sweepable(&self) -> Result<()> {
        let is_plain = |radio: &Settings| {
            let has_packets = radio.source_udp.is_some() || radio.sink_udp.is_some() || radio.tun.is_some();
            radio.is_virtual() && radio.source.is_none() && radio.sink.is_none() && !has_packets
        };
        if !self.radio.as_ref().is_some_and(is_plain) {
            refuse!(
                "{}: `sweep` sends the test pattern over the virtual radio; set radio.transmit and radio.receive to \"virtual\" and remove [source], [sink] and [network], or use `run`",
                self.name()
            );
        }
        Ok(())
    }

    /// Whether it has several threads, and each of them could run the whole link on a part of the stream.
    pub(crate) fn splits_among_threads(&self) -> bool {
        self.threads() > 1 && self.check_sweepable().is_ok()
    }

    /// Refuses a flowgraph that a sweep would count differently from a run.
    pub(crate) fn check_sweepable(&self) -> Result<()> {
        self.link.check_runnable().map_err(|error| error.within(self.name()))?;
        if self.radio.is_some() || self.files.source.is_some() || self.files.sink.is_some() {
            refuse!(
                "{}: a sweep of error rates counts the test pattern on the ideal link; remove [radio], [source] and [sink], or use `run`",
                self.name()
            );
        } else if !self.wiring.is_standard(&self.link) {
            refuse!(
                "{}: `sweep` counts the standard graph only, and this file has its own [blocks] and connect; remove them, or use `run`",
                self.name()
            );
        }
        Ok(())
    }

    fn written_out(&self) -> Table {
        let mut tables = self.draft.tables.clone();
        tables.insert("version".to_owned(), (VERSION as i64).into());
        tables.insert("connect".to_owned(), self.wiring.connections().collect::<Vec<_>>().into());
        tables.insert("blocks".to_owned(), self.wiring.tables.clone().into());
        overrides::anchor_files(&mut tables, &std::env::current_dir().unwrap_or_default());
        tables
    }
}
