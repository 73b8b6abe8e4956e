//! Everything about a sweep except its seeds. Results merge only if their plans are equal.

use rankpath::app::error::Cause;
use rankpath::app::experiment::check::describe_changes;
use rankpath::app::experiment::{Assignment, Experiment, RECORD_FORMAT, Record, Spec};
use serde::{Deserialize, Serialize};

/// The keys that format 1 can vary.
const FIRST_KEYS: [&str; 6] = ["n", "noise", "kappa", "loss", "scaling", "target_rank"];
const MAX_CELLS: usize = 10_000;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Plan {
    format: u32,
    /// The first cell of the grid.
    pub spec: Spec,
    pub grid: Vec<Variation>,
    pub solve: bool,
    mask_crc32: u32,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Variation {
    pub key: String,
    pub values: Vec<String>,
    /// For shapes, the checksum of each.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    mask_crc32: Vec<u32>,
}

/// One combination of the grid's values.
#[derive(Clone)]
pub(crate) struct Cell {
    pub spec: Spec,
    pub settings: Vec<(String, String)>,
}

impl Cell {
    /// Such as "loss=huber n=250"; empty without a grid.
    pub fn label(&self) -> String {
        self.settings.iter().map(|(key, value)| format!("{key}={value}")).collect::<Vec<_>>().join(" ")
    }
}

impl Plan {
    /// Each of `varied` has a comma-separated list as its value. Any shapes are added to the experiment.
    pub fn new(experiment: &mut Experiment, varied: &[Assignment], solve: bool) -> Cause<Self> {
        let mut grid: Vec<Variation> = Vec::new();
        for Assignment { key, value } in varied {
            let spell = |value: &str| experiment.spec.clone().set(key, value.trim());
            let values: Vec<String> = value.split(',').map(spell).collect::<Cause<_>>()?;
            if grid.iter().any(|known| known.key == *key)
                || (1..values.len()).any(|i| values[..i].contains(&values[i]))
            {
                return Err(format!("{key} or one of its values is given twice"));
            }
            if key == "relax" {
                return Err("relax only adds a fit, and is not varied; give --relax".into());
            }
            let shapes = values.iter().filter(|_| key == "shape");
            let mask_crc32 = shapes.map(|shape| experiment.add_shape(shape)).collect::<Cause<_>>()?;
            grid.push(Variation { key: key.clone(), values, mask_crc32 });
        }
        Self::around(experiment.spec.clone(), grid, solve || experiment.spec.relax, experiment.mask.crc32())
    }

    /// The plan that a stored result belongs to.
    pub(super) fn of(record: &Record, grid: Vec<Variation>) -> Cause<Self> {
        Self::around(record.spec.clone(), grid, record.selected.is_some(), record.mask_crc32)
    }

    fn around(mut spec: Spec, grid: Vec<Variation>, solve: bool, mask_crc32: u32) -> Cause<Self> {
        if grid.iter().map(|variation| variation.values.len() as f64).product::<f64>() > MAX_CELLS as f64 {
            return Err(format!("the grid has more than {MAX_CELLS} combinations"));
        }
        spec.check()?;
        for Variation { key, values, .. } in &grid {
            spec.set(key, values.first().map_or("", String::as_str))?;
        }
        let mask_crc32 = grid.iter().find_map(|own| own.mask_crc32.first().copied()).unwrap_or(mask_crc32);
        let is_first =
            |own: &Variation| FIRST_KEYS.contains(&&*own.key) && !own.values.contains(&"auto".into());
        let format = if grid.iter().all(is_first) { spec.format } else { RECORD_FORMAT };
        Ok(Self { format, spec, grid, solve, mask_crc32 })
    }

    /// All combinations, the last key changing fastest.
    pub fn cells(&self) -> Cause<Vec<Cell>> {
        let mut cells = vec![Cell { spec: self.spec.clone(), settings: Vec::new() }];
        for Variation { key, values, .. } in &self.grid {
            let refine = |(cell, value): (&Cell, &String)| {
                let mut cell = cell.clone();
                cell.settings.push((key.clone(), cell.spec.set(key, value)?));
                Ok(cell)
            };
            let pairs = cells.iter().flat_map(|cell| values.iter().map(move |value| (cell, value)));
            cells = pairs.map(refine).collect::<Cause<_>>()?;
        }
        Ok(cells)
    }

    pub(super) fn require_same(&self, stored: &Self) -> Cause<()> {
        if self == stored {
            return Ok(());
        }
        Err(format!(
            "holds results of a different sweep ({}); keep each sweep in its own folder",
            describe_changes(stored, self)
        ))
    }
}

pub(super) fn cell_of(cells: &[Cell], record: &Record) -> Cause<usize> {
    cells
        .iter()
        .position(|cell| cell.spec == record.spec)
        .ok_or("has a spec that is not in its own grid".into())
}
