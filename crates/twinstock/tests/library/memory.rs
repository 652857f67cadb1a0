//! Work that is one byte over the memory limit is refused with its figure, and work at it is done.

use crate::support::*;
use twinstock::{Error, Generator, Measure, Method, Scenario, Solver, Transient};

const STATES: usize = 200;

/// The bytes of one number for each of so many states.
fn vector_bytes(states: usize) -> u64 {
    8 * states as u64
}

/// The bytes that a refusal asks for.
#[track_caller]
fn asked_for(error: &Error, given: u64) -> u64 {
    let &Error::TooLarge { needed, limit, .. } = error else {
        panic!("with {given} bytes: {error}");
    };
    assert_eq!(limit, given);
    assert!(needed > limit, "{needed} bytes are within {limit}");
    needed
}

fn limited(method: Method, limit: u64) -> Solver {
    Solver::new().method(method).threads(1).memory_limit(limit)
}

/// The limit that the refusals of `work` lead to, and its answer there.
///
/// Work is planned in stages, so each refusal's figure is the next limit to try.
#[track_caller]
fn at_figure<T>(method: Method, work: impl Fn(Solver) -> Result<T, Error>) -> (u64, T) {
    let mut limit = 1;
    for _ in 0..20 {
        match work(limited(method, limit)) {
            Ok(answer) => return (limit, answer),
            Err(error) => limit = asked_for(&error, limit),
        }
    }
    panic!("{method} keeps asking for more than {limit} bytes");
}

/// As [`at_figure`], for work that must be refused with one byte less.
#[track_caller]
fn at_least_limit<T>(method: Method, work: impl Fn(Solver) -> Result<T, Error>) -> (u64, T) {
    let (limit, answer) = at_figure(method, &work);
    assert!(limit > 1, "{method} ignores the limit");
    let Err(refusal) = work(limited(method, limit - 1)) else {
        panic!("{method} asks for {limit} bytes, and does with less");
    };
    assert_eq!(asked_for(&refusal, limit - 1), limit, "{method}");
    (limit, answer)
}

/// A queue whose length has the probabilities 1/2, 1/4, 1/8 and so on.
fn queue() -> Generator {
    let moves = |length: usize| [(length - 1, length, 1.0), (length, length - 1, 2.0)];
    generator(STATES, (1..STATES).flat_map(moves))
}

/// The count of a Poisson process of rate 1.
fn counter() -> Generator {
    generator(STATES, (1..STATES).map(|count| (count - 1, count, 1.0)))
}

fn state_numbers() -> Vec<f64> {
    (0..STATES).map(|state| state as f64).collect()
}

fn paper_cost() -> f64 {
    expected("stationary")["paper"]["total_cost"]
        .as_f64()
        .unwrap()
}

#[test]
fn a_scenario_is_solved_at_its_figure() {
    let paper = scenario("paper");
    for method in [Method::Auto, Method::Cycle, Method::Direct, Method::Gmres] {
        let (limit, solution) = at_least_limit(method, |solver| solver.solve(&paper));
        assert_close(
            solution.measures()[Measure::TotalCost],
            paper_cost(),
            1e-9,
            method,
        );
        assert!(solution.report().memory_bytes <= limit, "{method}");
    }
}

#[test]
fn a_chain_is_solved_at_its_figure() {
    let queue = queue();
    for method in [Method::Direct, Method::GaussSeidel] {
        let (limit, solution) = at_least_limit(method, |solver| solver.solve_chain(&queue, None));
        assert_close(solution.distribution()[0], 0.5, 1e-9, method);
        assert!(solution.report().memory_bytes <= limit, "{method}");
        // Each state has two rates and a probability.
        assert!(limit >= 3 * vector_bytes(STATES), "{method}");
    }
}

/// The least limit for the mean count at these times, which is the time.
fn limit_for_counts(method: Method, question: &Transient, times: &[f64]) -> u64 {
    let (limit, course) = at_least_limit(method, |solver| solver.transient(question, times));
    assert_eq!(course.report.method, method);
    assert_eq!(course.report.memory_bytes, limit);
    for (point, &time) in course.points.iter().zip(times) {
        assert_close(point.means[0], time, 1e-8, method);
    }
    limit
}

#[test]
fn each_distribution_that_is_kept_counts_towards_the_figure() {
    let counter = counter();
    let counts = state_numbers();
    let times = [0.5, 1.0, 2.0, 4.0];
    let question = || Transient::new(&counter).reward(&counts);
    let dropped = limit_for_counts(Method::Uniformization, &question(), &times);
    let kept = limit_for_counts(
        Method::Uniformization,
        &question().with_distributions(),
        &times,
    );
    assert!(kept >= dropped + vector_bytes(times.len() * STATES));
}

#[test]
fn squaring_counts_both_of_its_dense_matrices() {
    let counter = counter();
    let counts = state_numbers();
    let question = Transient::new(&counter).reward(&counts);
    let limit = limit_for_counts(Method::Squaring, &question, &[4.0]);
    let matrix = vector_bytes(STATES * STATES);
    assert!((2 * matrix..3 * matrix).contains(&limit), "{limit}");
}

#[test]
fn a_scenario_is_followed_through_time_at_its_figure() {
    let paper = Scenario::paper();
    let question = Transient::new(&paper);
    let follow = |solver: Solver| solver.transient(&question, &[0.5]);
    let (limit, course) = at_least_limit(Method::Auto, follow);
    assert_eq!(course.points, follow(Solver::new()).unwrap().points);
    assert!(limit >= 2 * vector_bytes(paper.states()));
}

#[test]
fn a_scenario_is_certified_at_its_figure() {
    let paper = scenario("paper");
    let (_, bounds) = at_least_limit(Method::Auto, |solver| solver.certify(&paper));
    for end in bounds[Measure::TotalCost] {
        assert_close(end, paper_cost(), 1e-6, "an end of the interval");
    }
}

#[test]
fn a_chain_is_certified_at_its_figure() {
    let queue = queue();
    let lengths = state_numbers();
    let solution = Solver::new().solve_chain(&queue, None).unwrap();
    let certify = |solver: Solver| solver.certify_chain(&queue, None, &solution, &[&lengths]);
    let refused = |limit| asked_for(&certify(limited(Method::Auto, limit)).unwrap_err(), limit);
    let first_figure = refused(1);
    assert!(first_figure >= 3 * vector_bytes(STATES));
    assert_eq!(refused(first_figure - 1), first_figure);
    // A later figure is that of one way to solve Poisson's equation, and another may need less.
    let (_, bounds) = at_figure(Method::Auto, certify);
    let [low, high] = bounds[0];
    assert!(low <= 1.0 && 1.0 <= high, "{low} to {high}");
    assert!(high - low < 1e-6, "{low} to {high}");
}
