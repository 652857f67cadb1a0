//! GMRES's small problem, min ‖βe₁ − Hy‖₂, kept triangular by Givens rotations.

pub(crate) struct LeastSquares {
    columns: Vec<Vec<f64>>,
    rotations: Vec<(f64, f64)>,
    right_side: Vec<f64>,
    /// The least residual with 0, 1, 2, … columns.
    residuals: Vec<f64>,
}

impl LeastSquares {
    pub fn new(length: f64) -> Self {
        Self {
            columns: Vec::new(),
            rotations: Vec::new(),
            right_side: vec![length],
            residuals: vec![length],
        }
    }

    pub fn steps(&self) -> usize {
        self.columns.len()
    }

    pub fn residual(&self) -> f64 {
        self.residuals[self.steps()]
    }

    /// Adds a column of H. False, and nothing is added, if it depends on the others.
    pub fn push(&mut self, mut column: Vec<f64>) -> bool {
        let step = self.steps();
        for (row, &(cos, sin)) in self.rotations.iter().enumerate() {
            let upper = column[row];
            let lower = column[row + 1];
            column[row] = cos * upper + sin * lower;
            column[row + 1] = cos * lower - sin * upper;
        }
        let pivot = (column[step].powi(2) + column[step + 1].powi(2)).sqrt();
        if !(pivot.is_finite() && pivot > f64::EPSILON) {
            return false;
        }
        let cos = column[step] / pivot;
        let sin = column[step + 1] / pivot;
        column[step] = pivot;
        let unexplained = self.right_side[step];
        self.right_side[step] = cos * unexplained;
        self.right_side.push(-sin * unexplained);
        self.residuals.push((sin * unexplained).abs());
        self.rotations.push((cos, sin));
        self.columns.push(column);
        true
    }

    /// The part of the minimiser that was added after `steps` steps.
    pub fn solution_since(&self, steps: usize) -> Vec<f64> {
        let mut y = self.right_side[..self.steps()].to_vec();
        y[..steps].fill(0.0);
        for (at, column) in self.columns.iter().enumerate().rev() {
            let value = y[at] / column[at];
            y[at] = value;
            for (y, entry) in y[..at].iter_mut().zip(column) {
                *y -= value * entry;
            }
        }
        y
    }

    /// The residual's coordinates in the basis.
    pub fn residual_coordinates(&self) -> Vec<f64> {
        let mut coordinates = vec![0.0; self.steps() + 1];
        let mut carried = self.right_side[self.steps()];
        for (row, &(cos, sin)) in self.rotations.iter().enumerate().rev() {
            coordinates[row + 1] = cos * carried;
            carried *= -sin;
        }
        coordinates[0] = carried;
        coordinates
    }

    /// The largest ratio of an earlier iterate's error to its residual, with the newest iterate
    /// standing in for the truth. Iterates with residuals under `noise` are left out.
    pub fn amplification(&self, noise: f64) -> f64 {
        let earlier = (0..self.steps())
            .step_by(self.steps() / 6 + 1)
            .filter(|&step| self.residuals[step] > noise);
        let error = |step| {
            self.solution_since(step)
                .iter()
                .map(|y| y * y)
                .sum::<f64>()
                .sqrt()
        };
        earlier
            .map(|step| error(step) / self.residuals[step])
            .fold(1.0, f64::max)
    }
}
