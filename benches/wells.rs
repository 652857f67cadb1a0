//! Solves seeded chains with wells, and counts the answers that are wrong or missing.
//!
//! `cargo bench --bench wells -- [DRAWS [FIRST_SEED]]`

#[path = "../crates/twinstock/tests/library/families.rs"]
mod families;

use std::collections::BTreeMap;
use std::process::ExitCode;
use std::time::Instant;
use twinstock::Solver;
use twinstock_generator::vector;

/// An answer farther than this from the exact one, in L1, is wrong.
const ALLOWED_ERROR: f64 = 1e-9;

/// From 10⁴ to 10⁶, with a tenth of the draws above 3·10⁵.
fn states(seed: u64) -> f64 {
    let spread = (seed as f64 * 0.618_033_988_749_895).fract();
    1e4 * 100f64.powf(spread.powi(3))
}

fn main() -> ExitCode {
    let mut numbers = std::env::args().filter_map(|argument| argument.parse::<u64>().ok());
    let draws = numbers.next().unwrap_or(1000);
    let first = numbers.next().unwrap_or(1000);
    let mut answers = BTreeMap::<&str, u64>::new();
    let mut wrong = 0;
    let mut worst: f64 = 0.0;
    let mut seconds = 0.0;
    for seed in first..first + draws {
        let chain = families::draw(seed, states(seed));
        let began = Instant::now();
        let result = Solver::new().solve_chain(&chain.generator, None);
        let elapsed = began.elapsed().as_secs_f64();
        seconds += elapsed;
        match result {
            Ok(found) => {
                let error = vector::distance(found.distribution(), &chain.exact);
                *answers.entry(found.report().method.name()).or_default() += 1;
                worst = worst.max(error);
                wrong += u64::from(error > ALLOWED_ERROR);
                if error > 0.1 * ALLOWED_ERROR || elapsed > 10.0 {
                    let report = found.report();
                    println!(
                        "{}: error {error:.1e}, {elapsed:.1} s, {} iterations of {}",
                        chain.description, report.iterations, report.method
                    );
                }
            }
            Err(error) => println!("{}: {error}", chain.description),
        }
    }
    let answered: u64 = answers.values().sum();
    println!(
        "{answered} of {draws} answered {answers:?}, {wrong} wrong, largest L1 error {worst:.1e}, \
         {seconds:.0} s"
    );
    if wrong == 0 && 100 * answered >= 99 * draws {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}
