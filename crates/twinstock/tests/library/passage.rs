//! First passages against closed forms, however rare or late they are.

use crate::properties::{assert_relative, model};
use crate::support::*;
use proptest::prelude::*;
use twinstock::{Method, PassageQuestion, Problem, Solver};

/// A walk on 0..=n, from `start`.
fn walk(n: usize, start: usize, up: f64, down: f64) -> Problem {
    model(&format!(
        "ctmc module m x:[0..{n}] init {start};
         [] x<{n} -> {up:e} : (x'=x+1); [] x>0 -> {down:e} : (x'=x-1); endmodule"
    ))
}

fn passage(problem: &Problem, question: PassageQuestion) -> twinstock::Passage {
    let instance = Solver::new().instantiate(problem).unwrap();
    instance.passage(&question).unwrap()
}

#[test]
fn the_climb_out_of_a_well_takes_the_sum_of_its_steps() {
    for (n, up, down) in [
        (10, 1e7, 1.0),
        (30, 1.0, 3.0),
        (100_000, 1.0, 1.0),
        (100_000, 1.0, 1.00018),
        (100_000, 1e11, 1e9),
    ] {
        // The step from x to x + 1 takes (1 + down · the step before)/up.
        let (mut step, mut expected) = (0.0, 0.0);
        for _ in 0..n {
            step = (1.0 + down * step) / up;
            expected += step;
        }
        let found = passage(&walk(n, 0, up, down), PassageQuestion::to(format!("x={n}")));
        assert_eq!(found.probability, 1.0);
        assert_relative(found.mean_time.unwrap(), expected, 1e-8);
    }
}

#[test]
fn the_gamblers_rare_win_keeps_its_digits() {
    for (n, down) in [(100, 2.0), (100_000, 1.000_617_f64)] {
        let question = PassageQuestion::to(format!("x={n}")).avoid("x=0");
        let found = passage(&walk(n, 1, 1.0, down), question);
        let expected = (down - 1.0) / (n as f64 * down.ln()).exp_m1();
        assert!(expected < 1e-29);
        assert_relative(found.probability, expected, 1e-8);
        assert_eq!(found.mean_time, None);
    }
}

/// Beside the mirrored pair runs a ring of other states, which changes nothing but the size.
#[test]
fn a_mirrored_disk_with_fast_repair_fails_late() {
    let (fail, repair): (f64, f64) = (1e-7, 20.0);
    for side in [2, 224] {
        let problem = model(&format!(
            "ctmc module disks d:[0..2]; [] d<2 -> (2-d)*{fail:e} : (d'=d+1); [] d=1 -> {repair} : (d'=0); endmodule
             module one a:[1..{side}]; [] true -> 3 : (a'=mod(a,{side})+1); [] a>1 -> 1 : (a'=1); endmodule
             module two = one[a=b] endmodule"
        ));
        let times = [1.0, 1e4];
        let found = passage(&problem, PassageQuestion::to("d=2").times(&times));
        let (sum, product) = (3.0 * fail + repair, 2.0 * fail * fail);
        assert_relative(found.mean_time.unwrap(), sum / product, 1e-8);
        // The time is the sum of two exponential ones, with these rates.
        let fast = (sum + (sum * sum - 4.0 * product).sqrt()) / 2.0;
        let slow = product / fast;
        for (point, time) in found.points.iter().zip(times) {
            let expected =
                (slow * (-fast * time).exp_m1() - fast * (-slow * time).exp_m1()) / (fast - slow);
            assert_relative(point.probability, expected, 1e-8);
        }
    }
}

#[test]
fn an_early_arrival_has_the_tail_of_a_poisson_count() {
    let found = passage(
        &walk(100_000, 0, 1.0, 0.0),
        PassageQuestion::to("x=28").times(&[1.0]),
    );
    let terms = (1..60).scan((-1.0_f64).exp(), |term, count| {
        *term /= f64::from(count);
        Some(*term)
    });
    assert_relative(found.points[0].probability, terms.skip(27).sum(), 1e-8);
    assert_relative(found.mean_time.unwrap(), 28.0, 1e-10);
}

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn the_sweep_finds_the_passage_that_elimination_does(scenario in scenarios(2..9, 1..5, 1.0), is_avoiding: bool) {
        let question = PassageQuestion::to("customers >= 1 & stock_2 <= 1");
        let question = if is_avoiding { question.avoid("stock_1 = 0") } else { question };
        let [swept, eliminated] = [Method::Cycle, Method::Direct].map(|method| {
            Solver::new().method(method).instantiate(&Problem::from(&scenario)).unwrap().passage(&question).unwrap()
        });
        assert_relative(swept.probability, eliminated.probability, 1e-8);
        assert_relative(swept.mean_time.unwrap_or(0.0), eliminated.mean_time.unwrap_or(0.0), 1e-8);
    }
}
