//! What to tell of a search that ran out of memory.

use super::packing::{Field, Key, Layout};
use twinstock_model::Variable;

const MOST_NAMED: usize = 8;

/// The least and the greatest value of a variable in these states.
fn extent<const W: usize>(field: &Field, states: &[Key<W>]) -> [i64; 2] {
    let values = states.iter().map(|key| field.read(key));
    values.fold([i64::MAX, i64::MIN], |[least, most], value| {
        [least.min(value), most.max(value)]
    })
}

/// `found` has the states, or their blocks, in the order of the search. A variable is still growing if their later
/// half takes it beyond the values of the earlier.
pub(super) fn describe<const W: usize>(layout: &Layout, found: &[Key<W>], states: usize) -> String {
    if states == 1 {
        return "the search had reached only the initial state".to_owned();
    }
    let (earlier, later) = found.split_at(found.len().div_ceil(2));
    let growing = |(variable, field): (&Variable, &Field)| {
        let [before, after] = [earlier, later].map(|states| extent(field, states));
        let [least, most] = [before[0].min(after[0]), before[1].max(after[1])];
        let Variable { name, range, .. } = variable;
        let has_grown = (least < before[0] && least > *range.start())
            || (most > before[1] && most < *range.end());
        has_grown.then(|| {
            format!(
                "`{name}` ({least}..{most} so far, of {}..{})",
                range.start(),
                range.end()
            )
        })
    };
    let mut named: Vec<String> = layout
        .variables
        .iter()
        .zip(&layout.fields)
        .filter_map(growing)
        .collect();
    if named.len() > MOST_NAMED {
        let others = named.split_off(MOST_NAMED).len();
        named.push(format!("{others} more"));
    }
    let cause = match &named[..] {
        [] => "no variable was still growing in range, so the number comes from their combinations"
            .to_owned(),
        [only] => format!("{only} was still growing"),
        [others @ .., last] => format!("{} and {last} were still growing", others.join(", ")),
    };
    format!("the search had reached {states} states; {cause}")
}
