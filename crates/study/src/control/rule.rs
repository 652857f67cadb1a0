//! A choice in each state, seen one decided constant at a time.

use twinstock_engine::control::{BestRule, Choices};
use twinstock_formats::Axis;

/// One decided constant, as a digit of a choice's number.
#[derive(Clone, Copy)]
pub(super) struct Digit {
    /// The number of its values.
    pub count: usize,
    stride: usize,
}

impl Digit {
    pub fn all(axes: &[Axis]) -> Vec<Self> {
        let counts = Vec::from_iter(axes.iter().map(|axis| axis.values().count() as usize));
        (0..counts.len())
            .map(|at| Self {
                count: counts[at],
                stride: counts[at + 1..].iter().product(),
            })
            .collect()
    }

    /// The position of its value in this choice.
    pub fn of(self, choice: usize) -> usize {
        choice / self.stride % self.count
    }

    /// The same choice, with its value at this position.
    pub fn with(self, choice: usize, position: usize) -> usize {
        choice - self.of(choice) * self.stride + position * self.stride
    }

    /// Whether the value at this position would change nothing in a state.
    pub fn is_alike(
        self,
        choices: &Choices,
        (state, choice): (usize, usize),
        position: usize,
    ) -> bool {
        position == self.of(choice)
            || choices.are_alike(state, [choice, self.with(choice, position)])
    }
}

/// For the constant at index `wanted`, whether each of its values does what the choice does in a state.
/// The values that fit the different constants do so in any combination.
pub(super) fn fitting(
    choices: &Choices,
    (digits, wanted): (&[Digit], usize),
    (state, choice): (usize, usize),
    fits: &mut Vec<bool>,
) {
    let mut alike = vec![choice];
    for (index, &digit) in digits[..=wanted].iter().enumerate() {
        let known = alike.len();
        for position in 0..digit.count {
            let is_own = position == digit.of(choice);
            let is_alike = is_own
                || alike[..known]
                    .iter()
                    .all(|&other| choices.are_alike(state, [choice, digit.with(other, position)]));
            if index == wanted {
                fits.push(is_alike);
            } else if is_alike && !is_own {
                (0..known).for_each(|at| alike.push(digit.with(alike[at], position)));
            }
        }
    }
}

/// Where choices tie, each constant takes the value that it had in the last state where it mattered.
pub(super) fn smooth(choices: &Choices, digits: &[Digit], found: &mut BestRule) {
    let BestRule { rule, ties, .. } = found;
    for &digit in digits {
        let is_tied = |state: usize, choice: usize, position: usize| {
            ties.get(state * choices.count() + digit.with(choice, position)) == Some(&true)
                || digit.is_alike(choices, (state, choice), position)
        };
        let matters = |&state: &usize| {
            !(0..digit.count).all(|position| is_tied(state, rule[state], position))
        };
        let mut last = (0..rule.len())
            .find(matters)
            .map_or(0, |state| digit.of(rule[state]));
        for (state, choice) in rule.iter_mut().enumerate() {
            if is_tied(state, *choice, last) {
                *choice = digit.with(*choice, last);
            }
            last = digit.of(*choice);
        }
    }
}
