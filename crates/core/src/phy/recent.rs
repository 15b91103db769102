//! Keeps the few things that were used last, so that a link which changes its rate need not build them for every frame.

use crate::Qam;

const KEPT: usize = 6;

/// The latest comes last.
pub struct Recent<K, V>(Vec<(K, V)>);

/// For the descriptions of plans, by streams and constellation: a modulator or a demodulator of plain QAM, and its plan.
pub type PlainQam<T> = Recent<(usize, Qam), Option<(T, Vec<f32>)>>;

impl<K, V> Default for Recent<K, V> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<K: PartialEq, V> Recent<K, V> {
    pub fn get(&mut self, key: K, make: impl FnOnce() -> V) -> &mut V {
        let known = self.0.iter().position(|entry| entry.0 == key);
        let entry = known.map_or_else(|| (key, make()), |index| self.0.remove(index));
        self.0.drain(..self.0.len().saturating_sub(KEPT - 1));
        let index = self.0.len();
        self.0.push(entry);
        &mut self.0[index].1
    }
}
