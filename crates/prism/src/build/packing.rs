//! States as words. The first variable has the highest bits, and none straddles two words.

use twinstock_model::{StateSpace, Variable};

/// A packed state.
pub(super) type Key<const W: usize> = [u64; W];

/// Where a variable's distance from its least value is kept.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Field {
    pub word: usize,
    pub shift: u32,
    pub mask: u64,
    pub least: i64,
}

impl Field {
    #[inline(always)]
    pub fn read(&self, key: &[u64]) -> i64 {
        (key[self.word] >> self.shift & self.mask) as i64 + self.least
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Layout {
    pub variables: Vec<Variable>,
    pub fields: Vec<Field>,
}

impl Layout {
    pub fn new(variables: &[Variable]) -> Self {
        let mut word = 0;
        let mut free = u64::BITS;
        let field = |variable: &Variable| {
            let span = variable.range.end().abs_diff(*variable.range.start());
            let bits = u64::BITS - span.leading_zeros();
            if bits > free {
                word += 1;
                free = u64::BITS;
            }
            free -= bits;
            Field {
                word,
                shift: free % u64::BITS,
                mask: (1 << bits) - 1,
                least: *variable.range.start(),
            }
        };
        Self {
            variables: variables.to_vec(),
            fields: variables.iter().map(field).collect(),
        }
    }

    pub fn words(&self) -> usize {
        self.fields.last().map_or(1, |last| last.word + 1)
    }

    /// Each value is within its range.
    pub fn pack(&self, values: &[i64], key: &mut [u64]) {
        for (field, value) in self.fields.iter().zip(values) {
            key[field.word] |= ((value - field.least) as u64) << field.shift;
        }
    }

    /// Such as `(n=3, busy=true)`.
    pub fn describe(&self, key: &[u64]) -> String {
        let setting = |(variable, field): (&Variable, &Field)| match field.read(key) {
            value if variable.is_boolean => format!("{}={}", variable.name, value != 0),
            value => format!("{}={value}", variable.name),
        };
        let settings: Vec<String> = self
            .variables
            .iter()
            .zip(&self.fields)
            .map(setting)
            .collect();
        format!("({})", settings.join(", "))
    }
}

/// Every state, in rising order.
pub(super) struct PackedStates {
    pub layout: Layout,
    /// The words of each key, which may be more than the layout uses.
    width: usize,
    words: Vec<u64>,
}

impl PackedStates {
    pub fn new<const W: usize>(layout: Layout, keys: Vec<Key<W>>) -> Self {
        Self {
            layout,
            width: W,
            words: keys.into_flattened(),
        }
    }

    pub fn keys<const W: usize>(&self) -> &[Key<W>] {
        self.words.as_chunks().0
    }

    fn key(&self, state: usize) -> &[u64] {
        &self.words[state * self.width..][..self.width]
    }
}

impl StateSpace for PackedStates {
    fn variables(&self) -> &[Variable] {
        &self.layout.variables
    }

    fn values(&self, state: usize, values: &mut [i64]) {
        for (value, field) in values.iter_mut().zip(&self.layout.fields) {
            *value = field.read(self.key(state));
        }
    }

    fn find(&self, values: &[i64]) -> Option<usize> {
        let variables = self.variables();
        let is_within = variables
            .iter()
            .zip(values)
            .all(|(variable, value)| variable.range.contains(value));
        if values.len() != variables.len() || !is_within {
            return None;
        }
        let mut key = vec![0; self.width];
        self.layout.pack(values, &mut key);
        let mut candidates = 0..self.words.len() / self.width;
        while !candidates.is_empty() {
            let middle = candidates.start.midpoint(candidates.end);
            match self.key(middle).cmp(&key) {
                std::cmp::Ordering::Less => candidates.start = middle + 1,
                std::cmp::Ordering::Greater => candidates.end = middle,
                std::cmp::Ordering::Equal => return Some(middle),
            }
        }
        None
    }
}
