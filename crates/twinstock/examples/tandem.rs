//! A model of one's own: the tandem queue of the Quantitative Verification Benchmark Set.
//!
//! Run it with `cargo run --release --example tandem -- 31`.

use twinstock::{Error, Solver};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Phase {
    First,
    Second,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Tandem {
    upstream: u32,
    phase: Phase,
    downstream: u32,
}

fn mean_customers(capacity: u32) -> Result<f64, Error> {
    let empty = Tandem {
        upstream: 0,
        phase: Phase::First,
        downstream: 0,
    };
    let solver = Solver::new();
    let chain = solver.explore(empty, |&now, emit| {
        if now.upstream < capacity {
            emit(
                Tandem {
                    upstream: now.upstream + 1,
                    ..now
                },
                4.0 * f64::from(capacity),
            );
        }
        if now.upstream > 0 && now.phase == Phase::First {
            emit(
                Tandem {
                    phase: Phase::Second,
                    ..now
                },
                0.2,
            );
        }
        if now.upstream > 0 && now.downstream < capacity {
            let routed = Tandem {
                upstream: now.upstream - 1,
                phase: Phase::First,
                downstream: now.downstream + 1,
            };
            emit(routed, if now.phase == Phase::First { 1.8 } else { 2.0 });
        }
        if now.downstream > 0 {
            emit(
                Tandem {
                    downstream: now.downstream - 1,
                    ..now
                },
                4.0,
            );
        }
    })?;
    let customers: Vec<f64> = chain
        .states
        .iter()
        .map(|state| f64::from(state.upstream + state.downstream))
        .collect();
    solver.solve_chain(&chain.generator, None)?.mean(&customers)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let capacity = std::env::args().nth(1).map_or(Ok(5), |text| text.parse())?;
    println!("mean customers: {}", mean_customers(capacity)?);
    Ok(())
}

#[test]
fn gives_the_published_means() {
    for (capacity, published) in [(5, 5.679249959967679), (31, 31.81500388515128)] {
        assert!((mean_customers(capacity).unwrap() / published - 1.0).abs() < 1e-10);
    }
}
