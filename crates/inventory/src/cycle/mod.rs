//! The cycle sweep: the model solved without a matrix.
//!
//! Without deliveries the chain has no cycles, so with stocks falling and the queue rising, each
//! state's balance equation gives it from states already known:
//!
//! ```text
//! x(i,k,m) · exit = delivered + λ x(i,k,m−1) + (i+1)γ1 x(i+1,k,m) + a1 x(i+1,k,m+1)
//!                                            + (k+1)γ2 x(i,k+1,m) + a2 x(i,k+1,m+1)
//! ```
//!
//! `a1` and `a2` are the rates at which an item of each commodity is handed out.
//!
//! The reorder corner follows in the same way from its *rim*, the cells just outside it. A delivery
//! lays the corner onto the top of the grid, so the corner is swept in step with the top and feeds
//! it on the fly. The rim is then the only unknown, and a sweep maps it to itself.
//!
//! When an order is too small to leave the corner, part of the corner is fed in turn by a smaller
//! one. So there are nested *layers*, each Q1 × Q2 smaller than the last and each with a rim. A
//! layer computes only its own L-shaped *band*, and the bands tile the grid once.
//!
//! Counted from the other end of each axis, the same recurrence solves the adjoint equations.

mod adjoint;
mod certify;
mod column;
mod cut;
mod kernel;
mod laplace;
mod layout;
mod levels;
mod marginal;
mod observer;
mod operator;
mod order_up_to;
mod pipeline;
mod plan;
mod reach;
mod sensitivity;
mod skipping;
mod solve;
mod source;
mod strip;
mod sweep;
mod tally;
#[cfg(test)]
mod tests;
mod warm_start;

pub use laplace::CycleTransform;
pub use levels::{LevelOrder, Levels};
pub use operator::CycleOperator;
pub use solve::{Cycle, CycleSolution};
