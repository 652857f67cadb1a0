//! A generator that has no matrix gets its answers, which closed forms confirm.

use std::borrow::Cow;
use twinstock_engine::absorption::{Ending, FirstPassage};
use twinstock_engine::transient::{Distributions, Question, at_times};
use twinstock_engine::{
    ByRows, Earning, Options, Origin, OwnRewards, Rewarded, Solvable, Transitions,
};
use twinstock_generator::{Chain, Generator, kernels::Kernels};
use twinstock_report::{Error, Method, Report};
use twinstock_transient::killed::Rows;

/// Each of eight machines fails at rate 1, and is mended at rate 2. A state is the number that are down.
struct Machines;

impl Chain for Machines {
    fn states(&self) -> usize {
        9
    }
    fn transitions(&self, down: usize, mut emit: impl FnMut(usize, f64)) {
        emit((down + 1).min(8), (8 - down) as f64);
        emit(down.saturating_sub(1), 2.0 * down as f64);
    }
}

const DOWN: [f64; 9] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0];

struct Workshop(ByRows<Machines>);

impl Transitions for Workshop {
    fn rows(&self) -> &dyn Rows {
        &self.0.chain
    }
    fn max_exit_rate(&self) -> f64 {
        16.0
    }
    fn matrix_bytes(&self) -> u64 {
        0
    }
    fn generator(&self, _: &mut Report) -> Result<Cow<'_, Generator>, Error> {
        panic!("the matrix was asked for")
    }
}

impl OwnRewards for Workshop {
    fn reward_count(&self) -> usize {
        1
    }
    fn reward(&self, _: usize) -> Earning<'_> {
        Earning::of_states(Cow::Borrowed(&DOWN))
    }
}

impl Solvable for Workshop {
    fn kernels(&self) -> Option<&dyn Kernels> {
        Some(&self.0)
    }
}

#[test]
fn every_question_is_answered_without_a_matrix() -> Result<(), Error> {
    let chain: &dyn Solvable = &Workshop(ByRows::new(Machines, &[&DOWN]));
    let options = Options::new();
    let long_run = chain.stationary(&options, None, &None)?;
    assert!((long_run.means()[0].value - 8.0 / 3.0).abs() < 1e-11);
    let [low, high] = long_run.bounds()?[0];
    assert!(low <= 8.0 / 3.0 && 8.0 / 3.0 <= high && high - low < 1e-9);

    let added = &Default::default();
    let question = Question {
        model: Rewarded { chain, added },
        origin: Origin::State(0),
        distributions: Distributions::Dropped,
    };
    let (points, _) = at_times(&options, question, &[0.5])?;
    assert!((points[0].means[0] - 8.0 / 3.0 * (1.0 - f64::exp(-1.5))).abs() < 1e-9);

    // From none down to one takes 1/8, and from there to two takes 1/7 + 2/7 × 1/8.
    let (is_alive, is_target) = (&DOWN.map(|down| down < 2.0), &DOWN.map(|down| down >= 2.0));
    let passage = FirstPassage {
        start: &[(0, 1.0)],
        is_alive,
        is_target,
    };
    let ending = chain.ending(&options, passage, &mut Report::new(Method::Auto))?;
    assert!(matches!(ending, Ending::Certain(time) if (time.value - 17.0 / 56.0).abs() < 1e-9));
    Ok(())
}
