//! The choice between the exact proof of a spectrum and the randomized one.

use crate::linalg::Rigour;

/// How a completion shows that no further singular value of its dual matrix reaches λ, on which each gap and rank bound rests.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum ProofMethod {
    /// Uses the proof that takes fewer operations. That is the exact one up to 1,000 on the shorter side, and often beyond.
    #[default]
    Auto,
    /// Proves the claim by a Cholesky factor. Its memory grows as the square of the shorter side, and its time as the cube.
    Exact,
    /// Tests the claim by products with random vectors, whose cost follows the cells. It is wrong with a probability of at
    /// most 1e-12 for a whole call. The vectors are seeded by the claim that they test, so results repeat.
    Randomized,
}

impl ProofMethod {
    /// The proof to use for so many cells, in a matrix with these sides, the longer first.
    pub(super) fn rigour(self, cells: usize, [long, short]: [usize; 2]) -> Rigour {
        let [cells, long, short] = [cells, long, short].map(|count| count as f64);
        // Costs are in multiplications of a dense product. A sparse one costs about 16 of those, and a test takes about
        // 100 products with 8 vectors.
        let exact_cost = short.powi(3) / 6.0 + 16.0 * cells * (cells / long) / 2.0;
        let randomized_cost = 100.0 * 8.0 * 16.0 * cells;
        match self {
            Self::Auto if short > 1000.0 && exact_cost > randomized_cost => Rigour::Randomized,
            Self::Auto | Self::Exact => Rigour::Exact,
            Self::Randomized => Rigour::Randomized,
        }
    }
}
