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

/// Both racers take 40 stages, so the slower one's time is the larger of two Erlang times.
#[test]
fn every_storage_gives_the_spread_of_a_race() {
    let problem = model(
        "ctmc module m a : [0..40]; b : [0..40]; [] a<40 -> 2 : (a'=a+1); [] b<40 -> 2 : (b'=b+1); endmodule",
    );
    // Of the first 40 + k jumps, the last is one racer's 40th. The other then has 40 - k stages left.
    let (mut chance, mut moments) = (2.0 * 0.5_f64.powi(40), [0.0; 2]);
    for k in (0..40).map(f64::from) {
        let (mean, variance) = (
            (40.0 + k) / 4.0 + (40.0 - k) / 2.0,
            (40.0 + k) / 16.0 + (40.0 - k) / 4.0,
        );
        moments = [
            moments[0] + chance * mean,
            moments[1] + chance * (variance + mean * mean),
        ];
        chance *= 0.5 * (40.0 + k) / (k + 1.0);
    }
    for storage in [twinstock::Storage::Matrix, twinstock::Storage::Blocks] {
        let instance = Solver::new()
            .storage(storage)
            .instantiate(&problem)
            .unwrap();
        let question = PassageQuestion::to("a+b=80");
        let found = instance
            .passage(&question.clone().moments(2).quantiles(&[0.3]))
            .unwrap();
        assert_relative(found.moments[1], moments[1], 1e-9);
        assert_relative(
            found.standard_deviation.unwrap(),
            (moments[1] - moments[0].powi(2)).sqrt(),
            1e-8,
        );
        assert_relative(
            instance
                .passage(&question.times(&[found.quantiles[0].time]))
                .unwrap()
                .points[0]
                .probability,
            0.3,
            1e-8,
        );
    }
}

#[test]
fn a_rare_well_and_a_rare_success_keep_their_spread() {
    let well = model(
        "ctmc module m x : [0..2]; [] x=0 -> 1 : (x'=2) + 1e-20 : (x'=1); [] x=1 -> 1e-12 : (x'=2); endmodule",
    );
    let found = passage(&well, PassageQuestion::to("x=2").quantiles(&[0.5]));
    assert_relative(found.standard_deviation.unwrap(), 20_001_f64.sqrt(), 1e-8);
    assert_relative(found.quantiles[0].time, 2_f64.ln(), 1e-8);
    // Given that all 30 stages beat the failure, each takes an exponential time with the rate 1000.
    let stages =
        model("ctmc module m x : [0..31]; [] x<30 -> 1 : (x'=x+1) + 999 : (x'=31); endmodule");
    let found = passage(&stages, PassageQuestion::to("x=30").quantiles(&[0.5]));
    assert_relative(found.conditional_mean_time.unwrap(), 0.03, 1e-9);
    assert_relative(
        found.standard_deviation.unwrap(),
        30_f64.sqrt() / 1000.0,
        1e-9,
    );
    assert_relative(found.quantiles[0].time, 0.029_667_333, 1e-7);
    // A late passage is all but exponential.
    let found = passage(
        &walk(30, 0, 1.0, 3.0),
        PassageQuestion::to("x=30").quantiles(&[0.5, 1.0 - 1e-9]),
    );
    assert_relative(
        found.standard_deviation.unwrap(),
        found.mean_time.unwrap(),
        1e-8,
    );
    for quantile in found.quantiles {
        assert_relative(
            quantile.time,
            -(1.0 - quantile.level).ln() * found.mean_time.unwrap(),
            1e-7,
        );
    }
}

#[test]
fn a_scenarios_sweeps_give_the_moments_of_elimination() {
    for question in [
        PassageQuestion::to("stock_1=0"),
        PassageQuestion::to("stock_1=0").avoid("customers=3"),
    ] {
        let [swept, direct] = [Method::Cycle, Method::Direct].map(|method| {
            let instance = Solver::new()
                .method(method)
                .instantiate(&Problem::from(&scenario("paper")))
                .unwrap();
            instance
                .passage(&question.clone().moments(4))
                .unwrap()
                .moments
        });
        (0..4).for_each(|power| assert_relative(swept[power], direct[power], 1e-9));
    }
}

#[test]
fn every_start_of_the_gamblers_ruin_has_its_closed_form() {
    let problem = walk(60, 1, 1.0, 2.0)
        .properties("the test", "\"wins\": P=? [ x>0 U x=60 ]; x>3")
        .unwrap();
    let instance = Solver::new().instantiate(&problem).unwrap();
    let found = instance
        .passage_from_each(&PassageQuestion::to("x=60").avoid("x=0"))
        .unwrap();
    let checked = instance.check_from_each().unwrap();
    for start in 1..60 {
        let right = (2_f64.powi(start as i32) - 1.0) / (2_f64.powi(60) - 1.0);
        assert_relative(found.columns[0].values[start], right, 1e-9);
        assert_relative(checked.columns[0].values[start], right, 1e-9);
        assert_eq!(
            (
                found.columns[1].values[start],
                checked.columns[1].values[start]
            ),
            (f64::INFINITY, f64::from(start > 3))
        );
    }
    let times = &instance
        .passage_from_each(&PassageQuestion::to("x=0"))
        .unwrap()
        .columns[1];
    assert_relative(times.values[7], 7.0, 1e-9);
}

#[test]
fn a_success_too_rare_for_a_double_has_no_quantile() {
    let instance = Solver::new().instantiate(&walk(320, 1, 0.1, 1.0)).unwrap();
    let found = instance.passage(
        &PassageQuestion::to("x=320")
            .avoid("x=0")
            .quantiles(&[0.999_999]),
    );
    assert_eq!(
        found.unwrap_err().status(),
        Some(twinstock::Status::NotConverged)
    );
}
