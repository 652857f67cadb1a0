//! Derivatives of the cost: d(π·r)/dθ = π·(∂r/∂θ + (∂Θ/∂θ)h), with r the cost linearised at π.

use super::Lines;
use super::adjoint::AdjointSolver;
use crate::moments::Moments;
use crate::sensitivity::ByKey;
use crate::transitions::{Event, Rates};
use crate::{Key, Measure, Measures, Sensitivity};
use twinstock_generator::{Chain, vector};
use twinstock_iterative::{Outcome, Settings, Status};

const SERVICE_RATES: [Key; 2] = [Key::ServiceRate1, Key::ServiceRate2];
const PERISH_RATES: [Key; 2] = [Key::PerishRate1, Key::PerishRate2];
const PERISH_COSTS: [Key; 2] = [Key::PerishCost1, Key::PerishCost2];

impl Lines {
    /// The cost as a reward, with the mean wait replaced by its tangent.
    fn linearized_cost(&self, measures: &Measures) -> Vec<f64> {
        let variant = &self.variant;
        let per_customer = variant[Key::WaitingCost] / measures[Measure::AdmissionRate];
        let mut prices: Vec<_> = Measure::PAID
            .iter()
            .map(|&(price, amount)| (variant[price], amount))
            .collect();
        prices.push((per_customer, Measure::MeanCustomers));
        prices.push((
            -per_customer * measures[Measure::MeanWait],
            Measure::AdmissionRate,
        ));
        self.by_state(|phase, customers| {
            let moments = Moments::of_state(self.rates(), phase, customers);
            prices
                .iter()
                .map(|&(price, amount)| price * moments.mean(self.rates(), amount))
                .sum()
        })
    }

    /// Each rate is linear in its key, so with every key at 1 the rates are their own derivatives.
    fn unit_rates(&self) -> Rates {
        let mut rates = *self.rates();
        [rates.arrival, rates.replenish, rates.reneging] = [1.0; 3];
        for commodity in &mut rates.commodities {
            [
                commodity.service_rate,
                commodity.share,
                commodity.perish_rate,
            ] = [1.0; 3];
        }
        rates
    }

    /// Adds what one state's events do to the derivatives, with what each event costs.
    fn add_events(&self, units: &Rates, state: usize, mass: f64, h: &[f64], sums: &mut ByKey) {
        let variant = &self.variant;
        let depth = self.depth();
        let phase = self.phase(state / depth);
        units.moves(phase, state % depth, |event, to, customers, rate| {
            let mut change = h[self.place(to) * depth + customers] - h[state];
            if units.places_order(phase, event, to) {
                change += variant[Key::OrderCost];
            }
            let mut add = |key: Key, change: f64| sums[key as usize] += mass * rate * change;
            match event {
                Event::Arrival => add(Key::ArrivalRate, change),
                Event::Reneging => add(Key::RenegingRate, change + variant[Key::RenegingCost]),
                Event::Stage | Event::Delivery(_) => add(Key::ReplenishRate, change),
                Event::Perishing(which) => {
                    add(PERISH_RATES[which], change + variant[PERISH_COSTS[which]])
                }
                Event::Service(which) if phase.stocks[1 - which] == 0 => {
                    add(SERVICE_RATES[which], change)
                }
                Event::Service(which) => {
                    let commodity = &self.rates().commodities[which];
                    let by_share = [1.0, -1.0][which] * commodity.service_rate * change;
                    add(SERVICE_RATES[which], commodity.share * change);
                    add(Key::DemandShare1, by_share);
                    add(Key::DemandShare2, -by_share);
                }
            }
        });
    }

    /// Every derivative of the total cost, from the stationary distribution and one adjoint solve.
    pub fn sensitivity(
        &self,
        distribution: &[f64],
        measures: &Measures,
        settings: &Settings,
    ) -> Result<Sensitivity, Outcome> {
        let mut adjoint = AdjointSolver::new(self, settings);
        let reward = self.linearized_cost(measures);
        let (h, mut outcome) =
            adjoint.solve_closely(&reward, &self.queue(distribution), settings)?;
        let units = self.unit_rates();
        let parts = vector::map_ranges(self.states(), |states| {
            let mut sums: ByKey = [0.0; _];
            for state in states.filter(|&state| distribution[state] > 0.0) {
                self.add_events(&units, state, distribution[state], h, &mut sums);
            }
            sums
        });
        let mut derivatives: ByKey =
            std::array::from_fn(|key| parts.iter().map(|sums| sums[key]).sum());
        let paid = |price: Key, amount: Measure| self.variant[price] * measures[amount];
        let direct = paid(Key::BalkingCost, Measure::BalkingRate)
            - paid(Key::WaitingCost, Measure::MeanWait);
        derivatives[Key::ArrivalRate as usize] += direct / self.rates().arrival;
        outcome.status = Status::Breakdown;
        Sensitivity::new(&self.variant, measures, derivatives).ok_or(outcome)
    }
}
