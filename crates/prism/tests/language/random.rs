//! Random models against an interpreter that takes one state at a time.

use crate::{State, rates, state, try_build};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::collections::BTreeMap;

/// Each module has one variable, with this range.
const MODULES: usize = 3;
const LEAST: i64 = -1;
const MOST: i64 = 2;

/// The first is no action.
const ACTIONS: [&str; 3] = ["", "a", "b"];

#[derive(Clone, Debug)]
enum Term {
    Number(i64),
    Variable(usize),
    /// One of `FORMS`.
    Form(usize, Box<[Term; 3]>),
}

type Meaning = fn(i64, i64, i64) -> i64;

const FORMS: [(&str, Meaning); 9] = [
    ("(A + B)", |a, b, _| a + b),
    ("(A - B*C)", |a, b, c| a - b * c),
    ("min(A, B, C)", |a, b, c| a.min(b).min(c)),
    ("mod(A, 3)", |a, _, _| a.rem_euclid(3)),
    ("floor(A/2)", |a, _, _| a.div_euclid(2)),
    ("round(A/2)", |a, _, _| (a + 1).div_euclid(2)),
    ("(A < B ? C : -A)", |a, b, c| if a < b { c } else { -a }),
    ("(!A = B & C >= 0 | A > 1 ? 1 : 0)", |a, b, c| {
        i64::from((a != b && c >= 0) || a > 1)
    }),
    ("(A <= 0 => B != C ? 2 : 0)", |a, b, c| {
        2 * i64::from(a > 0 || b != c)
    }),
];

impl Term {
    fn text(&self) -> String {
        match self {
            Self::Number(value) => value.to_string(),
            Self::Variable(place) => format!("x{place}"),
            Self::Form(form, parts) => {
                let letters = ["A", "B", "C"].into_iter().zip(parts.iter());
                letters.fold(FORMS[*form].0.to_owned(), |text, (letter, part)| {
                    text.replace(letter, &part.text())
                })
            }
        }
    }

    fn value(&self, state: &[i64]) -> i64 {
        match self {
            Self::Number(value) => *value,
            Self::Variable(place) => state[*place],
            Self::Form(form, parts) => {
                let [a, b, c] = parts.each_ref().map(|part| part.value(state));
                FORMS[*form].1(a, b, c)
            }
        }
    }
}

/// It is enabled where `guard` is not negative. Each update has a rate and a next value.
#[derive(Clone, Debug)]
struct Command {
    action: usize,
    guard: Term,
    updates: Vec<[Term; 2]>,
}

fn term() -> impl Strategy<Value = Term> {
    let leaf = prop_oneof![
        (-1..4i64).prop_map(Term::Number),
        (0..MODULES).prop_map(Term::Variable)
    ];
    leaf.prop_recursive(2, 9, 3, |part| {
        (0..FORMS.len(), prop::array::uniform3(part))
            .prop_map(|(form, parts)| Term::Form(form, parts.into()))
    })
}

fn module() -> impl Strategy<Value = Vec<Command>> {
    let updates = prop::collection::vec([term(), term()], 1..3);
    let command =
        (0..ACTIONS.len(), term(), updates).prop_map(|(action, guard, updates)| Command {
            action,
            guard,
            updates,
        });
    prop::collection::vec(command, 1..5)
}

fn text(modules: &[Vec<Command>], reward: &Term) -> String {
    let mut text = "ctmc\n".to_owned();
    for (place, commands) in modules.iter().enumerate() {
        text += &format!("module m{place} x{place} : [{LEAST}..{MOST}] init 0;\n");
        for Command {
            action,
            guard,
            updates,
        } in commands
        {
            let update = |[rate, next]: &[Term; 2]| {
                format!(
                    "mod({}, 5)/4 : (x{place}' = mod({}, 4) - 1)",
                    rate.text(),
                    next.text()
                )
            };
            let updates: Vec<String> = updates.iter().map(update).collect();
            text += &format!(
                "[{}] {} >= 0 -> {};\n",
                ACTIONS[*action],
                guard.text(),
                updates.join(" + ")
            );
        }
        text += "endmodule\n";
    }
    text + &format!("rewards true : x0; [] true : {}; endrewards", reward.text())
}

/// The rate and the next value of each way in which a module can take an action.
fn options(commands: &[Command], action: usize, from: &[i64]) -> Vec<(f64, i64)> {
    let enabled = commands
        .iter()
        .filter(|command| command.action == action && command.guard.value(from) >= 0);
    let updates = enabled.flat_map(|command| &command.updates);
    let option = |[rate, next]: &[Term; 2]| {
        (
            rate.value(from).rem_euclid(5) as f64 / 4.0,
            next.value(from).rem_euclid(4) - 1,
        )
    };
    updates
        .map(option)
        .filter(|option| option.0 > 0.0)
        .collect()
}

/// The transitions in which these modules take an action together.
fn together(
    modules: &[Vec<Command>],
    takers: &[usize],
    action: usize,
    from: &State,
) -> Vec<(f64, State)> {
    let mut moves = vec![(1.0, from.clone())];
    for &taker in takers {
        let mut longer = Vec::new();
        for (rate, value) in options(&modules[taker], action, from) {
            for (so_far, mut to) in moves.clone() {
                to[taker] = value;
                longer.push((so_far * rate, to));
            }
        }
        moves = longer;
    }
    moves
}

type Rates = BTreeMap<(State, State), f64>;

/// The rates, and what each reachable state earns. All are sums of quarters' products, and so exact.
fn interpret(modules: &[Vec<Command>], reward: &Term) -> (Rates, BTreeMap<State, f64>) {
    let mut rates = Rates::new();
    let mut earnings = BTreeMap::new();
    let mut waiting = vec![vec![0; MODULES]];
    while let Some(from) = waiting.pop() {
        if earnings.contains_key(&from) {
            continue;
        }
        let alone = (0..MODULES).flat_map(|module| together(modules, &[module], 0, &from));
        let mut moves: Vec<_> = alone.collect();
        let unlabelled: f64 = moves.iter().map(|found| found.0).sum();
        earnings.insert(
            from.clone(),
            from[0] as f64 + unlabelled * reward.value(&from) as f64,
        );
        for action in 1..ACTIONS.len() {
            let has_it = |module: &usize| {
                modules[*module]
                    .iter()
                    .any(|command| command.action == action)
            };
            let takers: Vec<usize> = (0..MODULES).filter(has_it).collect();
            moves.extend(together(modules, &takers, action, &from));
        }
        for (rate, to) in moves.into_iter().filter(|found| found.1 != from) {
            *rates.entry((from.clone(), to.clone())).or_default() += rate;
            waiting.push(to);
        }
    }
    (rates, earnings)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_random_model_is_what_the_interpreter_finds(modules in prop::collection::vec(module(), MODULES), reward in term()) {
        let source = text(&modules, &reward);
        let model = try_build(&source).unwrap();
        let (expected_rates, earnings) = interpret(&modules, &reward);
        prop_assert_eq!(rates(&model), expected_rates, "{}", source);
        let found = model.rewards[0].total.iter().enumerate();
        let found: Vec<_> = found.map(|(number, &earned)| (state(&model, number), earned)).collect();
        prop_assert_eq!(found, earnings.into_iter().collect::<Vec<_>>());
    }
}
