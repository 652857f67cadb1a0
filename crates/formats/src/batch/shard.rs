use std::fmt;

/// The K-th of N even shares of a batch. It parses from `K/N`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    pub(super) number: u32,
    pub(super) count: u32,
}

impl Shard {
    /// The one share of an undivided batch.
    pub const WHOLE: Self = Self {
        number: 1,
        count: 1,
    };

    /// The case that falls to this shard in a block of N. Each block is turned by a hash of its
    /// number, so that no pattern in the cases gives one shard all the large ones. Stored parts
    /// depend on this, so it must never change.
    fn case_in(self, block: u64) -> u64 {
        let count = u64::from(self.count);
        let mixed = block.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let turn = ((mixed ^ (mixed >> 32)).wrapping_mul(0xd6e8_feb8_6659_fd93) >> 32) % count;
        block * count + (u64::from(self.number) - 1 + turn) % count + 1
    }

    /// The rising numbers, from 1, of its cases among `total`.
    pub fn cases(self, total: u64) -> impl Iterator<Item = u64> {
        (0..self.size(total)).map(move |block| self.case_in(block))
    }

    /// The number of its cases among `total`.
    pub fn size(self, total: u64) -> u64 {
        let whole_blocks = total / u64::from(self.count);
        whole_blocks + u64::from(self.case_in(whole_blocks) <= total)
    }

    /// The shard of the same sharding that has this case.
    pub fn holding(self, case: u64) -> Self {
        let count = u64::from(self.count);
        let first = Self { number: 1, ..self }.case_in((case - 1) / count);
        Self {
            number: ((case + count - first) % count) as u32 + 1,
            ..self
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{}", self.number, self.count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shards_divide_the_cases_evenly() {
        for (total, count) in [(0, 3), (2, 5), (49, 7), (100, 8), (101, 1)] {
            let mut all = Vec::new();
            for shard in (1..=count).map(|number| Shard { number, count }) {
                assert!(shard.size(total).abs_diff(total / u64::from(count)) <= 1);
                assert!(shard.cases(total).is_sorted());
                for case in shard.cases(total) {
                    for number in 1..=count {
                        assert_eq!(Shard { number, count }.holding(case), shard);
                    }
                }
                all.extend(shard.cases(total));
            }
            all.sort_unstable();
            assert_eq!(all, (1..=total).collect::<Vec<_>>());
        }
    }

    /// These are the cases in the parts that the first release wrote.
    #[test]
    fn shards_keep_their_cases() {
        let cases = |number| Shard { number, count: 3 }.cases(20).collect::<Vec<_>>();
        assert_eq!(cases(1), [1, 5, 8, 10, 15, 16]);
        assert_eq!(cases(2), [2, 6, 9, 11, 13, 17, 19]);
        assert_eq!(cases(3), [3, 4, 7, 12, 14, 18, 20]);
    }
}
