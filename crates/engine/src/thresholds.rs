//! The figures that steer `auto`. Work is counted in dense multiply-adds.
//!
//! None looks at the number of threads, so that an answer does not depend on it.

// The stationary distribution of an assembled chain.

/// The work that elimination may take and still go first, for each entry of the matrix.
pub const DIRECT_WORK_PER_ENTRY: f64 = 2100.0;

/// The work that elimination may take in any case.
pub const FREE_DIRECT_WORK: f64 = 2e8;

/// A chain that diffuses and is more transitions across than this is not even tried by sweeps.
pub const DIFFUSION_DEPTH: usize = 120;

/// With a smaller share of backward jumps, so few sweeps are needed that making them parallel does
/// not pay.
pub const FEW_BACKWARD_JUMPS: f64 = 0.05;

/// Smaller chains gain nothing from threads in a sweep.
pub const WAVEFRONT_STATES: usize = 1 << 15;

/// Plain sweeps give the rough shape, without which BiCGStab wanders.
pub const WARM_UP_SWEEPS: u64 = 4;

/// By this many sweeps BiCGStab has cost about as much as a multilevel solve.
pub const MOST_SWEEPS: u64 = 400;

/// With more jumps than this to a busy state, rounding in the residual spoils the bound on the error.
pub const MOST_JUMPS: f64 = 1e6;

/// A mean gets further work if its relative error may be this many times the tolerance.
pub const MEAN_ERROR_FACTOR: f64 = 1e6;

// A generator without its matrix.

/// The plain sweeps that find a busy state of the rim.
pub const RIM_WARM_UP_SWEEPS: u64 = 2;

/// The most backward sweeps that are spent on the proof that there are no wells.
pub const MOST_GUARD_SWEEPS: u32 = 60;

/// The same, where the matrix cannot take over.
pub const LAST_RESORT_GUARD_SWEEPS: u32 = 3000;

/// The most closed classes of several states that sweeps solve, one after the other.
pub const MOST_SWEPT_CLASSES: usize = 1000;

/// If that proof lets the error be this many times the residual, the usual tolerance is enough for it.
pub const EASY_MAGNIFICATION: f64 = 1e6;

/// Beyond this many times, rounding in the residual spoils it.
pub const MOST_MAGNIFICATION: f64 = 1e8;

/// The plain sweeps that rare states get before the matrix is tried.
pub const MOST_SETTLING_SWEEPS: u64 = 300;

/// The backward sweeps that a passage gets before the matrix is tried.
pub const MOST_PASSAGE_SWEEPS: u64 = 4000;

// Poisson's equation.

/// A factorisation goes first within this many times the work allowed to elimination.
pub const POISSON_DIRECT_WORK_FACTOR: f64 = 4.0;

/// The work that a factorisation may take as the last resort, for each entry of the matrix.
pub const LAST_RESORT_WORK_PER_ENTRY: f64 = 1e5;

/// The work that it may take in any case.
pub const FREE_LAST_RESORT_WORK: f64 = 1e10;

/// The work up to which elimination is cheap, for small probabilities or a stiff scenario.
pub const CHEAP_ELIMINATION: f64 = 2e9;

// Finite times and the Laplace transform.

/// From this many steps on, a time is late enough to look for the long run first.
pub const LATE_STEPS: f64 = 1e5;

/// From this many steps on, it is late if states times steps exceed [`LATE_WORK`].
pub const SOME_STEPS: f64 = 2000.0;

/// See [`SOME_STEPS`].
pub const LATE_WORK: f64 = 2e8;

/// The steps that a leap must take for each product, to pay for making the basis orthogonal.
pub const LEAP_GAIN: f64 = 2.5;

/// The same for a scenario's own step, which is cheaper.
pub const OWN_STEP_LEAP_GAIN: f64 = 5.0;

/// From so many steps on, a matrix is copied into a layout with quicker products.
pub const STEPS_WORTH_A_COPY: f64 = 100.0;

/// From so many steps on, blocks are assembled for a finite time, if that takes at most so many bytes.
pub const STEPS_WORTH_A_MATRIX: f64 = 1500.0;

/// See [`STEPS_WORTH_A_MATRIX`].
pub const MOST_BYTES_FOR_QUICK_STEPS: u64 = 200_000_000;

/// Dense matrices of more states take too long to square.
pub const MOST_SQUARED_STATES: usize = 10_000;

/// The work of a step of uniformisation, for each entry of the matrix.
pub const STEP_COST_PER_ENTRY: f64 = 10.0;

/// The work of a step in any case.
pub const STEP_COST: f64 = 2000.0;

/// The work that proving the long run's error may take.
pub const PROOF_WORK: f64 = 1e10;

/// The work that squaring may take to make small values precise, after stepping has met the tolerance.
pub const REFINING_WORK: f64 = 1e11;

/// The work up to which a Laplace transform is factored rather than iterated.
pub const LAPLACE_DIRECT_WORK: f64 = 2e9;

// Many solves.

/// A chain whose elimination takes less work than this for each entry gains nothing from sweeps.
pub const SERIES_DIRECT_WORK_PER_ENTRY: f64 = 100.0;

/// The sweeps that a small chain gets before it is eliminated after all.
pub const SERIES_SWEEPS: u64 = 120;

/// The most jumps to a busy state with which those sweeps can prove their means.
pub const SERIES_JUMPS: f64 = 1e4;

/// The relative error to which they must prove each mean. The true one is typically far smaller.
pub const SERIES_PROVEN_ERROR: f64 = 1e-6;

// Properties and passages.

/// The relative error that a mean may have without further work.
pub const PROPERTY_ACCURACY: f64 = 2e-9;

/// The work that elimination may take where nothing else gives that accuracy.
pub const PROPERTY_DIRECT_WORK: f64 = 5e11;

/// The entries of the matrix that sweeps for every state's value may go through.
pub const EVERY_STATE_SWEEP_WORK: f64 = 2e10;

/// The work of such a sweep, for each entry of the matrix.
pub const SWEEP_COST_PER_ENTRY: f64 = 60.0;

/// The fewest steps that a chain gets before it is squared.
pub const STEPS_BEFORE_SQUARING: f64 = 2e4;

/// From this many states on, one solve makes good use of all threads.
pub const LARGE_STATES: usize = 1 << 22;

/// Up to so many states, a passage is assembled to see whether its moments can be had by elimination.
pub const MOST_ASSEMBLED_FOR_MOMENTS: usize = 150_000;

/// The states times steps that a standard deviation may take, if nobody has asked for it.
pub const UNASKED_SPREAD_WORK: f64 = 5e9;
