//! A matrix that a file holds as factors.

use std::path::Path;

use crate::array::variables::Variables;
use crate::error::Cause;
use crate::file::format::{self, Format};
use crate::values::sheet::NAME_VARIABLES;
use crate::{Array, Shape, Sheet, SizeLimit};

/// The matrix U·diag(`middle`)·Vᵀ. The factors need not be orthonormal, and may be of rank 0.
pub struct Factors {
    pub u: Sheet,
    pub middle: Vec<f64>,
    pub v: Sheet,
}

/// Reads the factors in a file, if it has `U` and `V`. The file may name the rows and the columns only as `names` does.
pub fn read_factors(
    path: &Path,
    names: &[Option<Vec<String>>; 2],
    limit: SizeLimit,
) -> Cause<Option<Factors>> {
    let (file, format) = format::open(path)?;
    if !matches!(format, Format::Npz | Format::Mat { .. }) {
        return Ok(None);
    }
    let mut variables = Variables::new(file, format)?;
    if variables.spelling("U").is_none() || variables.spelling("V").is_none() {
        return Ok(None);
    }
    for (variable, expected) in NAME_VARIABLES.into_iter().zip(names) {
        let found = variables.axis_names(variable, None, limit)?;
        if found.is_some() && expected.is_some() && found != *expected {
            return Err(format!("its {variable} are not those of the data, or are in another order"));
        }
    }
    let u = factor(&mut variables, "U", limit)?;
    let v = factor(&mut variables, "V", limit)?;
    let middle_name =
        ["singular_values", "d", "s"].into_iter().find(|name| variables.spelling(name).is_some());
    let middle = match middle_name {
        Some(name) => finite_array(&mut variables, name, limit)?.values,
        None => vec![1.0; u.shape.cols],
    };
    if u.shape.cols != middle.len() || v.shape.cols != middle.len() {
        return Err(format!(
            "U and V have {} and {} columns, for {} singular values",
            u.shape.cols,
            v.shape.cols,
            middle.len()
        ));
    }
    Ok(Some(Factors { u, middle, v }))
}

fn factor(variables: &mut Variables, name: &str, limit: SizeLimit) -> Cause<Sheet> {
    let array = finite_array(variables, name, limit)?;
    let [rows, cols] = array.shape[..] else { return Err(format!("{name} is not a matrix")) };
    Ok(Sheet { shape: Shape { rows, cols }, values: array.into_row_major(), names: [None, None] })
}

/// Reads an array of finite numbers, which may be empty.
fn finite_array(variables: &mut Variables, name: &str, limit: SizeLimit) -> Cause<Array> {
    let stored = variables.read_unchecked(name, "", limit)?;
    let array = variables.as_array(name, stored)?;
    if !array.values.iter().all(|value| value.is_finite()) {
        return Err(format!("{name} holds NaN or an infinity"));
    }
    Ok(array)
}
