//! Each kernel alone: `cargo bench --bench kernels`.

use criterion::{Criterion, Throughput};
use std::time::Duration;
use twinstock::{Generator, Method, Solver};
use twinstock_benches::{Complete, scenario};
use twinstock_direct::{Partition, stationary_distribution};
use twinstock_generator::Transposed;
use twinstock_inventory::{Cycle, FlowOrder, ScenarioStep, SimdLevel};
use twinstock_iterative::{GaussSeidel, Goal, Operator, Settings, gmres};
use twinstock_transient::{MatrixStep, Step};

fn by_states(criterion: &mut Criterion, name: &str, states: usize, mut work: impl FnMut() + Send) {
    let mut group = criterion.benchmark_group(name);
    group
        .throughput(Throughput::Elements(states as u64))
        .bench_function("states", |bencher| {
            bencher.iter(|| rayon::scope(|_| work()))
        });
}

fn step(criterion: &mut Criterion, name: &str, mut step: impl Step + Send) {
    let states = step.dimension();
    let mut means = vec![0.0; step.rewards()];
    let x = vec![1.0 / states as f64; states];
    let mut y = vec![0.0; states];
    by_states(criterion, name, states, || {
        _ = step.step(&x, &mut y, &mut means)
    });
}

fn assembled_kernels(criterion: &mut Criterion) {
    let medium = scenario("size_1e6");
    let matrix = Transposed::assemble(&FlowOrder::new(&medium)).unwrap();
    let x = vec![1.0; medium.states()];
    let mut y = vec![0.0; medium.states()];
    by_states(criterion, "assembly", medium.states(), || {
        drop(Transposed::assemble(&medium))
    });
    by_states(criterion, "mat-vec", medium.states(), || {
        matrix.multiply(&x, &mut y)
    });
    by_states(criterion, "gmres", medium.states(), || {
        y.fill(1.0);
        _ = gmres(
            &mut GaussSeidel::new(&matrix),
            Goal::Distribution,
            &mut y,
            &Settings::default(),
        );
    });
    step(criterion, "matrix step", MatrixStep::new(&matrix, &[]));
}

fn matrix_free_kernels(criterion: &mut Criterion) {
    let medium = scenario("size_1e6");
    let large = scenario("size_1e7");
    for simd in SimdLevel::available() {
        let mut sweep = Cycle::new(&large).simd(simd).operator();
        let rim = vec![1.0; sweep.dimension()];
        let mut next = vec![0.0; sweep.dimension()];
        by_states(
            criterion,
            &format!("sweep {}", simd.name()),
            large.states(),
            || sweep.apply(&rim, &mut next),
        );
        step(
            criterion,
            &format!("scenario step {}", simd.name()),
            ScenarioStep::new(&medium).simd(simd),
        );
    }
}

fn whole_solves(criterion: &mut Criterion) {
    for (name, method) in [
        ("paper", Method::Cycle),
        ("size_1e7", Method::Cycle),
        ("size_1e5", Method::Direct),
    ] {
        let scenario = scenario(name);
        by_states(
            criterion,
            &format!("{method} {name}"),
            scenario.states(),
            || drop(Solver::new().method(method).solve(&scenario)),
        );
    }
}

fn dense_block(criterion: &mut Criterion) {
    let dense = Generator::assemble(&Complete(1000)).unwrap();
    let one_block = Partition::from_fn(1000, |_| 0);
    by_states(criterion, "dense block", 1000, || {
        drop(stationary_distribution(&dense, &one_block))
    });
}

fn main() {
    let criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(3));
    let criterion = &mut criterion.configure_from_args();
    assembled_kernels(criterion);
    matrix_free_kernels(criterion);
    whole_solves(criterion);
    dense_block(criterion);
    criterion.final_summary();
}
