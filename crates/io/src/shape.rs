//! The size of a matrix.

/// The numbers of rows and of columns.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Shape {
    pub rows: usize,
    pub cols: usize,
}

#[allow(clippy::len_without_is_empty, reason = "no matrix here is empty")]
impl Shape {
    /// The number of entries.
    #[inline]
    pub const fn len(self) -> usize {
        self.rows * self.cols
    }

    /// The length of the shorter side.
    #[inline]
    pub fn short(self) -> usize {
        self.rows.min(self.cols)
    }

    /// The length of the longer side.
    #[inline]
    pub fn long(self) -> usize {
        self.rows.max(self.cols)
    }
}

impl From<(usize, usize)> for Shape {
    fn from((rows, cols): (usize, usize)) -> Self {
        Self { rows, cols }
    }
}

impl From<Shape> for (usize, usize) {
    fn from(shape: Shape) -> Self {
        (shape.rows, shape.cols)
    }
}

impl std::fmt::Display for Shape {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} × {}", self.rows, self.cols)
    }
}
