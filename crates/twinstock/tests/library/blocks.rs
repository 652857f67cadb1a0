//! The block form against the matrix, on random models and on models with wells.

use std::fmt::Write;
use std::time::Duration;
use twinstock::{
    Distributions, Error, Instance, PassageQuestion, Problem, PropertyValue, Solver, Status,
    Storage, TextModel,
};

/// A seeded generator of numbers (SplitMix64).
pub struct Dice(pub u64);

impl Dice {
    pub fn below(&mut self, end: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let bits = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        (bits >> 33) as usize % end
    }

    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.below(choices.len())]
    }

    /// A command that changes `own`, and may look at any of `all`.
    fn command(&mut self, action: &str, own: &str, all: &[&str]) -> String {
        let (a, b, rate) = (self.pick(all), self.pick(all), 1 + self.below(9));
        let (guard, update) = match self.below(7) {
            0 | 1 => (format!("{own}<N_{own}"), format!("{own}+1")),
            2 | 3 => (format!("{own}>0"), format!("{own}-1")),
            4 => ("true".to_owned(), format!("min({a}, N_{own})")),
            5 => (format!("{own}=N_{own}"), "0".to_owned()),
            _ => ("true".to_owned(), format!("mod({own}+{a}, N_{own}+1)")),
        };
        let further = match self.below(6) {
            0 => format!("{a}+{b}<{}", 2 + self.below(6)),
            1 => format!("({a}>0 | {b}=1)"),
            2 => format!("{a}!={}", self.below(3)),
            _ => "true".to_owned(),
        };
        let rate = match self.below(6) {
            0 => format!("{rate}*{a}"),
            1 => format!("c*(1+{a})*(1+{b})"),
            2 => format!("{rate}/(1+{a}+{b})"),
            3 => format!("({a}>{b} ? c : 0.{rate})"),
            _ => format!("{rate}"),
        };
        format!("  [{action}] {guard} & {further} -> {rate} : ({own}'={update});\n")
    }

    /// Three modules, of which one is a renamed copy, with a global variable and shared actions.
    fn model(&mut self) -> String {
        let mut text = "ctmc\nconst double c = 1.5;\n".to_owned();
        for (name, most) in [("g", 2), ("x", 9), ("y", 3), ("u", 4), ("v", 4)] {
            _ = writeln!(text, "const int N_{name} = {};", 1 + self.below(most));
        }
        text += "global g : [0..N_g];\nmodule first\n  x : [0..N_x];\n  y : [0..N_y] init 1;\n";
        let seen = ["g", "x", "y", "u"];
        for (action, own) in [
            ("", "x"),
            ("", "x"),
            ("", "y"),
            ("", "y"),
            ("", "g"),
            ("a", "x"),
            ("a", "y"),
            ("b", "x"),
        ] {
            text += &self.command(action, own, &seen);
        }
        text += "endmodule\nmodule second\n  u : [0..N_u];\n";
        for (action, own) in [("", "u"), ("", "u"), ("", "g"), ("a", "u")] {
            text += &self.command(action, own, &seen);
        }
        text + "endmodule\nmodule third = second [u=v, N_u=N_v, a=b] endmodule\n\
            rewards \"size\" true : x+y*u; g>0 : v; endrewards\n\
            rewards \"gain\" [a] true : c*x; [] x>y : 1; true : 2-x-u; endrewards\n\
            label \"full\" = x=N_x & u>0;\n"
    }
}

fn both(problem: &Problem) -> [Instance; 2] {
    [Storage::Matrix, Storage::Blocks]
        .map(|storage| Solver::new().storage(storage).instantiate(problem).unwrap())
}

fn problem(text: &str) -> Problem {
    Problem::new(TextModel::parse("model", text).unwrap())
}

#[track_caller]
fn assert_close(ours: &[f64], theirs: &[f64], share: f64, text: &str) {
    assert_eq!(ours.len(), theirs.len(), "{text}");
    for (a, b) in ours.iter().zip(theirs) {
        assert!(
            a == b || (a - b).abs() <= share * (a.abs() + 1e-3),
            "{a} against {b} in\n{text}"
        );
    }
}

fn random_models(count: u64) -> impl Iterator<Item = String> {
    (0..count).map(|seed| Dice(seed).model())
}

#[test]
fn both_forms_have_the_same_states_and_rates() {
    for text in random_models(150) {
        let [matrix, blocks] = both(&problem(&text));
        assert_eq!(
            matrix.variables().unwrap(),
            blocks.variables().unwrap(),
            "{text}"
        );
        assert_eq!(matrix.warnings(), blocks.warnings());
        let [ours, theirs] = [&matrix, &blocks].map(|instance| {
            instance
                .transient(&[0.0, 0.3], Distributions::Kept)
                .unwrap()
        });
        assert_eq!(theirs.report.storage, Storage::Blocks, "{text}");
        for (a, b) in ours.points.iter().zip(&theirs.points) {
            assert_close(&a.means, &b.means, 1e-6, &text);
            assert_close(&a.accumulated, &b.accumulated, 1e-6, &text);
            assert_close(
                a.distribution.as_ref().unwrap(),
                b.distribution.as_ref().unwrap(),
                1e-6,
                &text,
            );
        }
    }
}

#[test]
fn both_forms_have_the_same_long_run() {
    let (mut answered, mut reducible, mut proven) = (0, 0, 0);
    for text in random_models(150) {
        let [matrix, blocks] = both(&problem(&text).mean("own=x*v").unwrap());
        let ours = matrix.stationary().unwrap();
        let mut theirs = match blocks.stationary() {
            Err(Error::NotConverged { .. }) => continue,
            theirs => theirs.unwrap(),
        };
        assert_eq!(theirs.report().storage, Storage::Blocks);
        assert_close(
            &ours.distribution().unwrap(),
            &theirs.distribution().unwrap(),
            1e-8,
            &text,
        );
        let exact: Vec<f64> = ours
            .measures()
            .iter()
            .map(|measure| measure.value.unwrap())
            .collect();
        let found: Vec<f64> = theirs
            .measures()
            .iter()
            .zip(&exact)
            .map(|(measure, &exact)| measure.value.unwrap_or(exact))
            .collect();
        assert_close(&exact, &found, 1e-7, &text);
        answered += usize::from(theirs.status() == Status::Converged);
        reducible += usize::from(
            twinstock_generator::ClosedClasses::find(&matrix.generator().unwrap()).count() > 1,
        );
        if theirs.certify().is_ok() {
            for (measure, exact) in theirs.measures().iter().zip(exact) {
                let [low, high] = measure.bounds.unwrap();
                let rounding = 1e-12 * (exact.abs() + 1.0);
                assert!(
                    low - rounding <= exact && exact <= high + rounding,
                    "{measure:?} {exact}\n{text}"
                );
            }
            proven += usize::from(theirs.status() == Status::Converged);
        }
    }
    assert!(
        answered >= 140 && reducible >= 5 && proven >= 60,
        "{answered} {reducible} {proven}"
    );
}

#[test]
fn both_forms_have_the_same_passages_and_properties() {
    let properties = "S=? [ x>y ]; R{\"gain\"}=? [ S ]; P=? [ u<2 U x=N_x ]; P=? [ F<=0.5 \"full\" ]; \
        R{\"size\"}=? [ F y=0 ]; R{\"gain\"}=? [ C<=0.4 ]; P>0 [ F \"deadlock\" ]; S>0 [ x=0 & y=1 ]";
    let (mut passages, mut values) = (0, 0);
    for text in random_models(80) {
        let [matrix, blocks] = both(&problem(&text).properties("mine", properties).unwrap());
        for question in [
            PassageQuestion::to("x=N_x"),
            PassageQuestion::to("y=0").avoid("u=2").times(&[0.2]),
        ] {
            if let (Ok(ours), Ok(theirs)) = (matrix.passage(&question), blocks.passage(&question)) {
                let numbers = |found: &twinstock::Passage| {
                    let timed = found.points.iter().map(|point| point.probability);
                    timed
                        .chain([found.probability, found.mean_time.unwrap_or(-1.0)])
                        .collect::<Vec<_>>()
                };
                assert_close(&numbers(&ours), &numbers(&theirs), 1e-7, &text);
                passages += 1;
            }
        }
        for (ours, theirs) in matrix
            .check()
            .unwrap()
            .results
            .iter()
            .zip(blocks.check().unwrap().results)
        {
            match (ours.value.unwrap(), theirs.value) {
                (PropertyValue::Number(a), Some(PropertyValue::Number(b))) => {
                    assert_close(&[a], &[b], 1e-6, &format!("{}\n{text}", ours.property))
                }
                (_, None) => continue,
                (a, Some(b)) => assert_eq!(a, b, "{}\n{text}", ours.property),
            }
            values += 1;
        }
    }
    assert!(passages >= 80 && values >= 450, "{passages} {values}");
}

/// The paper's shop, with its variables declared in this order.
fn shop(order: [usize; 3], reneging: f64) -> String {
    let variables = [
        "i : [0..39] init 39;",
        "k : [0..39] init 39;",
        "m : [0..49];",
    ];
    format!(
        "ctmc const double lambda = 4; const double beta = 0.5; module shop {}
        [] m<49 -> lambda : (m'=m+1); [] m>1 -> {reneging:?}*(m-1) : (m'=m-1);
        [] m>0 & i>0 -> 3 : (i'=i-1) & (m'=m-1); [] m>0 & k>0 -> 2.5 : (k'=k-1) & (m'=m-1);
        [] i>0 -> 0.1*i : (i'=i-1); [] k>0 -> 0.2*k : (k'=k-1);
        [order] i<=9 & k<=9 -> beta : (i'=i+30) & (k'=k+30); endmodule
        rewards \"cost\" true : 0.2*i+0.3*k+m; [order] true : 20; endrewards label \"full\" = m=49;",
        order.map(|variable| variables[variable]).join(" ")
    )
}

#[test]
fn auto_takes_blocks_for_a_large_model_whatever_the_order_of_its_variables() {
    for reneging in [0.0, 0.4] {
        let [matrix, _] = both(&problem(&shop([0, 1, 2], reneging)));
        let values = |found: &twinstock::Stationary| {
            Vec::from_iter(
                found
                    .measures()
                    .iter()
                    .map(|measure| measure.value.unwrap().ln()),
            )
        };
        let exact = values(&matrix.stationary().unwrap());
        for order in [[0, 1, 2], [2, 0, 1], [0, 2, 1]] {
            let solve = |threads| {
                let instance = Solver::new()
                    .threads(threads)
                    .instantiate(&problem(&shop(order, reneging)))
                    .unwrap();
                let found = instance.stationary().unwrap();
                assert_eq!(found.report().storage, Storage::Blocks);
                assert!(found.report().iterations < 40);
                values(&found)
            };
            assert_close(&exact, &solve(1), 1e-7, "the shop");
            assert_eq!(solve(1), solve(3));
        }
    }
}

#[test]
fn derivatives_and_races_work_on_blocks() {
    let shop = problem(&shop([2, 0, 1], 0.1));
    let [ours, theirs] = both(&shop).map(|instance| {
        let mut found = instance.stationary().unwrap();
        Vec::from_iter(
            found.differentiate().unwrap()[0]
                .derivatives
                .iter()
                .map(|derivative| derivative.value.unwrap()),
        )
    });
    assert_close(&ours, &theirs, 3e-5, "the shop");

    let instance = Solver::new().instantiate(&shop).unwrap();
    let race = instance
        .compare(&[twinstock::Method::Gmres], Duration::from_secs(600))
        .unwrap();
    let storages: Vec<Storage> = race.runs.iter().map(|run| run.report.storage).collect();
    assert_eq!(storages, [Storage::Matrix, Storage::Blocks]);
    assert!(race.runs[1].distance.unwrap() < 1e-10);
}

#[test]
fn a_well_is_right_or_unanswered() {
    // Each side of the barrier mixes quickly, and by symmetry of the rates holds a share that is known.
    for barrier in [1e-3, 1e-7, 1e-10, 1e-14, 1e-30] {
        let text = format!(
            "ctmc module walk side : [0..1]; stock : [0..9]; queue : [0..20];
            [] queue<20 -> 1 : (queue'=queue+1); [] queue>0 & stock>0 -> 2 : (queue'=queue-1) & (stock'=stock-1);
            [] stock=0 -> 1 : (stock'=9); [] true -> (side=0 ? 1 : 3)*{barrier:e} : (side'=1-side);
            endmodule label \"left\" = side=0;"
        );
        let [_, blocks] = both(&problem(&text));
        match blocks.stationary() {
            Ok(found) => assert_close(&[0.75], &[found.measures()[0].value.unwrap()], 1e-7, &text),
            Err(error) => assert!(
                barrier < 1e-3 && error.status() == Some(Status::NotConverged),
                "{error}"
            ),
        }
    }
}

#[test]
fn faults_far_from_the_start_are_told_in_the_same_words() {
    let faults = [
        "[] i=0 & k=0 & m=49 -> 1 : (m'=m+1);",
        "[] i=0 & k=0 & m=49 -> 1 : (i'=i-1);",
        "[] i=0 & k=0 -> 48.5-m : true;",
        "[] m=49 & k=0 -> 1/i : true;",
    ];
    for fault in faults {
        let text = shop([0, 1, 2], 0.0).replace("endmodule", &format!("{fault} endmodule"));
        let [ours, theirs] = [Storage::Matrix, Storage::Auto].map(|storage| {
            Solver::new()
                .storage(storage)
                .instantiate(&problem(&text))
                .unwrap_err()
                .to_string()
        });
        assert_eq!(ours, theirs);
    }
}

#[test]
fn work_that_needs_the_matrix_is_refused_in_blocks() {
    let solver = Solver::new()
        .storage(Storage::Blocks)
        .method(twinstock::Method::Direct);
    let error = solver
        .instantiate(&problem(&shop([0, 1, 2], 0.0)))
        .unwrap_err();
    assert!(
        error.to_string().contains("`direct` needs the matrix"),
        "{error}"
    );
}

#[test]
fn large_variants_of_the_scenario_agree_with_their_matrices() {
    let size = [
        ("capacity_1", 59.0),
        ("capacity_2", 59.0),
        ("reorder_level_1", 14.0),
        ("reorder_level_2", 9.0),
        ("max_customers", 55.0),
        ("arrival_rate", 6.0),
    ];
    let variants = [
        [("servers", 3.0), ("reneging_rate", 0.0)],
        [("servers", 2.0), ("reneging_rate", 0.4)],
        [("lead_time_stages", 3.0), ("separate_orders", 1.0)],
    ];
    for variant in variants {
        let paper = Problem::from(&twinstock::Scenario::paper());
        let problem = size
            .iter()
            .chain(&variant)
            .fold(paper, |problem, (key, value)| {
                problem.set(key, *value).unwrap()
            });
        let [swept, assembled] =
            [twinstock::Method::Cycle, twinstock::Method::Bicgstab].map(|method| {
                let instance = Solver::new().method(method).instantiate(&problem).unwrap();
                let found = instance.stationary().unwrap();
                let measures = found
                    .measures()
                    .iter()
                    .map(|measure| measure.value.unwrap());
                Vec::from_iter(measures.chain(found.distribution().unwrap().iter().copied()))
            });
        assert_close(&swept, &assembled, 1e-8, &format!("{variant:?}"));
    }
}

#[test]
fn a_reward_whose_terms_cancel_in_a_state_keeps_its_digits() {
    // Two queues with a server for everyone hold a Poisson number of customers, of mean 3.
    let text = "ctmc module queues x : [0..60]; z : [0..60];
        [] x<60 -> 1 : (x'=x+1); [] x>0 -> x : (x'=x-1); [] z<60 -> 2 : (z'=z+1); [] z>0 -> z : (z'=z-1); endmodule
        rewards \"excess\" true : (x+z)*0.1-min(x+z,30)*0.1; endrewards
        rewards \"offset\" true : 1e15*(z+1); true : -1e15*(z+1); true : 0.1*x; endrewards";
    let excess = |mean: f64| {
        let chances = (1..200).scan((-mean).exp(), |chance, count| {
            *chance *= mean / f64::from(count);
            Some(*chance * 0.1 * f64::from(count - 30).max(0.0))
        });
        chances.sum::<f64>()
    };
    let problem = problem(text)
        .properties("mine", "R{\"excess\"}=? [ S ]; R{\"offset\"}=? [ S ]")
        .unwrap();
    let [_, blocks] = both(&problem);
    let mut found = blocks.stationary().unwrap();
    let ratios = found
        .measures()
        .iter()
        .zip([excess(3.0), 0.1].repeat(2))
        .map(|(measure, right)| measure.value.unwrap() / right);
    assert_close(&Vec::from_iter(ratios), &[1.0; 4], 1e-6, text);
    found.certify().unwrap();
    for (measure, right) in found.measures().iter().zip([excess(3.0), 0.1]) {
        assert!(
            measure.bounds.is_some_and(
                |[low, high]| low <= right * (1.0 + 1e-12) && right * (1.0 - 1e-12) <= high
            ),
            "{measure:?}"
        );
    }
    let early = blocks
        .transient(&[1.0], Distributions::Dropped)
        .unwrap()
        .points[0]
        .means[0];
    assert_close(
        &[early / excess(3.0 * (1.0 - f64::exp(-1.0)))],
        &[1.0],
        1e-5,
        text,
    );
}

#[test]
fn what_only_transient_states_earn_has_the_mean_0() {
    let text = "ctmc module walk done : bool; x : [0..9];
        [] x<9 -> 1 : (x'=x+1); [] x=9 -> 1 : (x'=0); [] x=9 & !done -> 20 : (done'=true); endmodule
        rewards true : done ? 0 : 1+x; endrewards";
    let [_, blocks] = both(&problem(text));
    assert_eq!(blocks.stationary().unwrap().measures()[0].value, Some(0.0));
}
