//! The long run as JSON and CSV.

use crate::{Derivative, Fields, LikelyState, Record, Stationary, write_rows};
use std::io::{self, Write};

type Figure = fn(&Derivative) -> Option<f64>;

const FIGURES: [(&str, Figure); 2] = [
    ("sensitivity", |derivative| derivative.value),
    ("elasticity", |derivative| derivative.elasticity),
];

impl Stationary<'_> {
    fn value_fields(&self) -> Fields {
        let measures = self.measures.iter();
        measures
            .map(|measure| (&measure.name, measure.value))
            .collect()
    }

    fn bounds(&self) -> impl Iterator<Item = (&String, [f64; 2])> {
        let measures = self.measures.iter();
        measures.filter_map(|measure| Some((&measure.name, measure.bounds?)))
    }

    fn by_parameter(&self, derivatives: &[Derivative], figure: Figure) -> Fields {
        let parameters = self.instance.problem.parameters();
        let field = |found: &Derivative| (&parameters[found.parameter].name, figure(found));
        derivatives.iter().map(field).collect()
    }
}

impl Record for Stationary<'_> {
    fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut fields = self
            .instance
            .head()
            .for_json(self.status(), self.warnings());
        fields.push("measures", self.value_fields());
        if let Some(message) = self.message() {
            fields.push("message", message);
        }
        if !self.likely.is_empty() {
            fields.push("most_likely", LikelyState::json(&self.likely));
        }
        if self.bounds().next().is_some() {
            let bounds = self.bounds().map(|(name, bounds)| (name, bounds.to_vec()));
            fields.push("bounds", bounds.collect::<Fields>());
        }
        for (member, figure) in FIGURES.into_iter().filter(|_| !self.gradients.is_empty()) {
            let by_measure = self.gradients.iter().map(|gradient| {
                let name = &self.measures[gradient.measure].name;
                (name, self.by_parameter(&gradient.ranked(), figure))
            });
            fields.push(member, by_measure.collect::<Fields>());
        }
        fields
            .then(Fields::of_report(&self.report))
            .write_json(out, None)
    }

    fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut row = (self.instance.head().fields.for_csv(self.status()))
            .then(Fields::of_method(&self.report))
            .then(self.value_fields())
            .then(LikelyState::csv(&self.likely));
        for (name, [lower, upper]) in self.bounds() {
            row.push(format!("{name}_lower"), lower);
            row.push(format!("{name}_upper"), upper);
        }
        for (member, figure) in FIGURES {
            for gradient in &self.gradients {
                let prefix = if self.is_cost_only {
                    format!("{member}_")
                } else {
                    format!("{member}_{}_", self.measures[gradient.measure].name)
                };
                row = row.then(
                    self.by_parameter(&gradient.derivatives, figure)
                        .prefixed(&prefix),
                );
            }
        }
        write_rows(out, [row])
    }
}
