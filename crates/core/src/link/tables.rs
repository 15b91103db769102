//! A link as the tables of a flowgraph file, which is how result files record it.

use super::Link;
use crate::math::seed::digest;
use crate::setting::{Setting, Table};

impl Link {
    /// All that decides its counts. A custom scheme's rule stands as a `digest` of its answers on a grid of gains, which no
    /// flowgraph file can read back.
    pub(crate) fn tables(&self) -> Vec<(&'static str, Table)> {
        let given = &*self.settings;
        let mut channel = self.channel.table();
        channel.push(("snr_db", Some(Setting::Real(self.snr_db))));
        let coherence =
            if given.has_draw_for_each_block { Setting::text("block") } else { Setting::Count(given.coherence) };
        channel.push(("coherence", Some(coherence)));
        // TOML's integers are signed.
        let seed =
            if i64::try_from(self.seed()).is_ok() { Setting::Count(self.seed()) } else { Setting::text(self.seed()) };
        let mut tables = vec![("link", self.link_table()), ("channel", channel), ("run", vec![("seed", Some(seed))])];

        if let Some(grid) = self.shape.grid {
            let sizes = [("subcarriers", grid.fft_size), ("cyclic_prefix", grid.prefix), ("active", grid.active)];
            let mut table = sizes.map(|(key, size)| (key, Some(Setting::size(size)))).to_vec();
            table.push(("sample_rate", given.sample_rate.map(Setting::Real)));
            tables.push(("ofdm", table));
        }
        if let Some((size, rotated)) = given.options.spread {
            tables
                .push(("spread", vec![("size", Some(Setting::size(size))), ("rotated", Some(Setting::Flag(rotated)))]));
        }
        if let Some(sizes) = given.options.mds {
            let mut table: Table =
                ["m", "n", "d"].into_iter().zip(sizes.map(|size| Some(Setting::size(size)))).collect();
            let row = |bits: &Vec<bool>| Setting::list(bits, |bit| Setting::Count((*bit).into()));
            table.push(("matrix", given.options.parity.as_ref().map(|rows| Setting::list(rows, row))));
            tables.push(("mds", table));
        }
        tables
    }

    fn link_table(&self) -> Table {
        let given = &*self.settings;
        let rule = self.policy.custom.as_ref().map(|rule| {
            let answers = rule.samples(self.modulation()).into_iter().map(f64::to_bits);
            Setting::text(digest(answers.chain([self.policy.scheme.codebook as u64])))
        });
        // A file must give the rate, where a builder has a default.
        let default = if self.is_open_loop() { self.modulation() } else { crate::Qam::QAM16 };
        let modulation = given.modulation.or(given.bits_per_use.is_none().then_some(default));
        vec![
            ("scheme", Some(Setting::text(self.scheme()))),
            ("digest", rule),
            ("tx", Some(Setting::size(self.tx()))),
            ("rx", Some(Setting::size(self.rx()))),
            ("streams", given.streams.map(Setting::size)),
            ("rate", given.is_adaptive.then(|| Setting::text("adaptive"))),
            ("modulation", modulation.map(Setting::text)),
            ("bits_per_use", given.bits_per_use.map(Setting::size)),
            ("pairing", Some(Setting::text(self.pairing()))),
            ("power", given.power.map(Setting::text)),
            ("detector", Some(Setting::text(given.detection))),
            ("sphere_levels", given.sphere_levels.map(Setting::size)),
            ("fec", given.fec.map(Setting::text)),
            ("fec_bits", given.fec_bits.map(Setting::size)),
            ("fec_iterations", given.fec_iterations.map(Setting::size)),
            ("llr", given.llr.map(Setting::text)),
            ("measure", given.measure.map(Setting::text)),
        ]
    }
}
