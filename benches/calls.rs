//! Prints the seconds that reading and solving the paper's example takes, called in a loop.

use std::hint::black_box;
use std::time::Instant;
use twinstock::{Error, Problem, ReadOptions, Solver};

const CALLS: u32 = 2000;

fn main() -> Result<(), Error> {
    let path = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../fixtures/scenarios/paper.toml"
    );
    let solver = Solver::new();
    let once = || -> Result<f64, Error> {
        let began = Instant::now();
        for _ in 0..CALLS {
            let instance =
                solver.instantiate(&Problem::read(path, &ReadOptions::default(), &solver)?)?;
            black_box(instance.stationary()?.measures());
        }
        Ok(began.elapsed().as_secs_f64() / f64::from(CALLS))
    };
    // Inside the pool no call waits for a thread to wake, which is Rust at its best.
    let best = rayon::scope(|_| {
        (0..7).try_fold(f64::INFINITY, |best, _| once().map(|own| own.min(best)))
    })?;
    println!("{best}");
    Ok(())
}
