//! Running the programs as a user does, and making problems.

pub mod general;
pub mod picture;
pub mod planted;
pub mod planted_structured;
pub mod planted_wider;
pub mod seeds;
pub mod statement;
pub mod structured;

use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};
use rankpath::{DMatrix, Loss, Problem};
use serde_json::Value;

/// An empty folder to run commands in. Commands are split at spaces.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// Starts with a copy of one folder of tests/data.
    pub fn with(data: &str) -> Self {
        let folder = Self::new();
        for entry in Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(data).read_dir().unwrap() {
            let entry = entry.unwrap();
            std::fs::copy(entry.path(), folder.path(entry.file_name())).unwrap();
        }
        folder
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    pub fn read_json(&self, name: &str) -> Value {
        serde_json::from_str(&self.text(name)).unwrap()
    }

    /// One array of f64 in a .npz file. The Python tests check that NumPy reads such files.
    pub fn array(&self, file: &str, name: &str) -> Vec<f64> {
        let mut archive = zip::ZipArchive::new(std::fs::File::open(self.path(file)).unwrap()).unwrap();
        let mut bytes = Vec::new();
        archive.by_name(&format!("{name}.npy")).unwrap().read_to_end(&mut bytes).unwrap();
        let (header, values) = bytes[10..].split_at(u16::from_le_bytes([bytes[8], bytes[9]]).into());
        assert!(header.starts_with(b"{'descr': '<f8', 'fortran_order': False"), "{name} in {file}");
        values.as_chunks().0.iter().map(|&value| f64::from_le_bytes(value)).collect()
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_rankpath"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command
    }

    /// Standard output and standard error of a command that must exit with `status`.
    pub fn run(&self, arguments: &str, status: i32) -> (String, String) {
        let Output { status: found, stdout, stderr } = self.command(arguments).output().unwrap();
        let stdout = String::from_utf8(stdout).unwrap();
        let stderr = String::from_utf8(stderr).unwrap();
        assert_eq!(found.code(), Some(status), "rankpath {arguments}\n{stdout}\n{stderr}");
        (stdout, stderr)
    }

    pub fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{arguments} --json"), 0).0).unwrap()
    }

    /// The command must exit with `status` and say each of `words` on standard error.
    pub fn says(&self, arguments: &str, status: i32, words: &[&str]) {
        let stderr = self.run(arguments, status).1;
        words
            .iter()
            .for_each(|word| assert!(stderr.contains(word), "rankpath {arguments}: no {word:?} in {stderr}"));
    }
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

pub fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!(
        (found - expected).abs() <= relative * expected.abs(),
        "{found} is not {expected} to {relative:e}"
    );
}

/// Data with its model.
#[derive(Clone, Debug)]
pub struct Case {
    pub x: Vec<DMatrix<f64>>,
    pub y: Vec<f64>,
    pub loss: Loss,
    pub intercept: bool,
}

impl Case {
    /// A noisy rank-2 signal with random shape, size, design, loss and units.
    pub fn random(seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let (p, q) = [(2, 2), (5, 5), (3, 7), (8, 4), (2, 11), (6, 1)][rng.random_range(0..6)];
        let n = [4, 15, 40, 120][rng.random_range(0..4)];
        let x_unit = 10_f64.powi(rng.random_range(-6..=6));
        let y_unit = 10_f64.powi(rng.random_range(-6..=6));
        let kappa = [None, None, Some(2.0), Some(0.2)][rng.random_range(0..4)];
        let intercept = rng.random_bool(0.3);
        let decay = [1.0_f64, 0.6][rng.random_range(0..2)];
        let mut normal = || -> f64 { StandardNormal.sample(&mut rng) };
        let truth = DMatrix::from_fn(p, 2, |_, _| normal()) * DMatrix::from_fn(2, q, |_, _| normal());
        let x: Vec<_> =
            (0..n).map(|_| DMatrix::from_fn(p, q, |i, j| normal() * decay.powi((i + j) as i32))).collect();
        let y = x.iter().map(|x| y_unit * (x.dot(&truth) + 0.3 * normal() / normal().abs().sqrt())).collect();
        let loss = kappa.map_or(Loss::LeastSquares, |kappa| Loss::Huber { kappa: kappa * y_unit });
        Self { x: x.into_iter().map(|x| x * x_unit).collect(), y, loss, intercept }
    }

    /// Every entry of B is observed once, so the solution thresholds the singular values of `truth`.
    pub fn observing(truth: &DMatrix<f64>) -> Self {
        let (p, q) = truth.shape();
        let x = (0..p * q).map(|k| DMatrix::from_fn(p, q, |i, j| f64::from(i + j * p == k))).collect();
        Self { x, y: truth.as_slice().to_vec(), loss: Loss::LeastSquares, intercept: false }
    }

    pub fn diagonal(values: &[f64]) -> Self {
        Self::observing(&DMatrix::from_fn(
            values.len(),
            values.len(),
            |i, j| if i == j { values[i] } else { 0.0 },
        ))
    }

    pub fn problem(&self) -> Problem {
        Problem::new(&self.x, &self.y)
            .unwrap()
            .with_loss(self.loss)
            .unwrap()
            .with_intercept(self.intercept)
            .unwrap()
    }

    pub fn loss_of(&self, residual: f64) -> f64 {
        match self.loss {
            Loss::Huber { kappa } if residual.abs() > kappa => kappa * residual.abs() - kappa * kappa / 2.0,
            _ => residual * residual / 2.0,
        }
    }
}
