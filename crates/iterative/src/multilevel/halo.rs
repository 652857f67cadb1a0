//! What the blocks of a level read of each other during a sweep.

use super::level::{Level, blocks};
use rayon::prelude::*;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Entries are copied in stretches of this many states.
const STRETCH: usize = 128;

/// A copy of those entries of a vector that another block reads.
#[derive(Clone, Debug, Default)]
pub(super) struct Halo {
    /// The stretches that hold such an entry, and their copies.
    stretches: Vec<u32>,
    copies: Vec<[f64; STRETCH]>,
    /// Where each stretch that is copied stands among the copies.
    indices: Vec<u32>,
}

impl Halo {
    pub fn new(level: &Level) -> Self {
        let blocks = blocks(level.states());
        if blocks.len() == 1 {
            return Self::default();
        }
        let is_read: Vec<AtomicBool> = (0..level.states().div_ceil(STRETCH))
            .map(|_| AtomicBool::new(false))
            .collect();
        blocks.into_par_iter().for_each(|block| {
            let sources = level.sources[level.span(block.clone())]
                .iter()
                .map(|&source| source as usize);
            let outside = sources.filter(|source| !block.contains(source));
            for source in outside {
                is_read[source / STRETCH].store(true, Relaxed);
            }
        });
        let stretches: Vec<u32> = (0..is_read.len() as u32)
            .filter(|&at| is_read[at as usize].load(Relaxed))
            .collect();
        let mut indices = vec![0; is_read.len()];
        for (&stretch, index) in stretches.iter().zip(0..) {
            indices[stretch as usize] = index;
        }
        Self {
            copies: vec![[0.0; STRETCH]; stretches.len()],
            stretches,
            indices,
        }
    }

    pub fn copy(&mut self, x: &[f64]) {
        const STRETCHES_PER_TASK: usize = 256;
        let copy_stretch = |(copy, &stretch): (&mut [f64; STRETCH], &u32)| {
            let original = &x[stretch as usize * STRETCH..];
            let length = original.len().min(STRETCH);
            copy[..length].copy_from_slice(&original[..length]);
        };
        if self.copies.len() < 2 * STRETCHES_PER_TASK {
            self.copies
                .iter_mut()
                .zip(&self.stretches)
                .for_each(copy_stretch);
        } else {
            self.copies
                .par_iter_mut()
                .zip(&self.stretches)
                .with_min_len(STRETCHES_PER_TASK)
                .for_each(copy_stretch);
        }
    }

    #[inline(always)]
    pub fn get(&self, state: usize) -> f64 {
        self.copies[self.indices[state / STRETCH] as usize][state % STRETCH]
    }
}
