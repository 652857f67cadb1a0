use crate::support::*;
use num_traits::ToPrimitive;
use proptest::prelude::*;
use twinstock::{Generator, Measure, Method, Scenario, Solver, Start, State, Status, Transient};

fn place(measure: Measure) -> usize {
    Measure::TRANSIENT
        .iter()
        .position(|&other| other == measure)
        .unwrap()
}

#[test]
fn the_fixture_gives_the_expected_values() {
    let expected = expected("transient");
    let (scenario, start) = (
        scenario(expected["scenario"].as_str().unwrap()),
        [0, 1, 2].map(|at| expected["start"][at].as_u64().unwrap() as usize),
    );
    let question =
        Transient::new(&scenario).start(Start::Levels(State::new(start[0], start[1], start[2])));
    let check = |means: &[f64], measures| {
        entries(measures).for_each(|(name, value)| {
            assert_close(
                means[place(name.parse().unwrap())],
                value.as_f64().unwrap(),
                1e-8,
                name,
            )
        });
    };
    for (time, measures) in entries(&expected["at_time"]) {
        check(
            &Solver::new()
                .transient(&question, &[time.parse().unwrap()])
                .unwrap()
                .points[0]
                .means,
            measures,
        );
    }
    for (alpha, measures) in entries(&expected["laplace_at_alpha"]) {
        for method in [
            Method::Auto,
            Method::Direct,
            Method::Gmres,
            Method::GaussSeidel,
        ] {
            check(
                &Solver::new()
                    .method(method)
                    .laplace(&question, &[alpha.parse().unwrap()])
                    .unwrap()
                    .points[0]
                    .means,
                measures,
            );
        }
    }
}

#[test]
fn hard_chains_are_right_at_their_times() {
    for (name, case) in entries(&expected("chains")).filter(|case| !case.1["time"].is_null()) {
        let chain = chain(name);
        let course = Solver::new()
            .transient(
                &Transient::new(&chain).with_distributions(),
                &[case["time"].as_f64().unwrap()],
            )
            .unwrap();
        for (state, probability) in entries(&case["probability"]) {
            let found =
                course.points[0].distribution.as_ref().unwrap()[state.parse::<usize>().unwrap()];
            assert_close(found, probability.as_f64().unwrap(), 1e-9, name);
        }
        assert!(
            course.report.iterations < 10_000
                && course.points[0].proven
                && course.points[0].error_bound < 1e-10
        );
    }
}

#[test]
fn a_late_time_is_the_long_run_after_few_steps() {
    let paper = Scenario::paper();
    let (course, long_run) = (
        Solver::new()
            .transient(&Transient::new(&paper), &[1e9, 0.0])
            .unwrap(),
        Solver::new().solve(&paper).unwrap(),
    );
    for (at, &measure) in Measure::TRANSIENT.iter().enumerate() {
        assert_close(
            course.points[0].means[at],
            long_run.measures()[measure],
            1e-10,
            measure,
        );
        assert_close(
            course.points[0].accumulated[at] / 1e9,
            long_run.measures()[measure],
            1e-7,
            measure,
        );
    }
    assert!(course.report.iterations < 2000 && course.points[0].proven);
    assert_eq!(course.points[1].means[place(Measure::ReorderRate)], 0.0);
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn carrying_on_gives_the_later_time(scenario in scenarios(1..20, 1..20, 1.0), first in 0.0..2.0, second in 0.0..2.0) {
        let course = Solver::new().transient(&Transient::new(&scenario).with_distributions(), &[first + second, first])?;
        let [whole, part] = [0, 1].map(|at| course.points[at].distribution.as_deref().unwrap());
        // The assembled chain carries on what the matrix-free step began.
        let (chain, rewards) = (Generator::assemble(&scenario)?, Measure::TRANSIENT.iter().map(|&measure| scenario.reward(measure)).collect::<Vec<_>>());
        let question = rewards.iter().fold(Transient::new(&chain), |question, reward| question.reward(reward));
        let rest = Solver::new().transient(&question.start(Start::Distribution(part)).with_distributions(), &[second])?.points.remove(0);
        prop_assert!(distance(whole, rest.distribution.as_ref().unwrap()) <= course.points[0].error_bound + course.points[1].error_bound + rest.error_bound);
        for at in 0..rewards.len() {
            assert_close(rest.means[at], course.points[0].means[at], 1e-7, at);
            assert_close(course.points[1].accumulated[at] + rest.accumulated[at], course.points[0].accumulated[at], 1e-7, at);
        }
    }

    #[test]
    fn the_swept_transform_matches_the_resolvent(scenario in scenarios(1..12, 1..8, 1.5), start in any::<proptest::sample::Index>(), exponent in -12.0..4.0f64) {
        let (question, alpha) = (Transient::new(&scenario).start(Start::State(start.index(scenario.states()))).with_distributions(), 10f64.powf(exponent));
        let [swept, direct] = [Method::Cycle, Method::Direct].map(|method| Solver::new().method(method).laplace(&question, &[alpha]).unwrap().points.remove(0));
        prop_assert!(alpha * distance(swept.distribution.as_ref().unwrap(), direct.distribution.as_ref().unwrap()) < 1e-10);
        swept.means.iter().zip(&direct.means).for_each(|(a, b)| assert_close(alpha * a, alpha * b, 1e-8, alpha));
    }

    #[test]
    fn a_chains_transform_is_exact(chain in chains(1..8, 2.0), alpha in prop_oneof![Just(1e-6), Just(0.5), Just(1e4)]) {
        let right: Vec<f64> = exact_discounted(&chain, alpha).iter().map(|p| p.to_f64().unwrap() / alpha).collect();
        for method in [Method::Auto, Method::Gmres] {
            match Solver::new().method(method).laplace(&Transient::new(&chain).with_distributions(), &[alpha]) {
                Err(error) if method == Method::Gmres && alpha < 0.1 => prop_assert_eq!(error.status(), Some(Status::NotConverged)),
                found => prop_assert!(alpha * distance(found?.points[0].distribution.as_ref().unwrap(), &right) < 1e-9, "{method}"),
            }
        }
    }
}

#[test]
fn the_scaled_transform_tends_to_the_long_run() {
    let scenario = scenario("uneven");
    let long_run = Solver::new()
        .solve(&scenario)
        .unwrap()
        .distribution()
        .unwrap();
    for point in Solver::new()
        .laplace(
            &Transient::new(&scenario).with_distributions(),
            &[1e-2, 1e-6, 1e-10, 1e-40],
        )
        .unwrap()
        .points
    {
        let scaled: Vec<f64> = point
            .distribution
            .unwrap()
            .iter()
            .map(|value| value * point.alpha)
            .collect();
        assert!(
            distance(&scaled, &long_run) < 10.0 * point.alpha + 1e-12,
            "{}",
            point.alpha
        );
    }
}

#[test]
fn nonsense_is_refused() {
    let (paper, solver) = (Scenario::paper(), Solver::new());
    let question = Transient::new(&paper);
    let mut errors = Vec::new();
    errors.extend(
        [-1.0, f64::NAN, f64::INFINITY]
            .map(|time| solver.transient(&question, &[1.0, time]).unwrap_err()),
    );
    errors.extend(
        [0.0, -1.0, f64::NAN].map(|alpha| solver.laplace(&question, &[alpha]).unwrap_err()),
    );
    let starts = [
        Start::State(1280),
        Start::Levels(State::new(0, 0, 5)),
        Start::Distribution(&[1.0]),
    ];
    errors.extend(starts.map(|start| {
        solver
            .transient(&question.clone().start(start), &[1.0])
            .unwrap_err()
    }));
    errors.push(
        solver
            .tolerance(1e-17)
            .transient(&question, &[1.0])
            .unwrap_err(),
    );
    assert!(
        errors
            .iter()
            .all(|error| error.status() == Some(Status::Invalid))
    );
}

#[test]
fn a_chain_with_several_endings_is_answered_at_any_time() {
    let (fork, last) = (generator(3, [(0, 1, 1.0), (0, 2, 3.0)]), [0.0, 0.0, 1.0]);
    for point in Solver::new()
        .transient(
            &Transient::new(&fork).reward(&last),
            &[0.0, 1.0, 1e9, 1e30, 1e100],
        )
        .unwrap()
        .points
    {
        assert!(
            point.error_bound <= 1e-10
                && (point.means[0] - 0.75 * (1.0 - (-4.0 * point.time).exp())).abs()
                    <= point.error_bound
        );
    }
}
