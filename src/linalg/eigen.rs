//! Eigenvalues and eigenvectors of a symmetric matrix, of which the lower triangle is read.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{self, ComputeEigenvectors};
use faer::{Mat, MatMut, MatRef, Par};

use crate::error::{Error, Result};

/// The eigenvalues of a symmetric matrix, largest first.
pub(crate) fn eigenvalues(matrix: MatRef<f64>) -> Result<Vec<f64>> {
    decompose(matrix, None)
}

/// The eigenvalues of a symmetric matrix, largest first, and a column with the eigenvector of each.
pub(crate) fn eigenpairs(matrix: MatRef<f64>) -> Result<(Vec<f64>, Mat<f64>)> {
    let mut vectors = Mat::zeros(matrix.nrows(), matrix.nrows());
    let values = decompose(matrix, Some(vectors.as_mut()))?;
    Ok((values, vectors.reverse_cols().to_owned()))
}

/// Returns the eigenvalues, largest first. `vectors` receives the eigenvectors in the opposite order, which is faer's.
fn decompose(matrix: MatRef<f64>, vectors: Option<MatMut<f64>>) -> Result<Vec<f64>> {
    let dim = matrix.nrows();
    if !matrix.is_all_finite() {
        return Err(Error::Decomposition);
    }
    if dim == 0 {
        return Ok(Vec::new());
    }
    // Entries near 1 keep faer's squares from overflowing or vanishing.
    let size = matrix.norm_max().max(f64::MIN_POSITIVE);
    let unit = Mat::from_fn(dim, dim, |i, j| matrix[(i, j)] / size);
    let wanted = if vectors.is_some() { ComputeEigenvectors::Yes } else { ComputeEigenvectors::No };
    let scratch = evd::self_adjoint_evd_scratch::<f64>(dim, wanted, Par::Seq, Default::default());
    let mut values = vec![0.0; dim];
    evd::self_adjoint_evd(
        unit.as_ref(),
        faer::ColMut::from_slice_mut(&mut values).as_diagonal_mut(),
        vectors,
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(scratch)),
        Default::default(),
    )
    .map_err(|_| Error::Decomposition)?;
    Ok(values.iter().rev().map(|value| value * size).collect())
}
