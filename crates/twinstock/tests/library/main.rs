//! The library against published values, exact arithmetic and brute force.

mod batch;
mod blocks;
mod case_tables;
mod certify;
mod chains;
mod derivatives;
mod every_path;
mod extended_precision;
mod families;
mod krylov;
mod memory;
mod optimize;
mod own_models;
mod passage;
mod properties;
mod released;
mod rules;
mod scenarios;
mod small_values;
mod support;
mod transient;
mod truncation;
mod unlimited;
mod variants;
mod wait;
mod wells;
