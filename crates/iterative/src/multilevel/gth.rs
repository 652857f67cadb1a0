//! The coarsest level, solved by the elimination of Grassmann, Taksar and Heyman (1985).

use super::coarse::FloorInflow;
use super::level::Level;

/// A level of at most this many states is solved directly.
pub(super) const MOST_STATES: usize = 24;

/// The level's states, eliminated from the last to the first.
pub(super) struct Gth {
    states: usize,
    /// Below the diagonal, row k has the jump probabilities of state k among the states before it.
    /// Above, column k has the rates into state k from those.
    rates: [[f64; MOST_STATES]; MOST_STATES],
    /// The rate at which each state is lost or goes to those before it.
    pivots: [f64; MOST_STATES],
}

impl Gth {
    /// Each state is also lost at the rate `loss(state)`.
    pub fn new(
        level: &Level,
        floor_inflow: Option<&FloorInflow>,
        loss: impl Fn(usize) -> f64,
    ) -> Self {
        let states = level.states();
        let mut rates = [[0.0; MOST_STATES]; MOST_STATES];
        let mut pivots = [0.0; MOST_STATES];
        for (to, pivot) in pivots[..states].iter_mut().enumerate() {
            let (sources, values) = level.row(to);
            for (&from, &rate) in sources.iter().zip(values) {
                rates[from as usize][to] = rate;
            }
            *pivot = loss(to);
            if let Some(floor_inflow) = floor_inflow {
                rates[floor_inflow.source][to] += floor_inflow.flows[to];
            }
        }
        for last in (1..states).rev() {
            let (before, rest) = rates.split_at_mut(last);
            let jumps = &mut rest[0][..last];
            let pivot = (pivots[last] + jumps.iter().sum::<f64>()).max(f64::MIN_POSITIVE);
            let lost_share = std::mem::replace(&mut pivots[last], pivot) / pivot;
            for rate in jumps.iter_mut() {
                *rate /= pivot;
            }
            for (row, loss) in before.iter_mut().zip(&mut pivots) {
                let into_last = row[last];
                for (rate, jump) in row.iter_mut().zip(&*jumps) {
                    *rate += into_last * jump;
                }
                *loss += into_last * lost_share;
            }
        }
        Self {
            states,
            rates,
            pivots,
        }
    }

    /// Writes a stationary vector, whose largest entry is 1. Nothing may be lost.
    pub fn stationary(&self, x: &mut [f64]) {
        x[0] = 1.0;
        for state in 1..self.states {
            let inflow: f64 = (0..state)
                .map(|from| x[from] * self.rates[from][state])
                .sum();
            if inflow > self.pivots[state] {
                for value in &mut x[..state] {
                    *value *= self.pivots[state] / inflow;
                }
                x[state] = 1.0;
            } else {
                x[state] = inflow / self.pivots[state];
            }
        }
    }

    /// Replaces rewards by what is earned from each state until it is lost.
    pub fn accumulated_rewards(&self, h: &mut [f64]) {
        for last in (0..self.states).rev() {
            h[last] /= self.pivots[last];
            for state in 0..last {
                h[state] += self.rates[state][last] * h[last];
            }
        }
        for state in 1..self.states {
            h[state] += (0..state)
                .map(|to| self.rates[state][to] * h[to])
                .sum::<f64>();
        }
    }
}
