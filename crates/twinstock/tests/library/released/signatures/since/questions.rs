//! Problems, the questions put to them and their answers, as last released.

use super::Auto;
use std::borrow::Cow;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;
use twinstock::*;

pin! {
    Abscissa::name => fn(Abscissa) -> &'static str;
    Candidate::if_feasible => fn(&Candidate) -> Option<&[f64]>;
    Check::status => fn(&Check) -> Status;
    Example::ALL => &[Example];
    Example::name => fn(Example) -> &'static str;
    Example::summary => fn(Example) -> &'static str;
    Example::named => fn(&str) -> Option<Example>;
    Example::text => fn(Example) -> String;
    Example::for_file => fn(&Path, Option<Example>) -> Option<String>;
    FileKind::of => fn(&Path) -> Option<FileKind>;
    Gradient::ranked => fn(&Gradient) -> Vec<Derivative>;
    Instance::passage => fn(&Instance, &PassageQuestion) -> Result<Passage, Error>;
    Instance::check => fn(&Instance) -> Result<Check, Error>;
    Instance::compare => fn(&Instance, &[Method], Duration) -> Result<Comparison, Error>;
    Instance::problem => fn(&Instance) -> &Problem;
    Instance::values => fn(&Instance) -> &model::Values;
    Instance::states => fn(&Instance) -> usize;
    Instance::generator => fn(&Instance) -> Result<Cow<'_, Generator>, Error>;
    Instance::variables => fn(&Instance) -> Result<Vec<(String, Vec<i64>)>, Error>;
    Instance::warnings => fn(&Instance) -> &[String];
    Instance::start_note => fn(&Instance) -> Option<&str>;
    Instance::start_in => fn(&mut Instance, usize) -> Result<(), Error>;
    Instance::start_at => fn(&mut Instance, &str) -> Result<(), Error>;
    Instance::start_with => fn(&mut Instance, Vec<f64>) -> Result<(), Error>;
    Instance::stationary => fn(&Instance) -> Result<Stationary<'_>, Error>;
    Instance::transient
        => for<'s> fn(&'s Instance, &[f64], Distributions) -> Result<Trajectory<'s>, Error>;
    Instance::laplace
        => for<'s> fn(&'s Instance, &[f64], Distributions) -> Result<Trajectory<'s>, Error>;
    Instance::limits => fn(&Instance) -> Result<Vec<f64>, Error>;
    Instance::wait => fn(&Instance, &[f64], &[f64]) -> Result<Wait, Error>;
    Objective::loss => fn(&Objective, &[f64]) -> f64;
    Optimization::vary => fn(Optimization, &str) -> Result<Optimization, Error>;
    Optimization::require => fn(Optimization, &str) -> Result<Optimization, Error>;
    Optimization::minimize => fn(Optimization, &str) -> Result<Optimization, Error>;
    Optimization::maximize => fn(Optimization, &str) -> Result<Optimization, Error>;
    Optimization::exhaustive => fn(Optimization) -> Optimization;
    PassageQuestion::times => fn(PassageQuestion, &[f64]) -> PassageQuestion;
    Problem::measure => fn(Problem, &str) -> Result<Problem, Error>;
    Problem::mean => fn(Problem, &str) -> Result<Problem, Error>;
    Problem::properties => fn(Problem, &str, &str) -> Result<Problem, Error>;
    Problem::set => fn(Problem, &str, f64) -> Result<Problem, Error>;
    Problem::schema => fn(&Problem) -> &model::Schema;
    Problem::parameters => fn(&Problem) -> &model::Parameters;
    Problem::warnings => fn(&Problem) -> &[String];
    PropertyValue::Number => fn(f64) -> PropertyValue;
    PropertyValue::Truth => fn(bool) -> PropertyValue;
    Run::has_run => fn(&Run) -> bool;
    SearchResult::message => fn(&SearchResult) -> Option<String>;
    SearchResult::saving => fn(&SearchResult) -> Option<f64>;
    Wait::USUAL_LEVELS => [f64; 4];
}

generic! {
    [A: AsRef<Path>] Instance::start_from_file
        => fn(&mut Instance, A) -> Result<Vec<String>, Error>;
    [A: Into<Problem>] Optimization::new => fn(A) -> Optimization;
    [A: Into<String>] PassageQuestion::to => fn(A) -> PassageQuestion;
    [A: Into<String>] PassageQuestion::avoid => fn(PassageQuestion, A) -> PassageQuestion;
    [A: AsRef<Path>] Problem::export => fn(&Problem, A, &Solver) -> Result<usize, Error>;
    [A: AsRef<Path>] Problem::read => fn(A, &ReadOptions, &Solver) -> Result<Problem, Error>;
    [A: model::Family + 'static] Problem::new => fn(A) -> Problem;
    ['a, A: Into<Model<'a>>] Race::new => fn(A) -> Race<'a>;
    ['a] Stationary::certify => fn(&mut Stationary<'a>) -> Result<(), Error>;
    ['a] Stationary::differentiate
        => for<'s> fn(&'s mut Stationary<'a>) -> Result<&'s [Gradient], Error>;
    ['a] Stationary::gradients => for<'s> fn(&'s Stationary<'a>) -> &'s [Gradient];
    ['a] Stationary::measures => for<'s> fn(&'s Stationary<'a>) -> &'s [MeasureValue];
    ['a] Stationary::measure => for<'s> fn(&'s Stationary<'a>, &str) -> Option<&'s MeasureValue>;
    ['a] Stationary::most_likely => for<'s> fn(&'s Stationary<'a>) -> &'s [LikelyState];
    ['a] Stationary::report => for<'s> fn(&'s Stationary<'a>) -> &'s Report;
    ['a] Stationary::warnings => fn(&Stationary<'a>) -> Vec<String>;
    ['a] Stationary::message => fn(&Stationary<'a>) -> Option<String>;
    ['a] Stationary::status => fn(&Stationary<'a>) -> Status;
    ['a] Stationary::distribution
        => for<'s> fn(&'s Stationary<'a>) -> Result<Cow<'s, [f64]>, Error>;
    ['a, A: std::io::Write + Send] Stationary::write_distribution
        => fn(&Stationary<'a>, A, formats::DistributionFormat, &Path) -> Result<(), Error>;
    ['a] Stationary::marginals => fn(&Stationary<'a>, usize) -> Result<Marginals, Error>;
    ['a] Trajectory::warnings => fn(&Trajectory<'a>) -> Vec<String>;
    ['a] Trajectory::most_likely => fn(&Trajectory<'a>, &Point) -> Vec<LikelyState>;
    ['a, A: std::io::Write] Trajectory::write_distributions
        => fn(&Trajectory<'a>, A, formats::DistributionFormat) -> std::io::Result<()>;
    ['a, A: Into<Model<'a>>] Transient::new => fn(A) -> Transient<'a>;
    ['a] Transient::start => fn(Transient<'a>, Start<'a>) -> Transient<'a>;
    ['a] Transient::reward => fn(Transient<'a>, &'a [f64]) -> Transient<'a>;
    ['a] Transient::with_distributions => fn(Transient<'a>) -> Transient<'a>;
    [S: Clone + Eq + Hash + Sync, A: Fn(&S, &mut dyn FnMut(S, f64)) + Sync] explore
        => fn(S, A) -> Result<Explored<S>, Error>;
}

opaque! {
    [] Instance::transition_rewards => (this: &Instance) -> impl Iterator<Item = &str>;
    [] SearchResult::unsolved => (this: &SearchResult) -> impl Iterator<Item = &Candidate>;
}

fields! { Candidate {
    policy: Vec<f64>, status: Status, measures: Option<Vec<f64>>, message: Option<String>
} }
fields! { Check { results: Vec<PropertyResult>, report: Report } }
fields! { Derivative { parameter: usize, value: Option<f64>, elasticity: Option<f64> } }
fields! { Gradient { measure: usize, derivatives: Vec<Derivative> } }
fields! { JointMarginal {
    title: String, variables: [String; 2], levels: [usize; 2], bins: Vec<([Range<usize>; 2], f64)>,
    marked: Option<[usize; 2]>
} }
fields! { Marginal {
    title: String, variable: String, first: i64, step: u64, probabilities: Vec<f64>
} }
fields! { Marginals { joint: Option<JointMarginal>, singles: Vec<Marginal> } }
fields! { MeasureValue { name: String, value: Option<f64>, bounds: Option<[f64; 2]> } }
fields! { Objective { measure: usize, sense: Sense } }
fields! { Passage {
    probability: f64, mean_time: Option<f64>, points: Vec<TimedProbability>, warnings: Vec<String>,
    report: Report
} }
fields! { PropertyResult {
    name: Option<String>, property: String, status: Status, value: Option<PropertyValue>,
    message: Option<String>, diagnostic: Option<Diagnostic>, warnings: Vec<String>
} }
fields! { Quantile { level: f64, time: f64 } }
fields! { ReadOptions {
    assignments: Vec<String>, rewards: Vec<(Option<String>, PathBuf)>, reward_values: Vec<Reward>,
    transpose: bool, discrete: bool, means: Vec<String>, properties: Option<PathBuf>,
    property_texts: Vec<String>
} }
fields! { SearchResult {
    status: Status, best: Option<Solved>, closest: Option<Solved>, baseline: Option<Solved>,
    objective: Objective, coverage: Coverage, axes: Vec<Axis>, on_edge: Vec<usize>,
    grid: Vec<Candidate>, skipped: u64, pruned: u64, exhaustive_seconds: f64, problem: Problem
} }
fields! { Solved { policy: Vec<f64>, values: model::Values, measures: Vec<f64>, objective: f64 } }
fields! { TimedProbability { time: f64, probability: f64 } }
fields! { Trajectory<'static> {
    abscissa: Abscissa, names: Vec<String>, points: Vec<Point>, report: Report
} }
fields! { Wait {
    mean: f64, points: Vec<TimedProbability>, quantiles: Vec<Quantile>, report: Report
} }

variants! { Abscissa: Abscissa::Time, Abscissa::Alpha }
variants! { Distributions: Distributions::Dropped, Distributions::Kept, Distributions::Refined }
variants! { Example:
    Example::Paper, Example::Retrials, Example::BurstyArrivals, Example::PhaseTypeService,
    Example::ServerVacations, Example::ThreeCommodities
}
variants! { FileKind: FileKind::Scenario, FileKind::Chain, FileKind::Text }

exhaustive! {
    PropertyValue: PropertyValue::Number(..) | PropertyValue::Truth(..),
    Sense: Sense::Minimize | Sense::Maximize,
}

implements! {
    Abscissa: [Auto + Clone + Copy + Debug + Eq + PartialEq];
    Candidate: [Auto + Clone + Debug + PartialEq];
    Check: [Auto + Clone + Debug + PartialEq + Record];
    Comparison: [Auto + Clone + Debug + PartialEq + Record];
    Course<u8>: [Auto + Clone + Debug + PartialEq];
    Coverage: [Auto + Clone + Copy + Debug + Eq + PartialEq];
    Derivative: [Auto + Clone + Copy + Debug + PartialEq];
    Distributions: [Auto + Clone + Copy + Debug + Default + Eq + PartialEq];
    Example: [Auto + Clone + Copy + Debug + Eq + PartialEq];
    FileKind: [Auto + Clone + Copy + Debug + Eq + PartialEq];
    Gradient: [Auto + Clone + Debug + PartialEq];
    Instance: [Send + Sync + Unpin + Debug];
    JointMarginal: [Auto + Clone + Debug + PartialEq];
    Marginal: [Auto + Clone + Debug + PartialEq];
    Marginals: [Auto + Clone + Debug + PartialEq];
    MeasureValue: [Auto + Clone + Debug + PartialEq];
    Model<'static>: [Auto + Clone + Copy + Debug + From<&'static Generator>
        + From<&'static Scenario>];
    Objective: [Auto + Clone + Copy + Debug + Eq + PartialEq];
    Optimization: [Send + Sync + Unpin + Clone + Debug];
    Optimum: [Auto + Clone + Debug + PartialEq];
    Passage: [Auto + Clone + Debug + PartialEq + Record];
    PassageQuestion: [Auto + Clone + Debug];
    Policy: [Auto + Clone + Debug + PartialEq];
    Problem: [Send + Sync + Unpin + Clone + Debug + From<&'static Problem>
        + From<&'static Scenario>];
    PropertyResult: [Auto + Clone + Debug + PartialEq];
    PropertyValue: [Auto + Clone + Copy + Debug + PartialEq];
    Quantile: [Auto + Clone + Copy + Debug + PartialEq];
    Race<'static>: [Auto + Clone + Debug];
    ReadOptions: [Auto + Clone + Debug + Default];
    Requirement: [Auto + Clone + Copy + Debug + Display + PartialEq + FromStr<Err = Invalid>];
    Run: [Auto + Clone + Debug + PartialEq];
    Search: [Auto + Clone + Debug];
    SearchResult: [Send + Sync + Unpin + Clone + Debug + Record];
    Sense: [Auto + Clone + Copy + Debug + Eq + PartialEq];
    Solved: [Auto + Clone + Debug + PartialEq];
    Start<'static>: [Auto + Clone + Copy + Debug + PartialEq];
    Stationary<'static>: [Send + Sync + Unpin + Debug + Record];
    TimedProbability: [Auto + Clone + Copy + Debug + PartialEq];
    Trajectory<'static>: [Send + Sync + Unpin + Debug + Record];
    Transform: [Auto + Clone + Debug + PartialEq];
    Transient<'static>: [Auto + Clone + Debug];
    Wait: [Auto + Clone + Debug + PartialEq + Record];
}
