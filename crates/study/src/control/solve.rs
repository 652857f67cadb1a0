//! From the question to the rule. The rule is solved afresh as a model of its own, so its values do not rest on the search.

use super::Control;
use super::objective::{Linear, Objective};
use super::record::{Decision, FixedChoice, Rule};
use super::rule::{Digit, fitting, smooth};
use super::words::Cases;
use std::sync::Arc;
use std::time::Instant;
use twinstock_check::finding::distinct;
use twinstock_engine::absorption::living::reached;
use twinstock_engine::control::{Choices, best_rule};
use twinstock_engine::stationary::generator_bytes;
use twinstock_engine::transient::Distributions;
use twinstock_engine::{Options, vectors};
use twinstock_formats::number;
use twinstock_model::{RewardModel, RewardRates, Values};
use twinstock_problem::{Fields, Head, Instance};
use twinstock_report::{Error, Method, Report, Status};

/// The rule counts as best if the bound is within this share of its objective, or of the mean size of its cost.
const ALLOWED_GAP: f64 = 1e-6;

/// An objective that is 0 is measured against this share of the least cost that is not.
const ALL_BUT_ZERO: f64 = 1e-3;

/// What a model attains.
struct Attained {
    /// The mean of each reward, or its discounted total.
    rewards: Vec<f64>,
    /// In the long run, if that was solved.
    distribution: Vec<f64>,
    warnings: Vec<String>,
}

struct Job<'a> {
    options: Options,
    control: &'a Control,
    cases: Vec<Values>,
    models: Vec<RewardModel>,
    linear: Linear,
    sign: f64,
}

impl Job<'_> {
    fn attained(
        &self,
        mut model: RewardModel,
        needs_distribution: bool,
    ) -> Result<Attained, Error> {
        // What transitions earn counts in a discounted total.
        for reward in model
            .rewards
            .iter_mut()
            .filter(|reward| self.control.discount.is_some() && reward.of_states.is_some())
        {
            Arc::make_mut(reward).of_states = None;
        }
        let problem = self.control.problem.without_formulas();
        let instance = Instance::of_matrix(&self.options, &problem, &self.cases[0], model)?;
        let mut found = Attained {
            rewards: Vec::new(),
            distribution: Vec::new(),
            warnings: Vec::new(),
        };
        if needs_distribution || self.control.discount.is_none() {
            let long_run = instance.stationary()?;
            (found.rewards, found.warnings) = (
                long_run
                    .measures()
                    .iter()
                    .map(|measure| measure.value.unwrap_or(f64::NAN))
                    .collect(),
                long_run.warnings(),
            );
            found.distribution = long_run.distribution()?.into_owned();
        }
        if let Some(rate) = self.control.discount {
            let transform = instance.laplace(&[rate], Distributions::Dropped)?;
            (found.rewards, found.warnings) =
                (transform.points[0].means.clone(), transform.warnings());
        }
        Ok(found)
    }

    /// The total of 1 in each unit of time, or its mean.
    fn span(&self) -> f64 {
        self.control.discount.map_or(1.0, f64::recip)
    }

    /// The best of the fixed choices that can be solved, with its objective but for any constant term.
    fn baseline(&self, warnings: &mut Vec<String>) -> Result<Option<(usize, f64)>, Error> {
        let mut solved = Vec::new();
        for (choice, model) in self.models.iter().enumerate() {
            let found = self
                .options
                .if_possible(self.attained(model.clone(), false))?;
            solved.extend(
                found
                    .map(|found| (choice, self.linear.varying(&found.rewards)))
                    .filter(|entry| !entry.1.is_nan()),
            );
        }
        let unsolved = self.models.len() - solved.len();
        warnings.extend((unsolved > 0).then(|| format!("{unsolved} of the fixed choices could not be solved, and the baseline leaves them out")));
        Ok(solved
            .into_iter()
            .min_by(|a, b| (self.sign * a.1).total_cmp(&(self.sign * b.1))))
    }

    fn under(&self, choices: &Choices, rule: &[usize]) -> Result<RewardModel, Error> {
        let first = &self.models[0];
        let mut model = RewardModel::new(choices.under(rule)?);
        (model.start, model.states) = (first.start, first.states.clone());
        let reward = |index: usize| {
            rule.iter()
                .enumerate()
                .map(move |(state, &choice)| self.models[choice].rewards[index].total[state])
                .collect()
        };
        model.rewards = (0..first.rewards.len())
            .map(|index| Arc::new(RewardRates::new(reward(index), None)))
            .collect();
        Ok(model)
    }

    fn decision(
        &self,
        choices: &Choices,
        (digits, index): (&[Digit], usize),
        rule: &[usize],
        is_visited: &[bool],
    ) -> Decision {
        let (axis, digit) = (&self.control.axes[index], digits[index]);
        let (space, kind) = (&self.models[0].states, axis.parameter().kind);
        let label = |value: f64| {
            number::text_as(kind, value)
                .trim_end_matches(".0")
                .to_owned()
        };
        let mut cases = Cases {
            variables: space.variables(),
            labels: axis.values().iter().map(label).collect(),
            states: Vec::new(),
            fits: Vec::new(),
        };
        let (mut matters, mut values) = (is_visited.to_vec(), vec![0; space.variables().len()]);
        for (state, matters) in matters.iter_mut().enumerate().filter(|entry| *entry.1) {
            let known = cases.fits.len();
            fitting(
                choices,
                (digits, index),
                (state, rule[state]),
                &mut cases.fits,
            );
            *matters = cases.fits[known..].contains(&false);
            if *matters {
                space.values(state, &mut values);
                cases.states.extend(&values);
            } else {
                cases.fits.truncate(known);
            }
        }
        let values = rule
            .iter()
            .map(|&choice| axis.values().get(digit.of(choice) as u64))
            .collect();
        Decision {
            constant: axis.parameter().clone(),
            values,
            matters,
            words: cases.in_words(),
        }
    }

    /// Each measure from the rewards. One that uses a decided constant has no value.
    fn measures(&self, rewards: &[f64], warnings: &mut Vec<String>) -> Vec<(String, Option<f64>)> {
        let problem = &self.control.problem;
        let by_choice = Vec::from_iter(
            self.cases
                .iter()
                .map(|values| problem.derive(values, [rewards, &[]])),
        );
        // A constant term is paid in each unit of time.
        let constants = problem.derive(&self.cases[0], [&vec![0.0; rewards.len()], &[]]);
        let whole = |value: f64, index: usize| {
            if constants[index].is_finite() && self.control.discount.is_some() {
                (value - constants[index]) + constants[index] * self.span()
            } else {
                value
            }
        };
        let mut measures = Vec::new();
        for (index, measure) in problem.schema.measures.iter().enumerate() {
            let value = Some(by_choice[0][index]).filter(|value| {
                value.is_finite() && by_choice.iter().all(|all| all[index] == *value)
            });
            if value.is_none() && measure.formula.is_some() {
                warnings.push(format!("{}: it has no one finite value under the rule; does it use a decided constant, or divide by 0?", measure.name));
            }
            measures.push((measure.name.clone(), value.map(|value| whole(value, index))));
        }
        measures
    }

    /// The states, and the constants that are the same under every choice.
    fn head(&self, states: usize) -> Head {
        let (problem, mut values) = (&self.control.problem, self.cases[0].clone());
        for (index, _) in problem.parameters().listed().filter(|(index, _)| {
            self.cases
                .iter()
                .any(|other| other.get(*index) != self.cases[0].get(*index))
        }) {
            values.unset(index);
        }
        Head {
            fields: Fields::head(problem, &values, Some(states)),
            warnings: problem.warnings().to_vec(),
        }
    }
}

/// The best rule. Look at its status before relying on it.
pub fn control(options: &Options, control: &Control) -> Result<Rule, Error> {
    options.check_long_run()?;
    control.check()?;
    let (problem, decided, began) = (&control.problem, control.indices(), Instant::now());
    problem.check_given(|index| decided.contains(&index))?;
    let (objective, cases) = (Objective::parse(control)?, control.cases()?);
    let linear = objective.linear(&cases)?;
    options.run(|| {
        let models = problem.build_choices(options, &cases, &decided)?;
        let mut report = Report::new(Method::Auto);
        report.assembly_seconds = began.elapsed().as_secs_f64();
        let states = models[0].generator.as_csr().rows();
        let held = models
            .iter()
            .map(|model| {
                generator_bytes(&model.generator) + vectors(1 + 2 * model.rewards.len(), states)
            })
            .sum();
        options.reserve(held, &mut report)?;
        let job = Job {
            options: options.beside(held),
            control,
            cases,
            models,
            linear,
            sign: objective.sign(),
        };
        let mut warnings = distinct(
            job.models
                .iter()
                .flat_map(|model| model.warnings.iter().cloned()),
        );
        let baseline = job.baseline(&mut warnings)?;
        let choices = Choices {
            generators: job.models.iter().map(|model| &*model.generator).collect(),
            costs: job
                .models
                .iter()
                .map(|model| job.linear.by_state(model, job.sign))
                .collect(),
            space: &*job.models[0].states,
            start: job.models[0].start.unwrap_or(0),
            discount: control.discount.unwrap_or(0.0),
        };
        let mut found = best_rule(
            &job.options,
            &choices,
            baseline.map_or(0, |best| best.0),
            &mut report,
        )?;
        let digits = Digit::all(&control.axes);
        smooth(&choices, &digits, &mut found);
        let model = job.under(&choices, &found.rule)?;
        let is_visited = reached(&*model.generator, [choices.start].into_iter(), |_| true);
        let attained = job.attained(model, true)?;
        let value = job.linear.varying(&attained.rewards);
        if !value.is_nan() {
            objective.check_at(&job.linear, &job.cases[0], &attained.rewards)?;
        }
        let (span, constant) = (job.span(), job.linear.constant() * job.span());
        // The rule itself attains its value, so rounding in that may not put it beyond the bound.
        let bound = (span * found.bound - 4.0 * f64::EPSILON * (span * found.bound).abs())
            .min(job.sign * value);
        let sizes = || choices.costs.iter().flatten().map(|cost| cost.abs());
        let least = sizes()
            .filter(|&size| size > 0.0)
            .reduce(f64::min)
            .unwrap_or(0.0);
        let own = found
            .rule
            .iter()
            .zip(&attained.distribution)
            .enumerate()
            .map(|(state, (&choice, share))| share * choices.costs[choice][state].abs());
        let size = if control.discount.is_some() {
            0.0
        } else {
            own.sum()
        };
        let allowed = ALLOWED_GAP * value.abs().max(size).max(ALL_BUT_ZERO * least * span);
        let gap = job.sign * value - span * found.bound;
        warnings.extend(attained.warnings);
        let measures = job.measures(&attained.rewards, &mut warnings);
        let message = match gap.abs() <= allowed {
            true => measures
                .iter()
                .find(|measure| measure.1.is_none())
                .map(|measure| format!("`{}` has no value under the rule", measure.0)),
            false => Some(format!(
                "the rule is not proven to be the best: it attains {:e}, and the bound is {:e}",
                value + constant,
                job.sign * span * found.bound + constant
            )),
        };
        let decisions = (0..digits.len())
            .map(|index| job.decision(&choices, (&digits, index), &found.rule, &is_visited))
            .collect();
        let constants = |choice: usize| {
            decided
                .iter()
                .map(|&index| job.cases[choice][index])
                .collect()
        };
        report.solve_seconds = began.elapsed().as_secs_f64() - report.assembly_seconds;
        Ok(Rule {
            status: if message.is_none() {
                Status::Converged
            } else {
                Status::NotConverged
            },
            message,
            sought: objective.text.clone(),
            sense: objective.sense,
            discount: control.discount,
            objective: value + constant,
            bound: job.sign * bound + constant,
            measures,
            baseline: baseline.map(|(choice, objective)| FixedChoice {
                constants: constants(choice),
                objective: objective + constant,
            }),
            saving: baseline
                .map(|best| job.sign * (best.1 - value))
                .map(|saving| {
                    if saving.abs() <= 1e-11 * value.abs() {
                        0.0
                    } else {
                        saving
                    }
                }),
            decisions,
            probabilities: attained.distribution,
            states: job.models[0].states.clone(),
            warnings,
            report,
            head: job.head(states),
        })
    })
}
