//! What both studies need, to run their seeds and to check them.

use serde_json::Value;

use crate::error::Result;
use crate::linalg::parallel::each_task;
use crate::paper::event::Event;
use crate::paper::sweep::SeedRange;

/// The relative tolerance of a study's floats, against those of a stored study.
pub(super) const TOLERANCE: f64 = 5e-3;

/// Runs the seeds in parallel, reports each as it finishes, and returns their results in order.
pub(super) fn each_seed<R: Send>(
    seeds: SeedRange,
    report: &(dyn Fn(Event) + Sync),
    run: impl Fn(u64) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let results = each_task(seeds.start..seeds.end, |_, seed| run(seed).inspect(|_| report(Event::Finished)));
    results.into_iter().collect()
}

/// The first item of a stored list that `is_same` accepts.
pub(super) fn find(list: &Value, is_same: impl Fn(&Value) -> bool) -> Option<&Value> {
    list.as_array()?.iter().find(|item| is_same(item))
}
