//! Iterative aggregation and disaggregation (Takahashi, 1975).
//!
//! Gauss-Seidel shapes the distribution within each block, and the small chain between the blocks
//! sets their weights. Nothing is subtracted, so the tiniest flows between blocks keep their accuracy.

use super::weak_links::Blocks;
use crate::{Chain, Error, Generator, Method, Report, Shortfall, Solver};
use twinstock_generator::{Transposed, vector};
use twinstock_iterative::{GaussSeidel, Goal, Operator, Status, power};

const SWEEPS_PER_ROUND: u64 = 4;

/// The relative change in a round at which a block's rate of leaving counts as known. Before that,
/// rounding noise on a barrier may stand in for the true flow, however steady the weights look.
const SETTLED: f64 = 1e-9;

/// A transition from one block to another.
struct Link {
    from: u32,
    to_block: u32,
    rate: f64,
}

/// The chain between the blocks.
struct Coarse<'a> {
    links: &'a [Vec<Link>],
    x: &'a [f64],
    masses: &'a [f64],
}

impl Chain for Coarse<'_> {
    fn states(&self) -> usize {
        self.links.len()
    }

    fn transitions(&self, block: usize, mut emit: impl FnMut(usize, f64)) {
        for link in self.links[block].iter().filter(|_| self.masses[block] > 0.0) {
            emit(link.to_block as usize, self.x[link.from as usize] / self.masses[block] * link.rate);
        }
    }
}

struct Round<'a> {
    sweep: GaussSeidel<'a>,
    blocks: &'a Blocks,
    links: Vec<Vec<Link>>,
    coarse_solver: Solver,
    scratch: Vec<f64>,
    exit_rates: Vec<f64>,
    is_settled: bool,
}

impl Round<'_> {
    fn reweigh(&mut self, x: &mut [f64]) -> Option<()> {
        let mut masses = vec![0.0; self.blocks.count];
        self.blocks.of_state.iter().zip(&*x).for_each(|(&block, p)| masses[block as usize] += p);
        let coarse = Generator::assemble(&Coarse { links: &self.links, x, masses: &masses }).ok()?;
        let weights = self.coarse_solver.if_irreducible(&coarse, &mut Report::new(Method::Auto)).ok()??;
        self.is_settled =
            coarse.exit_rates().iter().zip(&self.exit_rates).all(|(now, before)| (now - before).abs() <= SETTLED * now);
        self.exit_rates.copy_from_slice(coarse.exit_rates());
        // A block that vanished would lose its shape for good.
        let weight = |block: u32| weights[block as usize].max(1e-200);
        x.iter_mut()
            .zip(&self.blocks.of_state)
            .for_each(|(p, &block)| *p = *p / masses[block as usize] * weight(block));
        Some(())
    }
}

impl Operator for Round<'_> {
    fn dimension(&self) -> usize {
        self.scratch.len()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        y.copy_from_slice(x);
        for _ in 0..SWEEPS_PER_ROUND {
            // Keeping a little of the last iterate damps periodic sweeps.
            self.sweep.apply(y, &mut self.scratch);
            vector::combine(y, &self.scratch, |before, after| 0.125 * before + 0.875 * after);
        }
        // Until flow crosses every barrier there is no chain between the blocks.
        if self.reweigh(y).is_none() {
            self.is_settled = false;
        }
    }
}

impl Solver {
    /// Takes `x` to the long run of a chain with these weakly linked blocks.
    pub(super) fn aggregate(
        &self,
        matrix: &Transposed,
        blocks: &Blocks,
        x: &mut [f64],
        report: &mut Report,
    ) -> Result<(), Error> {
        let mut links: Vec<Vec<Link>> = std::iter::repeat_with(Vec::new).take(blocks.count).collect();
        for (state, &to_block) in blocks.of_state.iter().enumerate() {
            let (sources, rates) = matrix.row(state);
            for (&from, &rate) in
                sources.iter().zip(rates).filter(|entry| blocks.of_state[*entry.0 as usize] != to_block)
            {
                links[blocks.of_state[from as usize] as usize].push(Link { from, to_block, rate });
            }
        }
        let mut round = Round {
            sweep: GaussSeidel::new(matrix),
            blocks,
            links,
            coarse_solver: self.beside(report.memory_bytes).unmonitored().method(Method::Auto).tolerance(1e-14),
            scratch: vector::zeroed(x.len()),
            exit_rates: vec![0.0; blocks.count],
            is_settled: false,
        };
        report.method = Method::GaussSeidel;
        let mut rounds_left =
            self.max_iterations.map_or(5000, |most| most.saturating_sub(report.iterations) / SWEEPS_PER_ROUND);
        while rounds_left > 0 {
            let mut outcome = power(&mut round, Goal::Distribution, x, &self.settings().max_iterations(rounds_left));
            rounds_left -= outcome.iterations;
            outcome.iterations *= SWEEPS_PER_ROUND;
            report.record(outcome)?;
            if outcome.status == Status::Converged && round.is_settled {
                return Ok(());
            }
            // The tails go on converging where the residual no longer sees them.
            let mut next = vector::zeroed(x.len());
            while !round.is_settled && rounds_left > 0 {
                self.tell(crate::Progress::Iterating { iterations: report.iterations, residual: outcome.residual })?;
                round.apply(x, &mut next);
                x.copy_from_slice(&next);
                rounds_left -= 1;
                report.iterations += SWEEPS_PER_ROUND;
            }
        }
        Err(report.failure(Shortfall::WeakLinks))
    }
}
