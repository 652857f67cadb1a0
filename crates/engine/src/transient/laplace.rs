//! The Laplace transform ψ*(α) = p(0)(αI − Θ)⁻¹.

use crate::stationary::{generator_bytes, long_run};
use crate::{Options, Origin, vectors};
use twinstock_direct::{Partition, Resolvent};
use twinstock_generator::{Chain, Generator, vector};
use twinstock_report::{Error, Method, NonConvergence, Report};

/// One α of a Laplace transform.
#[derive(Clone, Copy)]
pub struct Discount<'a> {
    /// The start.
    pub origin: Origin<'a>,
    /// α.
    pub alpha: f64,
    /// Whether the transform of the distribution is wanted too.
    pub keeps_distribution: bool,
}

/// The Laplace transform at one α.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Transform {
    /// α.
    pub alpha: f64,
    /// The transform of each mean.
    pub means: Vec<f64>,
    /// The transform of the distribution, if it was asked for. It sums to 1/α.
    pub distribution: Option<Vec<f64>>,
    /// About the most that each mean is off by.
    pub errors: Vec<f64>,
}

impl Transform {
    /// One whose errors are not estimated yet.
    pub fn new(alpha: f64, means: Vec<f64>, distribution: Option<Vec<f64>>) -> Self {
        Self {
            alpha,
            means,
            distribution,
            errors: Vec::new(),
        }
    }

    /// Refuses a transform that has lost its mass or left the range of a double.
    pub fn checked(
        discount: Discount,
        means: Vec<f64>,
        distribution: Vec<f64>,
        report: &Report,
    ) -> Result<Self, Error> {
        let has_its_mass = (discount.alpha * vector::sum(&distribution) - 1.0).abs() < 1e-9;
        if !has_its_mass || !means.iter().all(|mean| mean.is_finite()) {
            return Err(report.failure(NonConvergence::OutOfRange));
        }
        let kept = discount.keeps_distribution.then_some(distribution);
        Ok(Self::new(discount.alpha, means, kept))
    }
}

/// A chain that every state leaves at rate α for one more state, which leads back to the start.
/// On the old states its long run is in proportion to ψ*(α).
struct Discounted<'a, C> {
    chain: &'a C,
    start: &'a [f64],
    alpha: f64,
    /// At least α, and fast, so that the extra state is no well of its own.
    return_rate: f64,
}

impl<C: Chain> Chain for Discounted<'_, C> {
    fn states(&self) -> usize {
        self.start.len() + 1
    }

    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        if from == self.start.len() {
            for (to, share) in self.start.iter().enumerate() {
                emit(to, self.return_rate * share);
            }
        } else {
            self.chain.transitions(from, &mut emit);
            emit(self.start.len(), self.alpha);
        }
    }
}

/// By a factorisation of αI − Θ.
pub fn by_resolvent(
    options: &Options,
    generator: &Generator,
    levels: &Partition,
    mut start: Vec<f64>,
    alpha: f64,
    report: &mut Report,
) -> Result<Vec<f64>, Error> {
    report.method = Method::Direct;
    report.residual = None;
    let cost = Resolvent::cost(generator, levels);
    let cost = cost.map_err(|error| options.direct_failure(error, report))?;
    options.reserve(
        cost.bytes.saturating_add(generator_bytes(generator)),
        report,
    )?;
    let factors = Resolvent::new(generator, levels, alpha, options.share_monitor());
    let factors = factors.map_err(|error| options.direct_failure(error, report))?;
    factors.solve_left(&mut start);
    Ok(start)
}

/// As the long run of the chain that restarts at rate α.
pub fn by_discounting(
    options: &Options,
    chain: &impl Chain,
    start: &[f64],
    alpha: f64,
    report: &mut Report,
) -> Result<Vec<f64>, Error> {
    let mut return_rate = alpha;
    let likeliest = vector::position_of_largest(start);
    chain.transitions(likeliest, |_, rate| return_rate = return_rate.max(rate));
    let discounted = Discounted {
        chain,
        start,
        alpha,
        return_rate,
    };
    let generator = report.assembling(|| Generator::assemble(&discounted))?;
    let mut options = options.beside(vectors(1, start.len()));
    // The cycle sweep starts from single states only.
    if options.method == Method::Cycle {
        options.method = Method::Auto;
    }
    let mut distribution = long_run(&options, &generator, None, report)?;
    distribution.pop();
    vector::normalize(&mut distribution);
    vector::update(&mut distribution, |share| share / alpha);
    Ok(distribution)
}
