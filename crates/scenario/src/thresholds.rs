//! The figures that steer `auto` on a scenario. Work is counted in dense multiply-adds.

/// The longest restart of GMRES on the cycle sweep.
pub const CYCLE_RESTART: usize = 100;

/// The fewest sweeps that the cycle gets before the direct solver takes over.
pub const LEAST_CYCLE_SWEEPS: f64 = 150.0;

/// If the direct solver would cost this many sweeps, the cycle is not cut short for it.
pub const MOST_CYCLE_SWEEPS: f64 = 1e5;

/// The work of a sweep and its Krylov step, for each state.
pub const CYCLE_SWEEP_COST: f64 = 20.0;

/// The sweeps over lines that a variant gets before it is assembled.
pub const MOST_LINE_SWEEPS: u64 = 400;

/// Up to so many states, a waiting time gets so many steps before it is found as a passage.
pub const WAIT_STEPS: [(usize, u64); 2] = [(5000, 20_000), (2_000_000, 200_000)];

/// A smaller scenario's passage is found on its matrix, whose methods take any rates.
pub const LEAST_SWEPT_PASSAGE_STATES: usize = 20_000;

/// Beyond this ratio of rates, the direct solver goes first if it is cheap.
pub const EXTREME_STIFFNESS: f64 = 1e8;

/// Beyond this ratio of rates, a rare state that sweeps leave unchanged may still be wrong.
pub const SWEEP_STIFFNESS: f64 = 1e7;

/// The work that plain sweeps may take to get the rare states right, and the sweeps that they get in any case.
pub const RARE_STATE_WORK: f64 = 1e12;
pub const RARE_STATE_SWEEPS: f64 = 30.0;
