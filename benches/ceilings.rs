//! The kernels against what the hardware gives in the same run: `cargo bench --bench ceilings`.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};
use rayon::prelude::*;
use std::hint::black_box;
use std::time::Instant;
use twinstock::{Chain, Generator, Key, Problem, Scenario, Solver};
use twinstock_benches::{Complete, scenario};
use twinstock_blocks::Blocks;
use twinstock_direct::{Partition, stationary_distribution};
use twinstock_generator::kernels::Kernels;
use twinstock_generator::{Transposed, vector};
use twinstock_inventory::{Cycle, SimdLevel};
use twinstock_iterative::Operator;
use twinstock_model::{Family, NoLimits, Values};
use twinstock_prism::{BlockUse, Built, TextModel};

/// Shapes of about 10⁸ states: S1, S2, s1, s2, N, and then λ if it differs.
const SHAPES: [(&str, &[f64]); 11] = [
    ("thin in stock 2", &[1e5, 5.0, 25e3, 1.0, 165.0]),
    ("thin in stock 1", &[5.0, 1e5, 1.0, 25e3, 165.0]),
    ("S2 = 1", &[5e5, 1.0, 125e3, 0.0, 99.0]),
    ("N = 1", &[7070.0, 7070.0, 1800.0, 1800.0, 1.0]),
    ("S2 = 1, N = 1", &[25e6, 1.0, 6e6, 0.0, 1.0]),
    ("long queue", &[99.0, 99.0, 25.0, 25.0, 9999.0]),
    ("longer queue", &[31.0, 31.0, 8.0, 8.0, 99_999.0]),
    ("very long queue", &[9.0, 9.0, 2.0, 2.0, 999_999.0]),
    (
        "tails that underflow",
        &[999.0, 999.0, 250.0, 250.0, 99.0, 1e-6],
    ),
    (
        "small orders, Q = S/10",
        &[999.0, 999.0, 900.0, 900.0, 99.0],
    ),
    ("orders of one item", &[999.0, 999.0, 998.0, 998.0, 99.0]),
];

/// The least of several times, which is the least disturbed.
fn seconds<T>(runs: usize, mut work: impl FnMut() -> T) -> f64 {
    let once = |_| {
        let began = Instant::now();
        black_box(work());
        began.elapsed().as_secs_f64()
    };
    (0..runs).map(once).fold(f64::INFINITY, f64::min)
}

/// States a second.
fn sweep_speed(scenario: &Scenario) -> f64 {
    let mut sweep = Cycle::new(scenario).operator();
    let rim = vec![1.0 / sweep.dimension() as f64; sweep.dimension()];
    let mut next = vector::zeroed(sweep.dimension());
    scenario.states() as f64 / seconds(4, || sweep.apply(&rim, &mut next))
}

/// A scenario's export, in block form.
fn in_blocks(name: &str) -> Blocks {
    let path = format!("{}/{name}.prism", env!("CARGO_TARGET_TMPDIR"));
    let problem = Problem::from(&scenario(name));
    problem.export(&path, &Solver::new()).unwrap();
    let model = TextModel::parse(name, &std::fs::read_to_string(path).unwrap()).unwrap();
    let values = model.complete(&Values::default()).unwrap();
    match model
        .unlisted(&values, &NoLimits)
        .unwrap()
        .whole(Some(BlockUse::WherePossible))
    {
        Ok(Built::Blocks(model)) => model.blocks,
        _ => panic!("{name} has a block form"),
    }
}

fn bandwidth() {
    const LENGTH: usize = 40_000_000;
    let [mut a, mut b, mut c] = [(); 3].map(|()| vector::zeroed::<f64>(LENGTH));
    b.fill(1.0);
    c.fill(2.0);
    let add = |((a, b), c): ((&mut [f64], &[f64]), &[f64])| {
        a.iter_mut()
            .zip(b)
            .zip(c)
            .for_each(|((a, b), c)| *a = b + 3.0 * c)
    };
    let triad_seconds = seconds(7, || {
        a.par_chunks_mut(1 << 16)
            .zip(b.par_chunks(1 << 16))
            .zip(c.par_chunks(1 << 16))
            .for_each(add)
    });
    let triad = 24.0 * LENGTH as f64 / triad_seconds;
    let matrix = Transposed::assemble(&scenario("size_1e7")).unwrap();
    let states = matrix.states();
    // Each entry and its column, each row's start, and the two vectors, once each.
    let bytes = (12 * matrix.as_csr().nnz() + 24 * states) as f64;
    let product = bytes / seconds(7, || matrix.multiply(&b[..states], &mut a[..states]));
    println!(
        "| CSR mat-vec, size_1e7 | {:.1} GB/s | triad, {:.1} GB/s | {:.2} |",
        product / 1e9,
        triad / 1e9,
        product / triad
    );
    let blocks = in_blocks("size_1e8");
    let [mut x, mut y] = [(); 2].map(|()| vector::zeroed::<f64>(blocks.states()));
    x.fill(1.0);
    // One vector is read and one is written.
    let bytes = (16 * x.len() as u64 + blocks.bytes()) as f64;
    let step = bytes / seconds(7, || blocks.step(1e6, &x, &mut y));
    println!(
        "| Product in blocks, size_1e8 as text | {:.1} GB/s | the same | {:.2} |",
        step / 1e9,
        step / triad
    );
}

fn arithmetic() {
    const SIZE: usize = 4000;
    let dense = Mat::from_fn(SIZE, SIZE, |row, column| {
        ((row * 7919 + column * column) % 101) as f64 + f64::from(row == column) * 1e6
    });
    let mut product = Mat::<f64>::zeros(SIZE, SIZE);
    let product_seconds = seconds(3, || {
        matmul(
            &mut product,
            Accum::Replace,
            &dense,
            &dense,
            1.0,
            Par::rayon(0),
        )
    });
    let ceiling = (SIZE as f64).powi(3) / product_seconds;
    for name in ["size_1e8", "size_1e9", "size_1e10"] {
        let speed = sweep_speed(&scenario(name));
        let each = speed / 1e9;
        let ratio = 5.0 * speed / ceiling;
        println!(
            "| Sweep, {name} | {each:.2}e9 states/s × 5 | faer's product, {:.1}e9 multiply-adds/s \
             | {ratio:.2} |",
            ceiling / 1e9
        );
    }
    let chain = Generator::assemble(&Complete(SIZE)).unwrap();
    let one_block = Partition::from_fn(SIZE, |_| 0);
    let ours = seconds(3, || stationary_distribution(&chain, &one_block).unwrap());
    let theirs = seconds(3, || dense.partial_piv_lu());
    println!(
        "| One dense block, n = {SIZE} | {ours:.2} s | faer's LU, {theirs:.2} s | {:.2} |",
        theirs / ours
    );
}

fn shapes() {
    println!(
        "\n| Shape | S1, S2, s1, s2, N | A sweep of every state, against size_1e8 | Sweeps \
         | Share swept | Solve |\n|---|---|---|---|---|---|"
    );
    let square = scenario("size_1e8");
    for (name, values) in SHAPES {
        let mut draft = square.to_draft();
        for (&key, &value) in Key::ALL.iter().zip(values) {
            draft.set(key, value);
        }
        let shape = draft.build().unwrap();
        let slowdown = sweep_speed(&square) / sweep_speed(&shape);
        let solver = Solver::new().max_iterations(60);
        let solve = solver
            .solve(&shape)
            .map_or("over 60 | - | -".to_owned(), |solution| {
                let report = solution.report();
                let swept = report.states_swept.unwrap_or(0) as f64 / report.iterations as f64;
                let percent = 100.0 * swept / shape.states() as f64;
                let best = seconds(2, || solver.solve(&shape)).min(report.solve_seconds);
                format!("{} | {percent:.2}% | {best:.3} s", report.iterations)
            });
        let sizes: Vec<String> = values[..5].iter().map(f64::to_string).collect();
        let sizes = sizes.join(", ");
        println!("| {name} | {sizes} | {slowdown:.1} | {solve} |");
    }
}

/// Eight chains of multiply-adds, which touch no memory.
fn plain_loop(steps: u64) -> [f64; 8] {
    let mut sums = black_box([0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0]);
    for _ in 0..steps {
        sums = sums.map(|sum| sum * 0.999 + 0.001);
    }
    sums
}

/// What the second thread gains in a solve, and what the machine lets it gain at best.
fn threads() {
    const STEPS: u64 = 200_000_000;
    println!("\n| Scenario | Gain of a solve | Gain of a plain loop | Share |\n|---|---|---|---|");
    for name in ["size_1e8", "size_1e9", "size_1e10"] {
        let scenario = scenario(name);
        let solve = |threads| {
            seconds(1, || {
                Solver::new().threads(threads).solve(&scenario).unwrap()
            })
        };
        let half = || plain_loop(STEPS / 2);
        // Taking turns lets all four meet the machine at its best.
        let mut best = [f64::INFINITY; 4];
        for _ in 0..7 {
            let times = [
                solve(1),
                solve(2),
                seconds(1, || plain_loop(STEPS)),
                seconds(1, || rayon::join(half, half)),
            ];
            best = std::array::from_fn(|which| best[which].min(times[which]));
        }
        let [gain, at_best] = [best[0] / best[1], best[2] / best[3]];
        println!(
            "| {name} | {gain:.2} | {at_best:.2} | {:.2} |",
            gain / at_best
        );
    }
}

fn main() {
    let filter = std::env::args()
        .skip(1)
        .find(|argument| !argument.starts_with('-'))
        .unwrap_or_default();
    println!(
        "{} threads, {}\n",
        rayon::current_num_threads(),
        SimdLevel::best().name()
    );
    println!("| Kernel | Ours | Ceiling | Share |\n|---|---|---|---|");
    let parts: [(&str, fn()); 4] = [
        ("bandwidth", bandwidth),
        ("arithmetic", arithmetic),
        ("shapes", shapes),
        ("threads", threads),
    ];
    rayon::scope(|_| {
        parts
            .iter()
            .filter(|part| part.0.contains(&filter))
            .for_each(|part| part.1())
    });
}
