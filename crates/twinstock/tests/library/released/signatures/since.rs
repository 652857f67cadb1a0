//! What the last release, dfc9d90, has beyond the pins of the parent module.

use std::panic::{RefUnwindSafe, UnwindSafe};

/// Each item must coerce to its type, for all of the parameters in brackets.
macro_rules! generic {
    ($([$($parameters:tt)*] $item:expr => $type:ty;)*) => {
        $(const _: () = {
            #[allow(clippy::extra_unused_lifetimes, reason = "the type in the body uses them")]
            fn _pin<$($parameters)*>() {
                let _: $type = $item;
            }
        };)*
    };
}

/// Each function returns an `impl Trait`, which no function pointer can spell.
macro_rules! opaque {
    ($([$($parameters:tt)*] $item:expr => ($($name:ident: $type:ty),*) -> $output:ty;)*) => {
        $(const _: () = {
            fn _pin<$($parameters)*>($($name: $type),*) -> $output {
                $item($($name),*)
            }
        };)*
    };
}

/// Each variant must have these fields, of these types.
macro_rules! payloads {
    ($($owner:ty: $variant:ident { $($field:ident: $type:ty),* };)*) => {
        $($(const _: fn(&$owner) -> Option<&$type> = |value| {
            type Owner = $owner;
            match value {
                Owner::$variant { $field, .. } => Some($field),
                _ => None,
            }
        };)*)*
    };
}

/// Each pattern must cover its type, since a program may match or build the type in full.
macro_rules! exhaustive {
    ($($owner:ty: $pattern:pat,)*) => {
        $(const _: fn(&$owner) = |value| match value {
            $pattern => {}
        };)*
    };
}

/// Each type must meet the bounds in brackets.
macro_rules! implements {
    ($($type:ty: [$($bounds:tt)*];)*) => {
        $(const _: () = {
            const fn meets<T: $($bounds)*>() {}
            meets::<$type>();
        };)*
    };
}

/// All of the auto traits.
trait Auto: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {}

impl<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe> Auto for T {}

mod engine;
mod formats;
mod inventory;
mod model;
mod questions;
mod traits;
