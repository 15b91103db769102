use proptest::prelude::*;

use super::*;
use crate::modem::pattern::Pattern;
use crate::testing::{cases, gaussian};
use crate::{Planner, Qam};

proptest! {
    #![proptest_config(cases(60))]
    #[test]
    fn arrays_carry_what_slices_do(
        scheme in prop::sample::select(vec!["x-precoder", "auto", "thp", "golden"]), is_ofdm: bool, draws in 1usize..40, words in 1usize..6,
    ) {
        let link = Link::builder(scheme).antennas(2, 2).modulation(Qam::QAM16);
        let link = if is_ofdm { link.ofdm(16, 4).active_subcarriers(9) } else { link };
        let span = if is_ofdm && scheme == "golden" { 2 } else { 1 };
        let link = link.coherence((words * span) as u64).build().unwrap();
        let channels = gaussian(1, draws * link.channel_entries());
        let mut bytes = vec![0; draws * words * link.word_bits() as usize / 8];
        Pattern::new(link.isa, 2).fill(0, &mut bytes);
        let plan = Planner::new(&link).unwrap().plan(&channels).unwrap();
        let mut antennas = vec![vec![Complex32::ZERO; link.values_for(8 * bytes.len())]; 2];
        Transmitter::new(&link).unwrap().transmit(&plan, &bytes, &mut antennas).unwrap();
        let mut llrs = vec![0.0; 8 * bytes.len()];
        Receiver::new(&link).unwrap().llrs(&plan, &antennas, &mut llrs).unwrap();

        let arrays = ArrayLink::new(&link).unwrap();
        let mut records = vec![0.0; arrays.record_length(draws)];
        arrays.planner().plan(&channels, &mut records).unwrap();
        let fragment = Fragment { records: &records, draws: 0..draws, words: draws * words };
        let mut ends = arrays.ends(words);
        let mut sent = vec![Complex32::ZERO; 2 * antennas[0].len()];
        ends.transmit(&fragment, &bytes, &mut sent).unwrap();
        prop_assert!(sent.iter().enumerate().all(|(k, value)| *value == antennas[k % 2][k / 2]));
        let mut found = vec![0.0; llrs.len()];
        ends.llrs(&fragment, &sent, &mut found).unwrap();
        prop_assert!(found == llrs);
        prop_assert!(ends.llrs(&fragment, &sent[1..], &mut found).is_err());
    }
}
