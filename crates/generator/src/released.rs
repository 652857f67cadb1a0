//! Names from earlier releases, which keep working.

use crate::Generator;

impl Generator {
    /// The earlier name of [`breadth_first_level_sizes`](Self::breadth_first_level_sizes).
    pub fn shells(&self, start: usize) -> Vec<u32> {
        self.breadth_first_level_sizes(start)
    }
}
