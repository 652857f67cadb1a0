//! The right-hand side of a sweep's equations.

/// What enters the equations beside the deliveries, in units of the sweep's own time.
#[derive(Clone, Copy)]
pub(super) enum Source<'a> {
    None,
    /// `line[m]` in one cell.
    Cell {
        stocks: [usize; 2],
        line: &'a [f64],
    },
    /// For an adjoint sweep.
    Reward(&'a Reward),
}

/// A function of the state that is a sum of these parts.
#[derive(Clone, Debug)]
pub(super) struct Reward {
    /// Per item of each commodity.
    pub stocks: [f64; 2],
    pub on_order: f64,
    pub stockout: f64,
    /// By the number of customers, from N down.
    pub line: Vec<f64>,
    /// Likewise, where both stocks are empty. It may be empty.
    pub stockout_line: Vec<f64>,
}

impl Reward {
    pub fn by_queue(room: usize, reward: impl Fn(usize) -> f64) -> Self {
        Self {
            stocks: [0.0; 2],
            on_order: 0.0,
            stockout: 0.0,
            line: (0..=room).rev().map(reward).collect(),
            stockout_line: Vec::new(),
        }
    }

    pub fn zero(room: usize) -> Self {
        Self::by_queue(room, |_| 0.0)
    }

    /// Adds this much wherever a customer would find room, but no stock.
    pub fn with_lost_sales(mut self, reward: f64) -> Self {
        self.stockout_line = vec![reward; self.line.len()];
        self.stockout_line[0] = 0.0;
        self
    }

    pub fn less(mut self, constant: f64) -> Self {
        for value in &mut self.line {
            *value -= constant;
        }
        self
    }
}
