//! The hook through which every solver reports progress.

use std::ops::ControlFlow;

/// Hears of a solver's progress, and cancels the solve by returning `Break`.
///
/// Unless the solver says otherwise, a report is the share of the work that is done, from 0 to 1.
pub type Monitor<'a, Report = f64> = &'a (dyn Fn(Report) -> ControlFlow<()> + Sync);
