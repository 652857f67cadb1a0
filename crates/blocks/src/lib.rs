//! A generator as a few patterns that repeat, with sweeps and products that need no matrix.
//!
//! The states fall into *blocks*. An event takes one block to another, or to itself, by a *pattern*: which states
//! move where, at what relative rates. The rates are those times one *factor*. So the generator is a list of
//! (source, target, pattern, factor), and the patterns stay in the processor's cache. This is a Kronecker
//! representation with two levels (Buchholz, 1999; Dayar, 2012). For a queue, the blocks are its levels.
//!
//! A builder fills a [`Table`]. [`Blocks`] puts that in an order for sweeps, and is then a
//! [`Chain`](twinstock_generator::Chain) with [`Kernels`](twinstock_generator::kernels::Kernels). No result depends on
//! the threads or on the vector instructions.

mod arrange;
mod blocks;
mod dispatch;
mod kernels;
mod lanes;
mod lists;
mod means;
mod order;
mod pattern;
mod products;
mod rewards;
mod simd;
mod sweeps;
mod table;
mod within;

pub use blocks::Blocks;
pub use lists::Lists;
pub use table::{Edge, Entry, Numbering, Table, Term};
