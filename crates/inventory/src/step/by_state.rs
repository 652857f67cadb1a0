//! The step for short queues: each lane carries its own (i, k, m), so no lane is ever idle.

use super::chunk::{Chunk, NEGLIGIBLE};
use crate::moments::Moments;
use crate::simd::{gather, lanes, load};
use pulp::{Simd, WithSimd};

pub(super) struct Kernel<'a>(pub Chunk<'a>);

impl WithSimd for Kernel<'_> {
    type Output = Moments;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Moments {
        let width = S::F64_LANES;
        let length = self.0.y.len().next_multiple_of(S::F64_LANES);
        let [own, above, beside, ordered] = self.0.neighbours(length);
        let Chunk {
            scenario,
            rates,
            rate,
            first,
            y,
            ..
        } = self.0;
        let [_, levels_2, depth] = scenario.shape();
        let [one, two] = &rates.commodities;
        let own = &own[..=length];
        let above = &above[..=length];
        let beside = &beside[..=length];
        let ordered = &ordered[..length];

        // A delivery that fills the stocks is added afterwards.
        let least_delivered = if rates.orders_up_to {
            one.capacity + 1
        } else {
            one.order_size()
        };

        // A closure would be compiled without the vector instructions unless it were inlined.
        macro_rules! splat {
            ($($name:ident = $value:expr),* $(,)?) => {
                $(let $name = simd.splat_f64s($value as f64);)*
            };
        }
        splat!(
            zero = 0,
            unit = 1,
            negligible = NEGLIGIBLE,
            arrival = rates.arrival / rate,
            replenish = rates.replenish / rate
        );
        splat!(
            perish_1 = one.perish_rate / rate,
            shared_1 = one.served_at(1) / rate,
            alone_1 = one.served_at(0) / rate
        );
        splat!(
            perish_2 = two.perish_rate / rate,
            shared_2 = two.served_at(1) / rate,
            alone_2 = two.served_at(0) / rate
        );
        splat!(
            top_1 = one.capacity,
            top_2 = two.capacity,
            room = rates.max_customers,
            all_2 = levels_2,
            all_m = depth
        );
        splat!(
            low_1 = one.reorder_level,
            low_2 = two.reorder_level,
            size_1 = least_delivered,
            size_2 = two.order_size()
        );
        let stride = scenario.state_at(width);
        splat!(
            stride_1 = stride.stock_1,
            stride_2 = stride.stock_2,
            stride_m = stride.customers
        );
        macro_rules! only {
            ($condition:expr, $value:expr) => {
                simd.select_f64s($condition, $value, zero)
            };
        }

        let mut i: S::f64s = gather(|lane| scenario.state_at(first + lane).stock_1 as f64);
        let mut k: S::f64s = gather(|lane| scenario.state_at(first + lane).stock_2 as f64);
        let mut m: S::f64s = gather(|lane| scenario.state_at(first + lane).customers as f64);
        let [
            mut stock_1,
            mut stock_2,
            mut customers,
            mut full,
            mut not_full,
        ] = [zero; 5];
        for (at, target) in (0..length).step_by(width).zip(y.chunks_mut(width)) {
            let has_1 = simd.greater_than_f64s(i, zero);
            let has_2 = simd.greater_than_f64s(k, zero);
            let is_busy = simd.greater_than_f64s(m, zero);
            let has_room = simd.less_than_f64s(m, room);
            let serve_1 = simd.select_f64s(has_2, shared_1, alone_1);
            let serve_2 = simd.select_f64s(has_1, shared_2, alone_2);
            let loss_1 = simd.mul_f64s(i, perish_1);
            let loss_2 = simd.mul_f64s(k, perish_2);
            let serving = only!(
                is_busy,
                simd.add_f64s(only!(has_1, serve_1), only!(has_2, serve_2))
            );
            let ordering = only!(
                simd.less_than_or_equal_f64s(i, low_1),
                only!(simd.less_than_or_equal_f64s(k, low_2), replenish)
            );
            let leaving = simd.add_f64s(
                simd.add_f64s(loss_1, loss_2),
                simd.add_f64s(serving, simd.add_f64s(ordering, only!(has_room, arrival))),
            );

            let here: S::f64s = load(&own[at + 1..]);
            let from_1 = simd.mul_f64s(simd.add_f64s(loss_1, perish_1), load(&above[at..]));
            let from_1 =
                simd.mul_add_e_f64s(only!(has_room, serve_1), load(&above[at + 1..]), from_1);
            let from_2 = simd.mul_f64s(simd.add_f64s(loss_2, perish_2), load(&beside[at..]));
            let from_2 =
                simd.mul_add_e_f64s(only!(has_room, serve_2), load(&beside[at + 1..]), from_2);
            let delivered = only!(
                simd.greater_than_or_equal_f64s(i, size_1),
                only!(simd.greater_than_or_equal_f64s(k, size_2), replenish)
            );
            let next = simd.add_f64s(
                only!(simd.less_than_f64s(i, top_1), from_1),
                only!(simd.less_than_f64s(k, top_2), from_2),
            );
            let next = simd.mul_add_e_f64s(delivered, load(&ordered[at..]), next);
            let next = simd.mul_add_e_f64s(only!(is_busy, arrival), load(&own[at..]), next);
            let next = simd.mul_add_e_f64s(simd.sub_f64s(unit, leaving), here, next);
            let next = only!(
                simd.greater_than_f64s(simd.abs_f64s(next), negligible),
                next
            );
            if target.len() == width {
                target.copy_from_slice(lanes(&next));
            } else {
                for (slot, value) in target.iter_mut().zip(lanes(&next)) {
                    *slot = *value;
                }
            }

            stock_1 = simd.mul_add_e_f64s(i, here, stock_1);
            stock_2 = simd.mul_add_e_f64s(k, here, stock_2);
            customers = simd.mul_add_e_f64s(m, here, customers);
            not_full = simd.add_f64s(not_full, only!(has_room, here));
            full = simd.add_f64s(full, simd.select_f64s(has_room, zero, here));

            m = simd.add_f64s(m, stride_m);
            let carries = simd.greater_than_f64s(m, room);
            m = simd.sub_f64s(m, only!(carries, all_m));
            k = simd.add_f64s(k, simd.add_f64s(stride_2, only!(carries, unit)));
            let carries = simd.greater_than_f64s(k, top_2);
            k = simd.sub_f64s(k, only!(carries, all_2));
            i = simd.add_f64s(i, simd.add_f64s(stride_1, only!(carries, unit)));
        }
        let [stock_1, stock_2, customers, full, not_full] =
            [stock_1, stock_2, customers, full, not_full].map(|sums| lanes(&sums).iter().sum());
        Moments {
            stocks: [stock_1, stock_2],
            customers,
            full,
            not_full,
            ..Moments::default()
        }
    }
}
