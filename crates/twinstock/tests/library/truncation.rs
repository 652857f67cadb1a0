//! Text models with unlimited variables against closed forms, and the chains that would fool a cut.

use crate::blocks::Dice;
use twinstock::{
    Distributions, Error, Instance, PassageQuestion, Problem, PropertyValue, Solver, Status,
    TextModel,
};

/// One module with these variables and commands, and a reward `r`.
fn problem(module: &str, reward: &str) -> Problem {
    let text =
        format!("ctmc module m {module} endmodule rewards \"r\" true : {reward}; endrewards");
    Problem::new(TextModel::parse("model", &text).unwrap())
}

fn instance(module: &str, reward: &str) -> Instance {
    Solver::new().instantiate(&problem(module, reward)).unwrap()
}

fn mean(module: &str, reward: &str) -> Result<f64, Error> {
    Ok(instance(module, reward).stationary()?.measures()[0]
        .value
        .unwrap())
}

fn check(module: &str, reward: &str, property: &str) -> Option<PropertyValue> {
    let problem = problem(module, reward)
        .properties("asked", property)
        .unwrap();
    Solver::new()
        .instantiate(&problem)
        .unwrap()
        .check()
        .unwrap()
        .results[0]
        .value
}

fn number(module: &str, reward: &str, property: &str) -> f64 {
    match check(module, reward, property) {
        Some(PropertyValue::Number(value)) => value,
        other => panic!("{property}: {other:?}"),
    }
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!(
        (found - expected).abs() <= 1e-8 * expected.abs(),
        "{found} is not {expected}"
    );
}

fn queue(load: f64) -> String {
    format!("n : int; [] true -> {load:?} : (n'=n+1); [] n>0 -> 1 : (n'=n-1);")
}

impl Dice {
    /// Evenly in the logarithm.
    fn between(&mut self, low: f64, high: f64) -> f64 {
        low * (high / low).powf(self.below(1001) as f64 / 1000.0)
    }

    /// A model at this load, and the mean of its `n` if the load is below 1.
    fn at_load(&mut self, load: f64) -> (String, f64) {
        let (size, other) = (2 + self.below(5), self.between(0.02, 0.1));
        let (k, single) = (size as f64, load / (1.0 - load));
        match self.below(7) {
            0 => {
                let blocking = (1..=size).fold(1.0, |loss, servers| {
                    k * load * loss / (servers as f64 + k * load * loss)
                });
                let waiting = blocking / (1.0 - load * (1.0 - blocking));
                (
                    format!(
                        "n : int; [] true -> {:?} : (n'=n+1); [] n>0 -> min(n, {size}) : (n'=n-1);",
                        k * load
                    ),
                    k * load + waiting * single,
                )
            }
            1 => (
                format!(
                    "n : int; [] true -> {:?} : (n'=n+{size}); [] n>0 -> 1 : (n'=n-1);",
                    load / k
                ),
                single * (k + 1.0) / 2.0,
            ),
            2 => {
                let stages = format!(
                    "[] n>0 & s<{size} -> {size} : (s'=s+1); [] n>0 & s={size} -> {size} : (s'=1) & (n'=n-1);"
                );
                (
                    format!("n : int; s : [1..{size}]; [] true -> {load:?} : (n'=n+1); {stages}"),
                    load + load * single * (1.0 + 1.0 / k) / 2.0,
                )
            }
            3 => {
                let retrial = self.between(0.2, 20.0);
                let server = format!(
                    "[] !busy -> {load:?} : (busy'=true); [] busy -> {load:?} : (n'=n+1) + 1 : (busy'=false);"
                );
                let orbit = format!("[] !busy & n>0 -> {retrial:?}*n : (n'=n-1) & (busy'=true);");
                (
                    format!("n : int; busy : bool; {server} {orbit}"),
                    load * single * (1.0 + 1.0 / retrial),
                )
            }
            4 => {
                let urgent = other * load;
                let arrivals = format!(
                    "[] true -> {urgent:?} : (u'=u+1) + {:?} : (n'=n+1);",
                    load - urgent
                );
                (
                    format!(
                        "u : int; n : int; {arrivals} [] u>0 -> 1 : (u'=u-1); [] u=0 & n>0 -> 1 : (n'=n-1);"
                    ),
                    single - urgent / (1.0 - urgent),
                )
            }
            // Jackson networks, with the bottleneck first or last.
            kind => {
                let back = 0.1 * self.below(4) as f64;
                let ([a, b], loads) = if kind == 5 {
                    (["n", "o"], [load, other])
                } else {
                    (["o", "n"], [other, load])
                };
                let [first, second] = loads.map(f64::recip);
                let leaving = format!(
                    "{:?} : ({b}'={b}-1) + {:?} : ({b}'={b}-1) & ({a}'={a}+1)",
                    (1.0 - back) * second,
                    back * second
                );
                let moves = format!(
                    "[] {a}>0 -> {first:?} : ({a}'={a}-1) & ({b}'={b}+1); [] {b}>0 -> {leaving};"
                );
                (
                    format!(
                        "n : int; o : int; [] true -> {:?} : ({a}'={a}+1); {moves}",
                        1.0 - back
                    ),
                    single,
                )
            }
        }
    }
}

#[test]
fn random_queues_orbits_and_networks_have_their_closed_forms() {
    let mut dice = Dice(26);
    for round in 0..100 {
        let load = if round < 8 {
            [0.1, 0.999][round % 2]
        } else {
            1.0 - dice.between(0.001, 0.9).max(dice.between(0.001, 0.9))
        };
        let (module, expected) = dice.at_load(load);
        let found = mean(&module, "n").unwrap_or_else(|error| panic!("{module}: {error}"));
        assert!(
            (found / expected - 1.0).abs() < 1e-8,
            "{module}: {found} is not {expected}"
        );
    }
}

#[test]
fn random_overloaded_models_have_no_value() {
    let mut dice = Dice(62);
    for round in 0..100 {
        let load = if round < 20 {
            [1.001, 3.0][round % 2]
        } else {
            1.0 + dice.between(0.001, 2.0)
        };
        let (module, _) = dice.at_load(load);
        let error = mean(&module, "n").expect_err(&module);
        assert!(
            matches!(
                error.status(),
                Some(Status::Unstable | Status::NotConverged)
            ),
            "{module}: {error}"
        );
        assert!(error.to_string().starts_with("`n`"), "{module}: {error}");
    }
}

#[test]
fn a_tail_that_looks_settled_is_not_trusted() {
    // The births outrun the deaths from about 200 on, and no comparison says so.
    let metastable = "n : int; [] true -> 1+n*n/100 : (n'=n+1); [] n>0 -> 2*n : (n'=n-1);";
    assert!(mean(metastable, "n").is_err());
    // The same, but the deaths win again near 3,000.
    let bistable =
        "n : int; [] true -> 1+n*n/100 : (n'=n+1); [] n>0 -> 2*n+n*(n/3e5)*n : (n'=n-1);";
    let capped = bistable
        .replace("n : int", "n : [0..6000]")
        .replace("true", "n<6000");
    assert_close(mean(bistable, "n").unwrap(), mean(&capped, "n").unwrap());
    // Any cut dies out, but the population itself may not.
    assert!(
        mean(
            "n : int init 1; [] n>0 -> 2*n : (n'=n+1) + n : (n'=n-1);",
            "n"
        )
        .is_err()
    );
    assert_eq!(
        mean(
            "n : int init 1; [] n>0 -> n : (n'=n+1) + 2*n : (n'=n-1);",
            "n+1"
        )
        .unwrap(),
        1.0
    );
    // The mean is infinite.
    assert!(mean(&queue(0.5), "pow(2.0, n)").is_err());
    assert_close(mean(&queue(0.5), "pow(1.8, n)").unwrap(), 5.0);
    assert_close(mean(&queue(0.5), "floor(n/300)").unwrap(), 0.5f64.powi(300));
}

#[test]
fn a_cut_makes_no_deadlock_and_keeps_parity() {
    // In the phase 1 the only move raises n.
    let bursts = "n : int; s : bool; [] !s -> 1 : (s'=true); [] s -> 1 : (s'=false) & (n'=n+1); [] !s & n>0 -> 2 : (n'=n-1);";
    let instance = instance(bursts, "n");
    let answer = instance.stationary().unwrap();
    assert_close(answer.measures()[0].value.unwrap(), 1.0);
    assert!(answer.warnings().is_empty());
    assert_eq!(
        mean(
            "n : int; [] true -> 1 : (n'=n+2); [] n>0 -> 2 : (n'=n-2);",
            "mod(n, 2)"
        )
        .unwrap(),
        0.0
    );
}

#[test]
fn finite_times_have_true_bounds() {
    let instance = instance(
        "n : int; [] true -> 200 : (n'=n+1); [] n>0 -> n : (n'=n-1);",
        "n",
    );
    let trajectory = instance
        .transient(&[0.01, 1.0, 1e7], Distributions::Kept)
        .unwrap();
    let levels = &trajectory.variables().unwrap()[0].1;
    for point in &trajectory.points {
        let mean = -200.0 * (-point.time).exp_m1();
        assert!((point.means[0] - mean).abs() <= point.mean_bounds[0].min(1e-6 * mean));
        let poisson = |&n: &i64| (1..=n).fold((-mean).exp(), |term, k| term * mean / k as f64);
        let distance: f64 = levels
            .iter()
            .map(poisson)
            .zip(point.distribution.as_ref().unwrap())
            .map(|(a, b)| (a - b).abs())
            .sum();
        assert!(distance <= point.error_bound + 1e-13, "{distance}");
    }
    let transform = instance.laplace(&[0.5], Distributions::Dropped).unwrap();
    assert_close(transform.points[0].means[0], 200.0 / 0.75);
}

#[test]
fn an_explosion_is_named() {
    let instance = instance("n : int init 1; [] true -> n*n : (n'=n+1);", "n");
    let error = instance
        .transient(&[2.0], Distributions::Dropped)
        .unwrap_err();
    assert!(error.status() == Some(Status::NotConverged) && error.to_string().starts_with("`n`"));
}

#[test]
fn passages_and_properties_are_right_or_unanswered() {
    let mut busy = instance(&queue(0.9), "n");
    busy.start_at("n=300").unwrap();
    assert_close(
        busy.passage(&PassageQuestion::to("n=0"))
            .unwrap()
            .mean_time
            .unwrap(),
        3000.0,
    );
    let from_five = |load| queue(load).replace("n : int", "n : int init 5");
    assert_eq!(
        check(&from_five(0.5), "1", "P>=1 [ F n=0 ]"),
        Some(PropertyValue::Truth(true))
    );
    // One path in 2²⁰⁰ falls into a trap.
    let trap = from_five(0.5)
        .replace("true", "n!=200")
        .replace("n>0", "n>0 & n!=200");
    assert_eq!(number(&trap, "1", "R=? [ F n=0 ]"), f64::INFINITY);
    assert_eq!(
        check(&queue(0.5), "1", "filter(max, P=? [ F<=1 n=0 ], n>3)"),
        None
    );
    assert_ne!(
        check(&queue(0.5), "1", "P>0 [ F<=1 n=1000 ]"),
        Some(PropertyValue::Truth(false))
    );
    // The sixtieth event of a Poisson process, by time 1.
    let tail: f64 = (60..100)
        .map(|n| (1..=n).fold((-1f64).exp(), |term, k| term / f64::from(k)))
        .sum();
    assert_close(
        number(
            "n : int; [] true -> 1 : (n'=n+1);",
            "n>=60 ? 1 : 0",
            "R=? [ I=1 ]",
        ),
        tail,
    );
}

#[test]
fn a_finite_model_with_an_int_keeps_all_its_states() {
    let instance = instance(
        "n : int; [] n<5000 -> 1 : (n'=n+1); [] n>0 -> 2 : (n'=n-1);",
        "n",
    );
    assert_eq!(instance.states(), 5001);
    assert!(instance.stationary().unwrap().report().truncation.is_none());
}

fn two_queues() -> String {
    queue(0.5)
        + &queue(0.5)
            .replace("n :", "y :")
            .replace("n'=n", "y'=y")
            .replace("n>0", "y>0")
}

fn mean_time(module: &str, start: &str, target: &str) -> Result<Option<f64>, Error> {
    let mut instance = instance(module, "1");
    instance.start_at(start)?;
    Ok(instance.passage(&PassageQuestion::to(target))?.mean_time)
}

#[test]
fn a_well_beyond_the_part_counts_in_a_mean_time() {
    let service = |n: i32| if (41..=240).contains(&n) { 0.8 } else { 3.0 };
    let weights = (1..1000).scan(1.0, |weight, n| {
        *weight /= service(n);
        Some(*weight)
    });
    let module =
        "n : int; [] true -> 1 : (n'=n+1); [] n>0 -> (n<=40 | n>240 ? 3 : 0.8) : (n'=n-1);";
    assert_close(
        mean_time(module, "n=1", "n=0").unwrap().unwrap(),
        weights.sum(),
    );
}

#[test]
fn a_drift_that_dies_away_or_hides_gives_no_value() {
    let pair = "n : int; y : int; [] true -> 0.3 : (n'=n+1) + 0.3 : (y'=y+1); \
                [] n>0 -> 1/(1+y/100) : (n'=n-1); [] y>0 -> 1/(1+n/100) : (y'=y-1);";
    let null = "n : int; [] true -> 1 : (n'=n+1); [] n>0 -> 1+20*pow(0.9, n) : (n'=n-1);";
    let periodic =
        "n : int; [] true -> 0.5+n/500 : (n'=n+1); [] n>0 -> (mod(n, 2)=0 ? 1 : 1.01) : (n'=n-1);";
    for module in [pair, null, periodic] {
        assert!(mean(module, "n").is_err(), "{module}");
        assert!(mean_time(module, "n=1", "n=0").is_err(), "{module}");
    }
}

#[test]
fn a_long_jump_counts_however_short_the_stay_before_it() {
    let module = "n : int; s : bool; [] !s -> 0.5 : (n'=n+1) + 1e-6 : (s'=true); [] !s & n>0 -> 1 : (n'=n-1); \
                  [] s -> 1e6 : (s'=false) & (n'=n+100);";
    let [load, second] = [1, 2].map(|power| 0.5 + 1e-6 * 100f64.powi(power));
    assert_close(
        mean(module, "n").unwrap(),
        (load + second) / (2.0 * (1.0 - load)),
    );
}

#[test]
fn changes_in_two_variables_and_in_a_ceiling_are_seen() {
    assert_close(
        number(&two_queues(), "1", "S=? [ min(n, y)>=45 ]"),
        0.5f64.powi(90),
    );
    assert_close(
        number(&two_queues(), "1", "S=? [ n>=2*y & y>=60 ]"),
        0.5f64.powi(181) * 8.0 / 7.0,
    );
    assert_close(
        mean(&queue(0.5), "max(0, ceil(n/100)-1)").unwrap(),
        0.5f64.powi(101),
    );
    let ends = "d : [0..2]; [] d=0 & n=0 -> 1 : (d'=1); [] d=0 & min(n, y)>=60 -> 1 : (d'=2);";
    let quitting = two_queues()
        .replace("y : int;", "")
        .replace("n : int;", "")
        .replace("[] ", "[] d=0 & ");
    assert_eq!(
        number(
            &format!("n : int; y : int; {ends} {quitting}"),
            "1",
            "R=? [ F d=1 ]"
        ),
        f64::INFINITY
    );
}

#[test]
fn a_reward_that_outgrows_its_tail_has_no_value() {
    assert!(mean(&queue(0.5), "1+pow(3.0, n-200)").is_err());
    let counter = "n : int; [] true -> 1 : (n'=n+1);";
    let at_one = |reward| {
        Ok::<_, Error>(
            instance(counter, reward)
                .transient(&[1.0], Distributions::Dropped)?
                .points[0]
                .means[0],
        )
    };
    assert_close(at_one("pow(3.0, n)").unwrap(), 2f64.exp());
    assert!(at_one("pow(1.03, n*n)").is_err());
    let until = "n : int; d : bool; [] !d -> 1 : (n'=n+1) + 1 : (d'=true);";
    assert_eq!(check(until, "1+pow(3.0, n-300)", "R=? [ F d ]"), None);
}

#[test]
fn what_a_cut_cannot_show_is_said() {
    let warnings = |module: &str, reward| instance(module, reward).stationary().unwrap().warnings();
    assert!(warnings(&queue(0.5), "n=-1 ? 1 : 0")[0].contains("may differ"));
    // Each level has a closed class of its own, which the cut turns into a single state.
    let frozen = "n : int; s : [0..2]; [] s=0 -> 1 : (n'=n+1) + 1 : (s'=1); [] s=1 -> 1 : (n'=n+1) & (s'=2); \
                  [] s=2 -> 1 : (n'=n-1) & (s'=1);";
    assert_close(mean(frozen, "n").unwrap(), 1.5);
    assert!(warnings(frozen, "n").is_empty());

    let text = format!(
        "ctmc const double e = 0; module m {} [] true -> e : (n'=n+100); endmodule rewards true : n; endrewards",
        queue(0.5)
    );
    let instance = Solver::new()
        .instantiate(&Problem::new(TextModel::parse("model", &text).unwrap()))
        .unwrap();
    let slope = instance.stationary().unwrap().differentiate().unwrap()[0].derivatives[0].value;
    assert!(
        slope.is_none_or(|slope| (slope / 10_300.0 - 1.0).abs() < 1e-5),
        "{slope:?}"
    );
}

#[test]
fn the_distribution_is_whole_though_no_reward_needs_its_tail() {
    for rewards in ["", "rewards true : 0; endrewards"] {
        let text = format!("ctmc module m {} endmodule {rewards}", queue(0.9));
        let instance = Solver::new()
            .instantiate(&Problem::new(TextModel::parse("model", &text).unwrap()))
            .unwrap();
        assert_close(
            instance.stationary().unwrap().distribution().unwrap()[0],
            0.1,
        );
    }
}
