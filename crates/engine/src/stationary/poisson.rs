//! Methods to solve Poisson's equation, r + Θh = 0 for a reward of mean zero, on an irreducible
//! chain.
//!
//! None needs to succeed: a poor h only leaves a wide interval.

use super::multilevel::too_large;
use super::ordered::Ordered;
use super::{generator_bytes, narrow_levels, transitions};
use crate::sweep::sweep;
use crate::{Options, vectors};
use twinstock_direct::Resolvent;
use twinstock_generator::kernels::{Given, Kernels};
use twinstock_generator::{Generator, SweepOrder, vector};
use twinstock_iterative::{Multilevel, MultilevelAdjoint, Operator, Settings, Status, poisson};
use twinstock_report::{Error, Method, Report};

const RESTART: usize = 30;

/// The most iterations of one solve, after which its h is used as it is.
const MOST_ITERATIONS: u64 = 200;

/// A method of solving the equation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum PoissonMethod {
    /// A factorisation, if it takes no more than these multiply-adds.
    Direct(f64),
    /// GMRES on backward sweeps.
    Sweeps,
    /// GMRES on multilevel cycles. The distribution is first made accurate in every entry.
    Multilevel,
}

/// How far ahead h looks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Horizon {
    Unlimited,
    /// Discounted over [`SHORT_HORIZON`] jumps, so that h ignores the passage between deep wells.
    Short,
}

const SHORT_HORIZON: f64 = 1e11;

/// A method that has been set up for a chain.
pub(super) struct Poisson<'a> {
    options: &'a Options,
    /// Near the stationary distribution.
    pub distribution: Vec<f64>,
    workspace: Workspace<'a>,
}

enum Workspace<'a> {
    Direct(Resolvent<'a>),
    Sweeps {
        chain: Ordered<'a>,
        sweep: BackwardSweep,
        times: Vec<f64>,
    },
    Kernels {
        sweep: KernelSweep<'a>,
        times: Vec<f64>,
        restart: usize,
    },
    Multilevel {
        chain: Ordered<'a>,
        adjoint: Box<MultilevelAdjoint>,
    },
}

/// What is known of the stationary distribution, and the method that found it.
pub(super) struct StationaryEstimate {
    pub distribution: Vec<f64>,
    pub method: Method,
}

impl<'a> Poisson<'a> {
    /// `None` if this method does not suit the chain.
    pub fn new(
        options: &'a Options,
        method: PoissonMethod,
        generator: &'a Generator,
        estimate: &StationaryEstimate,
    ) -> Result<Option<Self>, Error> {
        let mut distribution = estimate.distribution.clone();
        let workspace = match method {
            PoissonMethod::Direct(multiply_adds) => {
                factor(options, generator, &distribution, multiply_adds)?.map(Workspace::Direct)
            }
            PoissonMethod::Sweeps => Some(set_up_sweeps(options, generator)?),
            PoissonMethod::Multilevel => {
                set_up_multilevel(options, generator, &mut distribution, estimate.method)?
            }
        };
        Ok(workspace.map(|workspace| Self {
            options,
            distribution,
            workspace,
        }))
    }

    /// GMRES on the kernels' backward sweeps. `arranged` is near the stationary distribution, in their order.
    pub fn by_kernels(
        options: &'a Options,
        kernels: &'a dyn Kernels,
        arranged: &[f64],
    ) -> Result<Self, Error> {
        let bytes = |restart| vectors(restart + 5, kernels.rim());
        let restart = options.restart(RESTART, bytes);
        options.check_memory(bytes(restart))?;
        let mut sweep = KernelSweep {
            kernels,
            h: vec![1.0; arranged.len()],
        };
        let times = sweep.with_earnings(&vector::zeroed(kernels.rim()));
        Ok(Self {
            options,
            distribution: kernels.restore(arranged),
            workspace: Workspace::Kernels {
                sweep,
                times,
                restart,
            },
        })
    }

    /// Whether [`Horizon::Short`] makes a difference.
    pub fn can_discount(&self) -> bool {
        matches!(self.workspace, Workspace::Multilevel { .. })
    }

    /// h, to about this relative error.
    pub fn solve(
        &mut self,
        mut reward: Vec<f64>,
        horizon: Horizon,
        tolerance: f64,
    ) -> Result<Vec<f64>, Error> {
        let most = self
            .options
            .max_iterations
            .unwrap_or(u64::MAX)
            .min(MOST_ITERATIONS);
        let settings = self
            .options
            .settings()
            .restart(RESTART)
            .tolerance(tolerance)
            .max_iterations(most);
        let mut h = vector::zeroed(reward.len());
        let (chain, outcome) = match &mut self.workspace {
            Workspace::Direct(factors) => {
                factors.solve_right(&mut reward);
                return Ok(reward);
            }
            Workspace::Sweeps {
                chain,
                sweep,
                times,
            } => {
                let reward = chain.arrange(&reward);
                let accumulated = sweep.accumulated(|state| reward[state]);
                (
                    chain,
                    poisson(sweep, &accumulated, times, &mut h, &settings).1,
                )
            }
            Workspace::Kernels {
                sweep,
                times,
                restart,
            } => {
                return sweep.solve(&reward, times, &settings.restart(*restart));
            }
            Workspace::Multilevel { chain, adjoint } => {
                let discount = match horizon {
                    Horizon::Unlimited => 0.0,
                    Horizon::Short => {
                        vector::dot(&self.distribution, chain.generator.exit_rates())
                            / SHORT_HORIZON
                    }
                };
                let outcome = adjoint.solve(&chain.arrange(&reward), discount, &mut h, &settings);
                (chain, outcome)
            }
        };
        if outcome.status == Status::Cancelled {
            Err(Error::Cancelled)
        } else {
            Ok(chain.restore(&h))
        }
    }
}

fn in_sweep_order(generator: &Generator) -> Ordered<'_> {
    Ordered::new(generator, SweepOrder::find(generator).states)
}

fn set_up_sweeps<'a>(options: &Options, generator: &'a Generator) -> Result<Workspace<'a>, Error> {
    options.check_memory(generator_bytes(generator) + vectors(RESTART + 8, generator.states()))?;
    let chain = in_sweep_order(generator);
    let sweep = BackwardSweep(chain.assembled()?);
    let times = sweep.accumulated(|_| 1.0);
    Ok(Workspace::Sweeps {
        chain,
        sweep,
        times,
    })
}

/// Also makes `distribution`, which the method `found_by` gave, accurate in every entry.
fn set_up_multilevel<'a>(
    options: &Options,
    generator: &'a Generator,
    distribution: &mut Vec<f64>,
    found_by: Method,
) -> Result<Option<Workspace<'a>>, Error> {
    let states = generator.states();
    let transitions = transitions(generator);
    if transitions > Multilevel::MAX_TRANSITIONS {
        return Ok(None);
    }
    let options = options.beside(vectors(RESTART + 8, states));
    options.check_memory(2 * Multilevel::bytes_needed(states as u64, transitions))?;
    let chain = in_sweep_order(generator);
    let matrix = chain.transposed(&mut Report::new(Method::Multilevel))?;
    let multilevel = Multilevel::new(matrix);
    // Other iterative methods leave noise in the tails, which is a worse start than none.
    let mut x = match found_by {
        Method::Multilevel | Method::Direct => chain.arrange(distribution),
        _ => vec![1.0; distribution.len()],
    };
    let too_large = |error| too_large(&options, error);
    let outcome = multilevel.solve_within(&mut x, &options.settings(), options.room());
    match outcome.map_err(too_large)?.status {
        Status::Cancelled => return Err(Error::Cancelled),
        Status::Breakdown => return Ok(None),
        _ => *distribution = chain.restore(&x),
    }
    let adjoint = MultilevelAdjoint::new(multilevel, x, options.room()).map_err(too_large)?;
    Ok(adjoint.map(|adjoint| Workspace::Multilevel {
        chain,
        adjoint: Box::new(adjoint),
    }))
}

fn factor<'a>(
    options: &Options,
    generator: &'a Generator,
    distribution: &[f64],
    multiply_adds: f64,
) -> Result<Option<Resolvent<'a>>, Error> {
    let Some(levels) = narrow_levels(options, generator, multiply_adds) else {
        return Ok(None);
    };
    let root = vector::position_of_largest(distribution);
    match Resolvent::at_state(
        generator,
        &levels,
        root,
        generator.max_exit_rate(),
        options.share_monitor(),
    ) {
        Err(twinstock_direct::Error::Cancelled) => Err(Error::Cancelled),
        factors => Ok(factors.ok()),
    }
}

/// A Gauss-Seidel sweep from the last state to the first: the adjoint of the one that finds π.
struct BackwardSweep(Generator);

impl BackwardSweep {
    fn sweep(&self, h: &mut [f64], reward: impl Fn(usize) -> f64) {
        sweep(&self.0, (0..h.len()).rev(), h.as_chunks_mut().0, |state| {
            [reward(state)]
        });
    }

    /// What each state earns before its first backward jump.
    fn accumulated(&self, reward: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut sums = vector::zeroed(self.0.states());
        self.sweep(&mut sums, reward);
        sums
    }
}

impl Operator for BackwardSweep {
    fn dimension(&self) -> usize {
        self.0.states()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        y.copy_from_slice(x);
        self.sweep(y, |_| 0.0);
    }
}

/// The kernels' backward sweep, as the matrix K on the rim.
struct KernelSweep<'a> {
    kernels: &'a dyn Kernels,
    h: Vec<f64>,
}

impl KernelSweep<'_> {
    /// A sweep in which each state earns what `h` holds for it.
    fn with_earnings(&mut self, on_rim: &[f64]) -> Vec<f64> {
        let mut at_rim = vector::zeroed(on_rim.len());
        self.kernels
            .backward(on_rim, Given::Everywhere, &mut self.h, &mut at_rim);
        at_rim
    }

    /// Solves the equation on the rim, from which one more sweep gives every state's h.
    fn solve(
        &mut self,
        reward: &[f64],
        times: &[f64],
        settings: &Settings,
    ) -> Result<Vec<f64>, Error> {
        let reward = self.kernels.arrange(reward);
        let mut on_rim = vector::zeroed(times.len());
        self.h.copy_from_slice(&reward);
        let accumulated = self.with_earnings(&on_rim);
        let (gain, outcome) = poisson(self, &accumulated, times, &mut on_rim, settings);
        if outcome.status == Status::Cancelled {
            return Err(Error::Cancelled);
        }
        self.h = reward;
        vector::update(&mut self.h, |value| value - gain);
        self.with_earnings(&on_rim);
        Ok(self.kernels.restore(&self.h))
    }
}

impl Operator for KernelSweep<'_> {
    fn dimension(&self) -> usize {
        self.kernels.rim()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        self.kernels.backward(x, Given::Nothing, &mut self.h, y);
    }
}
