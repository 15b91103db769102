//! Keeps the few things that were used last, so that a link which changes its rate need not build them for every frame.

const KEPT: usize = 6;

/// The latest comes last.
pub struct Recent<K, V>(Vec<(K, V)>);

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
