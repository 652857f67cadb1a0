//! Seeded chains with wells, whose stationary distributions are known exactly.

use twinstock::{Chain, Generator};

/// A chain with its answer.
pub struct Draw {
    pub description: String,
    pub generator: Generator,
    pub exact: Vec<f64>,
}

/// The SplitMix64 generator of Steele, Lea and Flood (2014).
pub struct Random(pub u64);

impl Random {
    fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut bits = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((bits ^ bits >> 31) >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.uniform()
    }

    pub fn below(&mut self, count: usize) -> usize {
        (self.uniform() * count as f64) as usize
    }
}

/// Transitions by source, with the logarithm of each state's unnormalised probability.
struct Model {
    rows: Vec<Vec<(u32, f64)>>,
    logs: Vec<f64>,
}

impl Chain for Model {
    fn states(&self) -> usize {
        self.rows.len()
    }

    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        self.rows[from]
            .iter()
            .for_each(|&(to, rate)| emit(to as usize, rate));
    }
}

impl Model {
    fn new(logs: Vec<f64>) -> Self {
        Self {
            rows: vec![Vec::new(); logs.len()],
            logs,
        }
    }

    /// Adds the same flow along each step of a cycle, which keeps every state in balance.
    /// `rate` is that of the step out of the cycle's least likely state.
    fn circulate(&mut self, cycle: &[usize], rate: f64) {
        let least = cycle
            .iter()
            .map(|&state| self.logs[state])
            .fold(f64::INFINITY, f64::min);
        for (step, &from) in cycle.iter().enumerate() {
            let to = cycle[(step + 1) % cycle.len()];
            self.rows[from].push((to as u32, rate * (least - self.logs[from]).exp()));
        }
    }

    /// The two chains side by side, with the second one's rates multiplied by `speed`.
    fn beside(&self, other: &Self, speed: f64) -> Self {
        let width = other.states();
        let mut product = Self::new(
            self.logs
                .iter()
                .flat_map(|a| other.logs.iter().map(move |b| a + b))
                .collect(),
        );
        for (state, row) in product.rows.iter_mut().enumerate() {
            let (first, second) = (state / width, state % width);
            row.extend(
                self.rows[first]
                    .iter()
                    .map(|&(to, rate)| (to * width as u32 + second as u32, rate)),
            );
            row.extend(
                other.rows[second]
                    .iter()
                    .map(|&(to, rate)| ((first * width) as u32 + to, rate * speed)),
            );
        }
        product
    }

    fn into_draw(self, description: String) -> Draw {
        let top = self.logs.iter().copied().fold(f64::MIN, f64::max);
        let weights: Vec<f64> = self.logs.iter().map(|log| (log - top).exp()).collect();
        let total: f64 = weights
            .chunks(1000)
            .map(|chunk| chunk.iter().sum::<f64>())
            .sum();
        Draw {
            description,
            generator: Generator::assemble(&self).expect("the rates are finite"),
            exact: weights.iter().map(|weight| weight / total).collect(),
        }
    }

    fn shuffled(&self, random: &mut Random) -> Self {
        let mut numbers: Vec<usize> = (0..self.states()).collect();
        (1..numbers.len())
            .rev()
            .for_each(|last| numbers.swap(last, random.below(last + 1)));
        let mut shuffled = Self::new(vec![0.0; self.states()]);
        for (state, &number) in numbers.iter().enumerate() {
            shuffled.logs[number] = self.logs[state];
            shuffled.rows[number] = self.rows[state]
                .iter()
                .map(|&(to, rate)| (numbers[to as usize] as u32, rate))
                .collect();
        }
        shuffled
    }
}

/// Two to six wells of similar depth on a grid. The lowest pass between two is about `barrier` high.
fn potential(random: &mut Random, side: usize, dimensions: usize, barrier: f64) -> Vec<f64> {
    let wells = 2 + random.below(5);
    // Each well has a stretch of the first axis to itself, so that none hides another.
    let mut centres: Vec<Vec<f64>> = (0..wells)
        .map(|_| {
            (0..dimensions)
                .map(|_| random.between(0.15, 0.85))
                .collect()
        })
        .collect();
    for (well, centre) in centres.iter_mut().enumerate() {
        centre[0] = (well as f64 + random.between(0.35, 0.65)) / wells as f64;
    }
    let depths: Vec<f64> = (0..wells).map(|_| random.between(0.0, 4.0)).collect();
    let distance = |a: &[f64], b: &[f64]| {
        a.iter()
            .zip(b)
            .map(|(a, b)| (a - b).powi(2))
            .sum::<f64>()
            .sqrt()
    };
    let gap = centres
        .windows(2)
        .map(|pair| distance(&pair[0], &pair[1]))
        .fold(0.0, f64::max);
    let power = [1.0, 2.0][random.below(2)];
    let ceiling = barrier * [1.0, 1.5, 4.0][random.below(3)];
    let log_at = |state: usize| {
        let point: Vec<f64> = (0..dimensions)
            .map(|axis| (state / side.pow(axis as u32) % side) as f64 / (side - 1) as f64)
            .collect();
        let height = |(centre, depth): (&Vec<f64>, &f64)| {
            depth + barrier * (2.0 * distance(&point, centre) / gap).powf(power)
        };
        -centres
            .iter()
            .zip(&depths)
            .map(height)
            .fold(ceiling, f64::min)
    };
    (0..side.pow(dimensions as u32)).map(log_at).collect()
}

/// A walk in a potential, with its own speed on each axis, and perhaps with eddies that go one way.
fn landscape(random: &mut Random, states: f64, dimensions: usize, barrier: f64) -> Model {
    let side = (states.powf(1.0 / dimensions as f64).round() as usize).max(4);
    let mut model = Model::new(potential(random, side, dimensions, barrier));
    let decades = [0.0, 1.0, 6.0][random.below(3)];
    let speeds: Vec<f64> = (0..dimensions)
        .map(|_| 10f64.powf(decades * random.uniform()))
        .collect();
    let roughness = [0.0, 0.0, 1.0][random.below(3)];
    let eddies = [0.0, 0.5, 10.0][random.below(3)] * speeds[0];
    let reach = 1 + random.below(3);
    for state in 0..model.states() {
        let ahead = |axis: usize, steps: usize| {
            let stride = side.pow(axis as u32);
            (state / stride % side + steps < side).then_some(steps * stride)
        };
        for (axis, speed) in speeds.iter().enumerate() {
            if let Some(step) = ahead(axis, 1) {
                model.circulate(
                    &[state, state + step],
                    speed * 10f64.powf(roughness * random.uniform()),
                );
            }
        }
        // A jump ahead, and a walk back by single steps.
        if let Some(jump) = ahead(0, reach + 1).filter(|_| eddies > 0.0) {
            let cycle: Vec<usize> = std::iter::once(state)
                .chain((1..=jump).rev().map(|step| state + step))
                .collect();
            model.circulate(&cycle, eddies);
        }
        if let (Some(east), Some(north)) = (ahead(0, 1), ahead(dimensions - 1, 1))
            && dimensions > 1
            && eddies > 0.0
        {
            model.circulate(
                &[state, state + east, state + east + north, state + north],
                eddies * random.uniform(),
            );
        }
    }
    model
}

/// Independent walks, each in a potential of its own or with a plain drift, on several time scales.
fn product(random: &mut Random, states: f64, dimensions: usize, barrier: f64) -> Model {
    let side = states.powf(1.0 / dimensions as f64);
    let mut model = landscape(random, side, 1, barrier);
    let decades = [0.0, 2.0, 6.0][random.below(3)];
    for _ in 1..dimensions {
        let other = if random.below(2) == 0 {
            let own_barrier = random.between(5.0, barrier);
            landscape(random, side, 1, own_barrier)
        } else {
            let slope = random.between(-0.7, 0.7);
            let mut queue = Model::new(
                (0..side.round() as usize)
                    .map(|length| slope * length as f64)
                    .collect(),
            );
            (1..queue.states()).for_each(|length| queue.circulate(&[length - 1, length], 1.0));
            queue
        };
        model = model.beside(&other, 10f64.powf(random.between(-decades, decades)));
    }
    model
}

/// Well-mixed clusters of one-way cycles, in a ring. Each leads to the next by a single transition.
fn clusters(random: &mut Random, states: f64, barrier: f64) -> Model {
    let count = 2 + random.below(7);
    let size = states as usize / count;
    let depths: Vec<f64> = (0..count).map(|_| random.between(0.0, 6.0)).collect();
    let mut model = Model::new(
        (0..count * size)
            .map(|state| random.uniform() - depths[state / size])
            .collect(),
    );
    for cluster in 0..count {
        let speed = 10f64.powf(random.between(-2.0, 2.0));
        let first = cluster * size;
        model.circulate(&(first..first + size).collect::<Vec<_>>(), speed);
        for _ in 0..size {
            let triangle = [(); 3].map(|()| first + random.below(size));
            model.circulate(&triangle, speed * random.between(0.1, 2.0));
        }
    }
    let gates: Vec<usize> = (0..count)
        .map(|cluster| cluster * size + random.below(size))
        .collect();
    model.circulate(&gates, (5.0 - barrier).exp());
    model
}

/// Rings that go one way, joined by far weaker cycles. Sweeps move an error round a ring without damping it.
#[allow(dead_code, reason = "the benchmark shares this file")]
pub fn rings(seed: u64, states: usize) -> Draw {
    let random = &mut Random(seed);
    let length = [10, 20, 100][random.below(3)];
    let count = states / length;
    let decades = [3.0, 6.0, 12.0][random.below(3)];
    let mut model = Model::new(
        (0..count * length)
            .map(|_| random.between(-4.0, 4.0))
            .collect(),
    );
    let mut circulate = |cycle: &[usize], flow: f64| {
        let least = cycle
            .iter()
            .map(|&state| model.logs[state])
            .fold(f64::INFINITY, f64::min);
        model.circulate(cycle, flow / least.exp());
    };
    for first in (0..count).map(|ring| ring * length) {
        circulate(&(first..first + length).collect::<Vec<_>>(), 1.0);
    }
    circulate(
        &(0..count)
            .map(|ring| ring * 7919 % count * length)
            .collect::<Vec<_>>(),
        10f64.powf(-decades),
    );
    for _ in 0..count / 2 {
        let cycle: Vec<usize> = (0..2 + random.below(4))
            .map(|_| random.below(count * length))
            .collect();
        circulate(&cycle, 10f64.powf(-decades * random.uniform()));
    }
    model.into_draw(format!("seed {seed}: {count} rings of {length}"))
}

/// A chain of about this many states, with barriers from e⁻⁵ to e⁻⁶⁰.
pub fn draw(seed: u64, states: f64) -> Draw {
    let random = &mut Random(seed);
    let dimensions = 1 + random.below(4);
    let barrier = random.between(5.0, 60.0);
    let (family, model) = match random.below(8) {
        0 => ("clusters", clusters(random, states, barrier)),
        1..4 => ("product", product(random, states, dimensions, barrier)),
        _ => ("landscape", landscape(random, states, dimensions, barrier)),
    };
    let model = if random.below(2) == 0 {
        model.shuffled(random)
    } else {
        model
    };
    let states = model.states();
    model.into_draw(format!(
        "seed {seed}: {family}, {states} states, {dimensions} axes, barrier {barrier:.0}"
    ))
}
