//! The experiments of Shang and Kong (arXiv:1909.06960), with sweeps over many seeds and two further studies.
//!
//! | task | start with |
//! |---|---|
//! | Run one seed of a figure, of a variant of it, or of your own spec | [`Experiment::load`], [`Experiment::solve`] |
//! | Get its data | [`Experiment::simulate`] |
//! | Show the shapes of Figure 1 | [`Shapes::compute`] |
//! | Draw a result, or check it against a stored one | [`Report`], [`StoredResult`] |
//! | Run or resume many seeds, over a grid of settings | [`Sweep`] |
//! | Summarise them, and test the numbers that the paper reports | [`Summary`], [`Claims`] |
//! | Run a study | [`OutlierStudy`], [`TightnessStudy`] |
//! | Test the published rule on your own data | [`Breach::find`] |
//!
//! A result gives the text that the `rankpath` program prints through `Display`, and the JSON that it writes through
//! `Serialize`. That JSON has every number of the result, and docs/formats.md describes it.
//!
//! ```
//! use rankpath::paper::{Experiment, Report};
//!
//! // Figure 2's experiment, made smaller.
//! let experiment = Experiment::load("fig2", &[("size", "16"), ("n", "200")])?;
//! let outcome = experiment.solve(0)?;
//! assert!(outcome.converged());
//! assert!(outcome.selected().rank <= 4);
//! assert!(outcome.relative_error() < 0.5);
//! println!("{outcome}");
//! # Ok::<(), rankpath::Error>(())
//! ```
//!
//! In the source, imports point down this table.
//!
//! | folder or file | job |
//! |---|---|
//! | `report.rs`, `claims.rs`, `summary_files.rs` | what can be done with a finished result |
//! | `figure/`, `text/` | results as figures, as tables for a terminal, and as CSV |
//! | `study/` | the studies of outliers and of tightness |
//! | `sweep/` | many seeds over a grid of settings: running, storing and summarising them |
//! | `experiment/` | one seed: its spec, its data, its record, and the check against a stored record |
//! | `picture/`, `loss_name.rs`, `event.rs` | a PNG or GIF as a mask; a loss as a spec spells it; news of progress |

mod claims;
mod event;
mod experiment;
mod figure;
mod loss_name;
mod picture;
mod report;
mod study;
mod summary_files;
mod sweep;
mod text;

pub use claims::Claims;
pub use event::Event;
pub use experiment::{Breach, Comparison, Experiment, Outcome, Shapes, Simulated, StoredResult};
pub use report::{Figure, Report};
pub use study::outliers::OutlierStudy;
pub use study::tightness::TightnessStudy;
pub use sweep::{Summary, Sweep, Tally};
