//! Outer variables, whose values name a block, and inner ones, whose values name a state within it.

use crate::build::packing::{Field, Layout};
use crate::compile::Program;
use twinstock_model::Variable;

/// With no more variables than this, every set of them is a candidate.
const FEW_VARIABLES: usize = 6;

/// The most single variables, and the most modules, that are candidates.
const MOST_ALIKE: usize = 8;

/// The first and the last variables are tried once their values can be combined in so many ways.
const COMBINATIONS: [f64; 6] = [3e1, 1e2, 5e2, 4e3, 6e4, 4e6];

/// The values of each side are packed into one word.
#[derive(Clone)]
pub(super) struct Split {
    pub is_inner: Vec<bool>,
    /// Where each variable is kept, in the word of its side.
    pub fields: Vec<Field>,
    /// The bits of the outer word that are in use, from the highest.
    pub outer_bits: u32,
}

impl Split {
    /// `None` if a side needs more than a word.
    fn new(variables: &[Variable], inner: &[usize]) -> Option<Self> {
        let is_inner: Vec<bool> = (0..variables.len())
            .map(|variable| inner.contains(&variable))
            .collect();
        let side = |wanted: bool| {
            let own = variables
                .iter()
                .zip(&is_inner)
                .filter(|entry| *entry.1 == wanted);
            Layout::new(&Vec::from_iter(own.map(|entry| entry.0.clone())))
        };
        let sides = [side(false), side(true)];
        let mut fields = sides.each_ref().map(|side| side.fields.iter().copied());
        sides.iter().all(|side| side.words() == 1).then_some(())?;
        Some(Self {
            fields: is_inner
                .iter()
                .map(|&is_inner| fields[usize::from(is_inner)].next())
                .collect::<Option<_>>()?,
            outer_bits: sides[0]
                .fields
                .iter()
                .map(|field| field.mask.count_ones())
                .sum(),
            is_inner,
        })
    }

    /// The outer word and the inner one, for values within their ranges.
    pub fn pack(&self, values: &[i64]) -> [u64; 2] {
        let mut words = [0; 2];
        for ((field, &is_inner), value) in self.fields.iter().zip(&self.is_inner).zip(values) {
            words[usize::from(is_inner)] |= ((value - field.least) as u64) << field.shift;
        }
        words
    }

    #[inline(always)]
    pub fn value(&self, variable: usize, words: [u64; 2]) -> i64 {
        self.fields[variable].read(&[words[usize::from(self.is_inner[variable])]])
    }

    pub fn unpack(&self, words: [u64; 2], values: &mut [i64]) {
        for (variable, value) in values.iter_mut().enumerate() {
            *value = self.value(variable, words);
        }
    }

    /// Whether no outer variable that varies is declared after an inner one that does.
    pub fn is_by_block(&self) -> bool {
        let varying = self
            .is_inner
            .iter()
            .zip(&self.fields)
            .filter(|entry| entry.1.mask != 0);
        varying.map(|entry| entry.0).is_sorted()
    }

    /// The splits that are worth a trial. They depend only on the program.
    pub fn candidates(program: &Program) -> Vec<Self> {
        let size = |variable: usize| {
            let range = &program.variables[variable].range;
            range.end().abs_diff(*range.start()) as f64 + 1.0
        };
        let varying: Vec<usize> = (0..program.variables.len())
            .filter(|&variable| size(variable) > 1.0)
            .collect();
        let mut sets: Vec<Vec<usize>> = Vec::new();
        if varying.len() <= FEW_VARIABLES {
            let members = |mask: u32| {
                (0..varying.len())
                    .filter(move |bit| mask >> bit & 1 == 1)
                    .map(|bit| varying[bit])
            };
            // With all of several variables inner, the one block would be a matrix.
            let end = (1 << varying.len()) - u32::from(varying.len() > 1);
            sets.extend((0..end).map(|mask| members(mask).collect()));
        } else {
            let mut by_size = varying.clone();
            by_size.sort_by(|&a, &b| size(b).total_cmp(&size(a)));
            sets.extend(
                by_size
                    .into_iter()
                    .take(MOST_ALIKE)
                    .map(|variable| vec![variable]),
            );
            let modules = varying.chunk_by(|&a, &b| program.owners[a] == program.owners[b]);
            sets.extend(
                modules
                    .rev()
                    .filter(|module| module.len() > 1)
                    .take(MOST_ALIKE)
                    .map(<[usize]>::to_vec),
            );
            let combinations =
                |set: &[usize]| set.iter().map(|&variable| size(variable)).product::<f64>();
            for least in COMBINATIONS {
                let (mut lasts, mut firsts) = (
                    (1..varying.len()).map(|count| &varying[varying.len() - count..]),
                    (1..varying.len()).map(|count| &varying[..count]),
                );
                let ends = [
                    lasts.find(|set| combinations(set) >= least),
                    firsts.find(|set| combinations(set) >= least),
                ];
                sets.extend(ends.into_iter().flatten().map(<[usize]>::to_vec));
            }
        }
        sets.sort();
        sets.dedup();
        sets.iter()
            .rev()
            .filter_map(|inner| Self::new(&program.variables, inner))
            .collect()
    }
}
