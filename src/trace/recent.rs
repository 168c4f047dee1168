//! A map of bounded size that keeps what was written last.

use std::hash::Hash;

use rustc_hash::FxHashMap;

/// When the newer half holds `HALF` entries, the older half is forgotten.
pub(super) struct Recent<K, V, const HALF: usize> {
    newer: FxHashMap<K, V>,
    older: FxHashMap<K, V>,
}

impl<K, V, const HALF: usize> Default for Recent<K, V, HALF> {
    fn default() -> Self {
        Self { newer: FxHashMap::default(), older: FxHashMap::default() }
    }
}

impl<K: Hash + Eq, V, const HALF: usize> Recent<K, V, HALF> {
    pub fn insert(&mut self, key: K, value: V) {
        if self.newer.len() == HALF {
            std::mem::swap(&mut self.newer, &mut self.older);
            self.newer.clear();
        }
        self.newer.insert(key, value);
    }

    pub fn get(&self, key: &K) -> Option<&V> {
        self.newer.get(key).or_else(|| self.older.get(key))
    }

    pub fn remove(&mut self, key: &K) -> Option<V> {
        let older = self.older.remove(key);
        self.newer.remove(key).or(older)
    }
}
