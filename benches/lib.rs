//! The problems that the benchmarks share.
//!
//! ```
//! assert_eq!(twinstock_benches::scenario("size_1e6").states(), 1_000_000);
//! ```

use twinstock::formats::ScenarioSource;
use twinstock::{Chain, Scenario};

/// A scenario from the fixtures.
pub fn scenario(name: &str) -> Scenario {
    let path = format!(
        "{}/../fixtures/scenarios/{name}.toml",
        env!("CARGO_MANIFEST_DIR")
    );
    ScenarioSource::read(path)
        .and_then(|source| source.build())
        .expect("the fixture is there")
}

/// A chain of this many states in which every state leads to every other.
pub struct Complete(pub usize);

impl Chain for Complete {
    fn states(&self) -> usize {
        self.0
    }

    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        (0..self.0).for_each(|to| emit(to, 1.0 + ((from * 7919 + to * to) % 101) as f64));
    }
}

/// Runs the Rust examples of the README and the manual, which lie outside any published package.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/library.md")]
struct Manual;
