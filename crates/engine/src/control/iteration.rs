//! Policy iteration, for as long as every state can be led to one closed class.
//!
//! An improved rule may have several. One in which a choice has changed is cheaper than the last rule, so all states are led to that.

use super::BestRule;
use super::choices::Choices;
use super::evaluation::{Factored, Sweep};
use super::order::sweep_order;
use crate::Options;
use crate::stationary::potential::Potential;
use std::sync::OnceLock;
use twinstock_generator::{Chain, ClosedClasses, Generator, Transposed, vector};
use twinstock_report::{Error, Progress, Report};

const MOST_ROUNDS: u64 = 1000;
const MOST_CORRECTIONS: usize = 8;

/// Values of r + Θh that differ by less than this share of the cost are tied.
const TIE: f64 = 1e-10;

/// A rule is evaluated to this share of the most that the last improvement gained.
const SHARE_OF_GAIN: f64 = 1e-5;

/// A rule that is further than this share from the bound gets further tries, with these shares of the fastest rate as discounts.
const OPEN_GAP: f64 = 1e-7;
const HELPING_DISCOUNTS: [f64; 3] = [1e-9, 1e-13, 1e-5];

/// A value of r + Θh, and a bound on its rounding.
#[derive(Clone, Copy)]
struct Value {
    value: f64,
    rounding: f64,
}

struct Iteration<'a> {
    options: &'a Options,
    choices: &'a Choices<'a>,
    rule: Vec<usize>,
    h: Potential,
    /// The two ends of the rule's own values, without their rounding.
    range: [f64; 2],
    /// A recurrent state.
    root: usize,
    /// Whether sweeps have failed.
    is_hard: bool,
    union: OnceLock<Generator>,
    sources: Option<Transposed>,
    order: Vec<u32>,
}

impl Iteration<'_> {
    fn value(&self, state: usize, choice: usize) -> Value {
        let Choices {
            generators,
            costs,
            start,
            discount,
            ..
        } = self.choices;
        let (mut value, mut size, mut terms) =
            (costs[choice][state], costs[choice][state].abs(), 8.0);
        let mut add = |to: usize, rate: f64| {
            let [rise, rise_size] = self.h.rise_and_size(state, to);
            (value, size, terms) = (value + rate * rise, size + rate * rise_size, terms + 1.0);
        };
        generators[choice].transitions(state, &mut add);
        add(*start, *discount);
        Value {
            value,
            rounding: terms * f64::EPSILON * size,
        }
    }

    fn tie(&self) -> f64 {
        TIE * self.range[0].abs().min(self.range[1].abs())
    }

    fn union(&self) -> Result<&Generator, Error> {
        match self.union.get() {
            Some(union) => Ok(union),
            None => self
                .choices
                .union(|_, _| true)
                .map(|union| self.union.get_or_init(|| union)),
        }
    }

    /// The rule's own values. It sets their range, and returns by how much that is wider than rounding explains.
    fn residuals(&mut self) -> (Vec<f64>, f64) {
        let mut values = vector::zeroed(self.rule.len());
        let parts = vector::map_chunks(&mut values, |states, values| {
            states.zip(values).fold(
                [f64::INFINITY, f64::NEG_INFINITY],
                |[low, high], (state, own)| {
                    let Value { value, rounding } = self.value(state, self.rule[state]);
                    *own = value;
                    if value.is_nan() {
                        [f64::NEG_INFINITY, f64::INFINITY]
                    } else {
                        [low.min(value + rounding), high.max(value - rounding)]
                    }
                },
            )
        });
        self.range = parts
            .into_iter()
            .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
            .unwrap_or_default();
        (values, (self.range[1] - self.range[0]).max(0.0))
    }

    /// Corrects h until the rule's own values are this close together, or as close as they get. Returns their spread.
    fn evaluate(
        &mut self,
        generator: &Generator,
        wanted: f64,
        report: &mut Report,
    ) -> Result<f64, Error> {
        let mut factored = Factored::new(
            self.options,
            self.choices,
            generator,
            (&mut self.root, self.is_hard),
        )?;
        let (mut values, mut spread) = self.residuals();
        for _ in 0..MOST_CORRECTIONS {
            let wanted = wanted.max(0.1 * self.tie());
            if spread <= wanted {
                break;
            }
            let centre = values[self.root];
            vector::update(&mut values, |value| value - centre);
            if factored.is_none() && self.order.is_empty() {
                self.order = sweep_order(self.union()?, self.choices.space);
            }
            let correction = match &factored {
                Some(factored) => factored.solve(values, report),
                None => Sweep {
                    choices: self.choices,
                    generator,
                    order: &self.order,
                }
                .solve(
                    self.options,
                    &values,
                    (0.03 * wanted / spread).clamp(1e-10, 1e-3),
                    report,
                )?,
            };
            let (earlier, before) = (self.h.clone(), spread);
            self.h.add(&correction, 0.0);
            (values, spread) = self.residuals();
            let has_gained = spread < 0.1 * before;
            if spread > before {
                self.h = earlier;
                (values, spread) = self.residuals();
            }
            if !has_gained && (factored.is_some() || std::mem::replace(&mut self.is_hard, true)) {
                break;
            } else if !has_gained {
                factored = Factored::new(
                    self.options,
                    self.choices,
                    generator,
                    (&mut self.root, true),
                )?;
            }
        }
        Ok(spread)
    }

    /// The rule with each choice that is better by more than `margin`, the most that one gains, and the bound on all rules.
    fn improved(&self, margin: f64) -> (Vec<usize>, f64, f64) {
        let mut rule = self.rule.clone();
        let parts = vector::map_chunks(&mut rule, |states, rule| {
            let (mut gain, mut bound) = (0.0_f64, f64::INFINITY);
            for (state, chosen) in states.zip(rule) {
                let own = self.value(state, *chosen);
                let mut to_beat = own.value - own.rounding - margin;
                for choice in 0..self.choices.count() {
                    let Value { value, rounding } = self.value(state, choice);
                    bound = if value.is_nan() {
                        f64::NEG_INFINITY
                    } else {
                        bound.min(value - rounding)
                    };
                    if value + rounding < to_beat {
                        (*chosen, to_beat, gain) =
                            (choice, value - rounding, gain.max(own.value - value));
                    }
                }
            }
            (gain, bound)
        });
        let (gain, bound) = parts.into_iter().fold((0.0, f64::INFINITY), |all, part| {
            (part.0.max(all.0), part.1.min(all.1))
        });
        (rule, gain, bound)
    }

    /// The rule's chain, once that has a single closed class. `earlier` is the last rule, if there was one.
    fn with_one_class(&mut self, earlier: Option<&[usize]>) -> Result<Option<Generator>, Error> {
        let generator = self.choices.under(&self.rule)?;
        if self.choices.discount > 0.0 {
            return Ok(Some(generator));
        }
        let classes = ClosedClasses::find(&generator);
        let has_changed = |members: &&[u32]| {
            earlier.is_some_and(|earlier| {
                members
                    .iter()
                    .any(|&state| earlier[state as usize] != self.rule[state as usize])
            })
        };
        let members = (0..classes.count())
            .map(|class| classes.members(class))
            .find(has_changed)
            .unwrap_or(classes.members(0));
        if members.binary_search(&(self.root as u32)).is_err() {
            self.root = members[0] as usize;
        }
        if classes.count() == 1 {
            return Ok(Some(generator));
        }
        let sources = match self.sources.take() {
            Some(sources) => sources,
            None => Transposed::assemble(self.union()?)?,
        };
        let led = self.choices.lead_to(
            members,
            (self.sources.insert(sources), |_, _| true),
            &mut self.rule,
        );
        (led == self.rule.len())
            .then(|| self.choices.under(&self.rule))
            .transpose()
    }

    fn ties(&self) -> Vec<bool> {
        let count = self.choices.count();
        let parts = vector::map_ranges(self.rule.len(), |states| {
            let mut ties = Vec::with_capacity(count * states.len());
            for state in states {
                let most = self.value(state, self.rule[state]).value + self.tie();
                ties.extend((0..count).map(|choice| self.value(state, choice).value <= most));
            }
            ties
        });
        parts.concat()
    }
}

/// `None` if some closed class cannot be reached from every state.
///
/// A rule on the way may have wells too deep for its h. A discount hides those, so its best rule is then the start of another try.
pub(super) fn iterate(
    options: &Options,
    choices: &Choices,
    first: usize,
    report: &mut Report,
) -> Result<Option<BestRule>, Error> {
    let Some((mut best, mut cost)) =
        from_rule(options, choices, vec![first; choices.states()], report)?
    else {
        return Ok(None);
    };
    let fastest = choices
        .generators
        .iter()
        .map(|generator| generator.max_exit_rate())
        .fold(0.0, f64::max);
    for discount in HELPING_DISCOUNTS
        .map(|share| share * fastest)
        .into_iter()
        .filter(|&rate| rate > choices.discount && options.max_iterations.is_none())
    {
        if cost - best.bound <= OPEN_GAP * best.bound.abs().min(cost.abs()) {
            break;
        }
        let helping = Choices {
            discount,
            ..choices.clone()
        };
        let Some((helped, _)) =
            from_rule(options, &helping, vec![first; choices.states()], report)?
        else {
            continue;
        };
        let Some((found, its_cost)) = from_rule(options, choices, helped.rule, report)? else {
            return Ok(None);
        };
        let bound = best.bound.max(found.bound);
        if its_cost < cost {
            (best, cost) = (found, its_cost);
        }
        best.bound = bound;
    }
    Ok(Some(best))
}

/// The last rule, and about the most that it can cost.
fn from_rule(
    options: &Options,
    choices: &Choices,
    rule: Vec<usize>,
    report: &mut Report,
) -> Result<Option<(BestRule, f64)>, Error> {
    let states = choices.states();
    let mut iteration = Iteration {
        options,
        choices,
        rule,
        h: Potential::zero(states, 0.0),
        range: [0.0; 2],
        root: choices.start,
        is_hard: false,
        union: OnceLock::new(),
        sources: None,
        order: Vec::new(),
    };
    let (mut earlier, mut bound, mut gain) = (None, f64::NEG_INFINITY, iteration.residuals().1);
    let most = options.max_iterations.unwrap_or(MOST_ROUNDS);
    for round in 1..=most {
        options.tell(Progress::counting(round - 1, round + 2))?;
        report.iterations += 1;
        let Some(generator) = iteration.with_one_class(earlier.as_deref())? else {
            return Ok(None);
        };
        let mut rule = Vec::new();
        // A rule that seems best by a rough h gets an accurate one.
        for wanted in [SHARE_OF_GAIN * gain, 0.0] {
            let spread = iteration.evaluate(&generator, wanted, report)?;
            let found;
            (rule, gain, found) = iteration.improved(iteration.tie() + 2.0 * spread);
            bound = bound.max(found);
            if gain > 0.0 || spread <= 0.1 * iteration.tie() {
                break;
            }
        }
        if gain == 0.0 || round == most {
            break;
        }
        earlier = Some(std::mem::replace(&mut iteration.rule, rule));
    }
    let (cost, ties) = (
        iteration
            .residuals()
            .0
            .into_iter()
            .fold(f64::NEG_INFINITY, f64::max),
        iteration.ties(),
    );
    Ok(Some((
        BestRule {
            ties,
            rule: iteration.rule,
            bound,
        },
        cost,
    )))
}
