//! Runs the library with the interpreter released, and stops at Ctrl-C.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use rankpath::{Error, Settings};

const POLL: Duration = Duration::from_millis(50);

#[derive(FromPyObject)]
pub struct Run {
    tol: f64,
    max_iter: usize,
    /// The number of threads, or 0 for all cores.
    threads: usize,
    /// The usable memory in bytes. An allocation that failed would end the interpreter.
    memory: f64,
}

pub fn raised(error: Error) -> PyErr {
    match error {
        Error::Memory { .. } => PyMemoryError::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    }
}

impl Run {
    pub fn check_memory(&self, needed: f64) -> PyResult<()> {
        if needed <= self.memory {
            return Ok(());
        }
        let needed = needed / 1e9;
        let limit = self.memory / 1e9;
        Err(PyMemoryError::new_err(format!(
            "this needs about {needed:.1} GB of memory, and there are {limit:.1} GB"
        )))
    }

    /// Threads for one call. After a fork, those of a lasting pool would be gone.
    pub fn pool(&self) -> PyResult<rayon::ThreadPool> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads).build();
        pool.map_err(|error| PyRuntimeError::new_err(format!("threads cannot be started: {error}")))
    }

    /// Runs `work` on a new pool. On a signal this returns at once, and the work ends by itself at its next step.
    pub fn work<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&Settings) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let is_cancelled = Arc::new(AtomicBool::new(false));
        let watched = Arc::clone(&is_cancelled);
        let settings = Settings::default()
            .with_tol(self.tol)
            .with_max_iterations(self.max_iter)
            .with_memory_limit(self.memory)
            .with_cancel(move || watched.load(Ordering::Relaxed));
        let pool = self.pool()?;
        let (sender, receiver) = mpsc::channel();
        // After an interrupt, no one is listening.
        pool.spawn(move || _ = sender.send(catch_unwind(AssertUnwindSafe(|| work(&settings)))));
        let receiver = Mutex::new(receiver);
        loop {
            match py.detach(|| receiver.lock().map(|receiver| receiver.recv_timeout(POLL)).ok()) {
                Some(Ok(Ok(result))) => return result.map_err(raised),
                Some(Err(RecvTimeoutError::Timeout)) => {
                    py.check_signals().inspect_err(|_| is_cancelled.store(true, Ordering::Relaxed))?;
                }
                _ => return Err(PyRuntimeError::new_err("rankpath failed on this input, which is a bug")),
            }
        }
    }
}
