//! A proven upper bound on the spectral norm of a large matrix.

use super::{Gram, Rows, Side, norm_squared, parallel};

/// Multiplications above which speed is worth a bound that is up to about 1% too large.
const ROUND_FROM: f64 = 1e8;
/// Columns from which a tall matrix is worth transposing, so that it can be rounded to integers.
const TRANSPOSE_FROM: usize = 1024;
/// Rows that one task rounds.
const GROUP: usize = 16;
/// Columns that are rounded to integers together.
const PANEL: usize = 1024;
/// The norm that each piece of a row is scaled to. Rounding adds at most ½√PANEL, so entries fit
/// in 16 bits and, by Cauchy–Schwarz, every sum of their products fits in 32.
const PIECE_NORM: f64 = 32_000.0;
/// Rows whose products are formed at once, in registers.
const TILE: usize = 3;
/// Rows that stay in the first-level cache while the others pass.
const STRIP: usize = 4 * TILE;

/// A piece of a row, rounded to integers. It is aligned, since loads that straddle cache lines take twice as long.
#[derive(Clone)]
#[repr(align(64))]
struct Piece([i16; PANEL]);

/// An upper bound on ‖M‖₂. Entries of M should be near 1.
pub(crate) fn spectral_norm_bound(source: &impl Rows) -> f64 {
    let size = source.size();
    let side = if size.rows > size.cols { Side::Columns } else { Side::Rows };
    let is_dear = match side {
        Side::Rows => size.len() as f64 * size.rows as f64 > ROUND_FROM,
        Side::Columns => size.cols >= TRANSPOSE_FROM,
    };
    if !is_dear {
        return Gram::new::<f64>(source, side).norm_bound(size.long());
    }
    // ‖M‖₂ ≤ ‖M̃‖₂ + ‖M − M̃‖_F, and products of 16-bit integers run four times as fast as f64.
    let (gram, error) = rounded_gram(source, side);
    gram.norm_bound(size.long()) + error
}

/// M̃M̃ᵀ and ‖M − M̃‖_F, for M̃ made of integers times one step for each piece of a row. A tall M is transposed first.
fn rounded_gram(source: &impl Rows, side: Side) -> (Gram, f64) {
    let rows = source.size().short();
    let cols = source.size().long();
    let mut lower = vec![0.0; rows * rows];
    let mut squared_error = 0.0;
    let mut pieces = vec![Piece([0; PANEL]); rows.next_multiple_of(TILE)];
    for first in (0..cols).step_by(PANEL) {
        let round_group = |group: usize, pieces: &mut [Piece]| -> Vec<(f64, f64)> {
            let mut values = vec![[0.0; PANEL]; pieces.len()];
            read_group(source, side, [group * GROUP, first], &mut values);
            let round_row = |(values, piece)| {
                pulp::Arch::new().dispatch(
                    #[inline(always)]
                    || round(values, piece),
                )
            };
            values.iter_mut().zip(pieces).map(round_row).collect()
        };
        let (steps, errors): (Vec<f64>, Vec<f64>) =
            parallel::each_task(pieces[..rows].chunks_mut(GROUP), round_group).into_iter().flatten().unzip();
        squared_error += errors.iter().sum::<f64>();
        parallel::each_block(&mut lower, STRIP * rows, &|start, columns| {
            add_strip(columns, start / rows, &pieces, &steps)
        });
    }
    (Gram::from_lower(rows, lower), squared_error.sqrt() * (1.0 + 1e-6))
}

/// Fills `values` with the block of M, or of Mᵀ for `Side::Columns`, that has this corner.
fn read_group(source: &impl Rows, side: Side, [row, column]: [usize; 2], values: &mut [[f64; PANEL]]) {
    let width = PANEL.min(source.size().long() - column);
    if side == Side::Rows {
        for (k, block_row) in values.iter_mut().enumerate() {
            source.read(row + k, column, &mut block_row[..width]);
        }
        return;
    }
    let line = &mut [0.0; GROUP][..values.len()];
    for k in 0..width {
        source.read(column + k, row, line);
        for (block_row, &value) in values.iter_mut().zip(&*line) {
            block_row[k] = value;
        }
    }
}

/// Fills `piece` with the nearest multiples of a step; returns the step and the squared error.
#[inline(always)]
fn round(values: &mut [f64; PANEL], piece: &mut Piece) -> (f64, f64) {
    // Adding 1.5·2⁵² leaves the nearest integer in the low bits.
    const SHIFT: f64 = (3_u64 << 51) as f64;
    let step = (norm_squared(values).sqrt() / PIECE_NORM).max(1e-100);
    let inverse = step.recip();
    for (value, integer) in values.iter_mut().zip(&mut piece.0) {
        let shifted = *value * inverse + SHIFT;
        *integer = shifted.to_bits() as i16;
        *value -= (shifted - SHIFT) * step;
    }
    (step, norm_squared(values))
}

/// Adds the products of the pieces to the columns that start at column `first`.
fn add_strip(columns: &mut [f64], first: usize, pieces: &[Piece], steps: &[f64]) {
    let rows = steps.len();
    let tiles = pieces[first..].as_chunks::<TILE>().0;
    for (down, left) in tiles.iter().enumerate() {
        for (across, right) in tiles.iter().enumerate().take((STRIP / TILE).min(down + 1)) {
            for (entry, &product) in products(left, right).as_flattened().iter().enumerate() {
                let i = first + down * TILE + entry / TILE;
                let j = across * TILE + entry % TILE;
                if i < rows && first + j <= i {
                    columns[j * rows + i] += steps[i] * steps[first + j] * f64::from(product);
                }
            }
        }
    }
}

/// The inner product of each piece in `left` with each piece in `right`.
fn products(left: &[Piece; TILE], right: &[Piece; TILE]) -> [[i32; TILE]; TILE] {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V3::try_new() {
        return simd.vectorize(ProductsAvx2(simd, left, right));
    }
    products_portable(left, right)
}

/// Computes [`products`] on a processor without AVX2.
fn products_portable(left: &[Piece; TILE], right: &[Piece; TILE]) -> [[i32; TILE]; TILE] {
    let dot = |a: &Piece, b: &Piece| a.0.iter().zip(&b.0).map(|(&a, &b)| i32::from(a) * i32::from(b)).sum();
    left.each_ref().map(|a| right.each_ref().map(|b| dot(a, b)))
}

/// Computes [`products`] with AVX2. It is not a closure, whose instructions become calls unless the crate is compiled
/// as one unit.
#[cfg(target_arch = "x86_64")]
struct ProductsAvx2<'a>(pulp::x86::V3, &'a [Piece; TILE], &'a [Piece; TILE]);

#[cfg(target_arch = "x86_64")]
impl pulp::NullaryFnOnce for ProductsAvx2<'_> {
    type Output = [[i32; TILE]; TILE];

    #[inline(always)]
    fn call(self) -> Self::Output {
        let Self(simd, left, right) = self;
        let mut sums = [[simd.splat_i32x8(0); TILE]; TILE];
        for k in 0..PANEL / 16 {
            for i in 0..TILE {
                for j in 0..TILE {
                    let a = left[i].0.as_chunks::<16>().0[k];
                    let b = right[j].0.as_chunks::<16>().0[k];
                    let pairs = simd.multiply_wrapping_add_adjacent_i16x16(pulp::cast(a), pulp::cast(b));
                    sums[i][j] = simd.wrapping_add_i32x8(sums[i][j], pairs);
                }
            }
        }
        let mut totals = [[0; TILE]; TILE];
        for (total, &lanes) in totals.as_flattened_mut().iter_mut().zip(sums.as_flattened()) {
            *total = pulp::cast::<_, [i32; 8]>(lanes).iter().sum();
        }
        totals
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{Real, Shape};

    struct Waves(Shape);

    impl Rows for Waves {
        fn size(&self) -> Shape {
            self.0
        }

        fn read<T: Real>(&self, row: usize, first: usize, out: &mut [T]) {
            for (j, x) in out.iter_mut().enumerate() {
                *x = T::narrow(((row * self.0.cols + first + j).pow(2) as f64).sin());
            }
        }
    }

    #[test]
    fn the_bound_is_just_above_the_norm_with_and_without_rounding() {
        for (rows, cols, slack) in [
            (1, 1, 1e-5),
            (3, 9, 1e-5),
            (300, 70, 1e-5),
            (331, 1100, 1e-2),
            (1100, 330, 1e-5),
            (1101, 1031, 2e-2),
        ] {
            let source = Waves(Shape { rows, cols });
            let mut matrix = vec![0.0; rows * cols];
            source.read(0, 0, &mut matrix);
            let exact = crate::linalg::singular_values(source.0, &matrix).unwrap()[0].powi(2);
            let bound = spectral_norm_bound(&source).powi(2);
            assert!(exact <= bound && bound <= exact * (1.0 + slack), "{bound} against {exact}");
        }
    }

    #[test]
    fn both_kernels_agree_at_the_largest_entries() {
        let mut pieces = [(); TILE].map(|()| Piece([0; PANEL]));
        let entries: [fn(usize) -> f64; TILE] = [|k| f64::from(k == 5), |_| -1.0, |k| (k as f64).sin()];
        for (piece, entry) in pieces.iter_mut().zip(entries) {
            round(&mut std::array::from_fn(entry), piece);
        }
        let found = products(&pieces, &pieces);
        assert_eq!(found, products_portable(&pieces, &pieces));
        assert_eq!([found[0][0], found[0][1], found[1][1]], [1_024_000_000, -32_000_000, 1_024_000_000]);
    }
}
