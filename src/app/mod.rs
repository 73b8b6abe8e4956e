//! The paper's figures, and all else that `fig1` to `fig5` share with the `rankpath` program.
//!
//! What only that program needs is in src/bin/rankpath, so that a build of one figure does not compile it.

pub mod cli;
pub mod error;
pub mod experiment;
pub mod file;
pub mod loss_name;
pub mod maths;
pub mod memory;
pub mod picture;
pub mod plot;
pub mod statement;
pub mod text;
