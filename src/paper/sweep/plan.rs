//! Everything about a sweep except its seeds. Results merge only if their plans are equal.

use rankpath_io::error::Cause;
use serde::{Deserialize, Serialize};

use crate::paper::experiment::check::describe_changes;
use crate::paper::experiment::{Experiment, Record, Spec};

const MAX_CELLS: usize = 10_000;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Plan {
    format: u32,
    /// The spec of the first cell of the grid.
    pub spec: Spec,
    pub grid: Vec<Variation>,
    pub solve: bool,
    mask_crc32: u32,
}

/// One key that a sweep varies, and its values.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Variation {
    pub key: String,
    pub values: Vec<String>,
    /// The checksums of the grid's masks. The variation of `shape` holds them, or that of `size` if the shape is fixed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    mask_crc32: Vec<u32>,
}

/// One combination of the grid's values.
#[derive(Debug, Clone)]
pub(crate) struct Cell {
    pub spec: Spec,
    /// Each varied key, with its value in this cell.
    pub settings: Vec<(String, String)>,
}

impl Cell {
    /// The varied settings, such as "loss=huber n=250". It is empty without a grid.
    pub fn label(&self) -> String {
        self.settings.iter().map(|(key, value)| format!("{key}={value}")).collect::<Vec<_>>().join(" ")
    }
}

impl Plan {
    /// Each of `varied` is a key and a comma-separated list of values. Any shapes are added to the experiment.
    pub(super) fn new(experiment: &mut Experiment, varied: &[(&str, &str)], solve: bool) -> Cause<Self> {
        let mut grid: Vec<Variation> = Vec::new();
        for &(key, list) in varied {
            let spell = |value: &str| experiment.spec.clone().set(key, value.trim());
            let values: Vec<String> = list.split(',').map(spell).collect::<Cause<_>>()?;
            let is_key_repeated = grid.iter().any(|known| known.key == key);
            let is_value_repeated = (1..values.len()).any(|i| values[..i].contains(&values[i]));
            if is_key_repeated || is_value_repeated {
                return Err(format!("{key} or one of its values is given twice"));
            }
            if key == "relax" {
                return Err("relax only adds a fit, and is not varied; give --relax".into());
            }
            grid.push(Variation { key: key.into(), values, mask_crc32: Vec::new() });
        }
        add_masks(experiment, &mut grid)?;
        let solve = solve || experiment.spec.relax;
        Self::around(experiment.spec.clone(), grid, solve, experiment.mask.crc32())
    }

    /// The plan that a stored result belongs to.
    pub(super) fn of(record: &Record, grid: Vec<Variation>) -> Cause<Self> {
        Self::around(record.spec.clone(), grid, record.selected.is_some(), record.mask_crc32)
    }

    /// The plan of a grid, given the spec and the mask of any one of its cells.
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

    /// All combinations of the grid's values, with the last key changing fastest.
    pub fn cells(&self) -> Cause<Vec<Cell>> {
        let mut cells = vec![Cell { spec: self.spec.clone(), settings: Vec::new() }];
        for Variation { key, values, .. } in &self.grid {
            let mut refined = Vec::new();
            for cell in &cells {
                for value in values {
                    let mut cell = cell.clone();
                    let spelled = cell.spec.set(key, value)?;
                    cell.settings.push((key.clone(), spelled));
                    refined.push(cell);
                }
            }
            cells = refined;
        }
        for cell in &cells {
            cell.spec.check()?;
        }
        Ok(cells)
    }

    /// Refuses a stored plan that differs from this one, and says in what.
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

/// The place among `cells` of the cell that a record belongs to.
pub(super) fn cell_of(cells: &[Cell], record: &Record) -> Cause<usize> {
    cells
        .iter()
        .position(|cell| cell.spec == record.spec)
        .ok_or("has a spec that is not in its own grid".into())
}
