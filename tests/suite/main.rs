//! The tests of the library and the programs. They are one program, so that the solver is compiled once.

mod commands;
mod common;
mod covariates;
mod cross_validation;
mod edge_cases;
mod figures;
mod files;
mod formats;
mod general_commands;
mod general_problem;
mod hard_data;
mod large;
mod new_rows;
mod planted;
mod planted_structured;
mod properties;
mod recovery;
mod reference;
mod safe_writing;
mod structured;
mod structured_commands;
mod sweeps;
mod tables;
mod tuning_commands;
mod warnings;
