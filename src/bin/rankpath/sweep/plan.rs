//! Everything about a sweep except its seeds. Results merge only if their plans are equal.

use rankpath::app::error::Cause;
use rankpath::app::experiment::check::describe_changes;
use rankpath::app::experiment::{Assignment, Experiment, Record, Spec};
use serde::{Deserialize, Serialize};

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
    /// The checksums of the grid's masks. The variation of `shape` holds them, or that of `size` if the shape is fixed.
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
            grid.push(Variation { key: key.clone(), values, mask_crc32: Vec::new() });
        }
        add_masks(experiment, &mut grid)?;
        let solve = solve || experiment.spec.relax;
        let plan = Self::around(experiment.spec.clone(), grid, solve, experiment.mask.crc32())?;
        // Settings that do not suit each other are refused before anything is written.
        plan.cells()?;
        Ok(plan)
    }

    /// The plan that a stored result belongs to.
    pub(super) fn of(record: &Record, grid: Vec<Variation>) -> Cause<Self> {
        Self::around(record.spec.clone(), grid, record.selected.is_some(), record.mask_crc32)
    }

    fn around(mut spec: Spec, grid: Vec<Variation>, solve: bool, mask_crc32: u32) -> Cause<Self> {
        if grid.iter().map(|variation| variation.values.len() as f64).product::<f64>() > MAX_CELLS as f64 {
            return Err(format!("the grid has more than {MAX_CELLS} combinations"));
        }
        for Variation { key, values, .. } in &grid {
            spec.set(key, values.first().map_or("", String::as_str))?;
        }
        spec.check()?;
        let mask_crc32 =
            grid.iter().find_map(|variation| variation.mask_crc32.first().copied()).unwrap_or(mask_crc32);
        let formats = grid.iter().map(|variation| Spec::format_of_varying(&variation.key, &variation.values));
        let format = formats.fold(spec.format, u32::max);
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
        cells.iter().try_for_each(|cell| cell.spec.check())?;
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

/// Loads the mask of each shape and size that the grid has, and stores the checksums in it.
fn add_masks(experiment: &mut Experiment, grid: &mut [Variation]) -> Cause<()> {
    let sizes: Vec<usize> = match grid.iter().find(|variation| variation.key == "size") {
        Some(variation) => variation.values.iter().filter_map(|size| size.parse().ok()).collect(),
        None => vec![experiment.spec.size],
    };
    if let Some(shapes) = grid.iter_mut().find(|variation| variation.key == "shape") {
        for shape in &shapes.values {
            for &size in &sizes {
                shapes.mask_crc32.push(experiment.add_shape(shape, size)?);
            }
        }
    } else if let Some(variation) = grid.iter_mut().find(|variation| variation.key == "size") {
        variation.mask_crc32 =
            sizes.into_iter().map(|size| experiment.add_size(size)).collect::<Cause<_>>()?;
    }
    Ok(())
}

pub(super) fn cell_of(cells: &[Cell], record: &Record) -> Cause<usize> {
    cells
        .iter()
        .position(|cell| cell.spec == record.spec)
        .ok_or("has a spec that is not in its own grid".into())
}
