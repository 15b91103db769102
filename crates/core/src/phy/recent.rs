//! Keeps the few things that were used last, so that a link which changes its rate need not build them for every frame.

use crate::Qam;

/// A value is dropped once others have been asked for so many times since, so that a quiet link gives its memory back.
const MAX_AGE: u64 = 1024;

/// It keeps at most `KEPT` values.
pub struct Recent<K, V, const KEPT: usize = 6> {
    /// Each has the number of its latest use. The latest comes last.
    entries: Vec<(K, V, u64)>,
    uses: u64,
}

/// For the descriptions of plans, by streams and constellation: a modulator or a demodulator of plain QAM, and its plan.
pub type PlainQam<T> = Recent<(usize, Qam), Option<(T, Vec<f32>)>>;

impl<K, V, const KEPT: usize> Default for Recent<K, V, KEPT> {
    fn default() -> Self {
        Self { entries: Vec::new(), uses: 0 }
    }
}

impl<K: PartialEq, V, const KEPT: usize> Recent<K, V, KEPT> {
    pub fn get(&mut self, key: K, make: impl FnOnce() -> V) -> &mut V {
        self.uses += 1;
        let known = self.entries.iter().rposition(|entry| entry.0 == key);
        let value = known.map_or_else(make, |index| self.entries.remove(index).1);
        let too_old = self.entries.iter().take_while(|entry| entry.2 + MAX_AGE < self.uses).count();
        self.entries.drain(..too_old.max(self.entries.len().saturating_sub(KEPT - 1)));
        let index = self.entries.len();
        self.entries.push((key, value, self.uses));
        &mut self.entries[index].1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_kept_until_newer_ones_displace_it_or_it_has_long_been_unused() {
        let mut recent = Recent::<char, u32, 2>::default();
        let made = ['a', 'b', 'a', 'c', 'a', 'b'].into_iter().zip(0..).map(|(key, now)| *recent.get(key, || now));
        assert_eq!(made.collect::<Vec<_>>(), [0, 1, 0, 3, 0, 5]);
        (0..MAX_AGE).for_each(|_| assert_eq!(*recent.get('b', || 6), 5));
        assert_eq!(*recent.get('a', || 7), 7);
    }
}
