//! NumPy's `.npz`: a zip archive of `.npy` files.

use std::fs::File;
use std::io::{BufReader, Read};
use std::mem::ManuallyDrop;
use std::path::Path;

use rankpath::app::error::{AppResult, Cause};
use rankpath::app::file::atomic;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use crate::data::array::npy::{self, Value};
use crate::data::array::{Array, SizeLimit, Stored, verify_checksum};

pub(in crate::data) struct Npz {
    archive: ZipArchive<BufReader<File>>,
    /// Arrays of which only one entry along the first axis is read, and its index.
    part: (&'static [&'static str], usize),
}

impl Npz {
    pub fn open(file: File) -> Cause<Self> {
        let archive = ZipArchive::new(BufReader::new(file));
        archive
            .map(|archive| Self { archive, part: (&[], 0) })
            .map_err(|error| format!("is a truncated or damaged .npz archive ({error})"))
    }

    pub fn names(&self) -> Vec<String> {
        self.archive
            .file_names()
            .flatten()
            .filter_map(|name| name.strip_suffix(".npy").map(String::from))
            .collect()
    }

    pub fn read(&mut self, name: &str, limit: SizeLimit) -> Cause<Stored> {
        match self.member(name, |input| npy::read(input, limit))? {
            Stored::Numbers(array) if self.part.0.contains(&name) => {
                array.part(self.part.1).map(Stored::Numbers).ok_or("lacks a point of the path".into())
            }
            whole => Ok(whole),
        }
    }

    /// From now on, these arrays give only their entry `index` along the first axis.
    pub fn keep_to(&mut self, names: &'static [&'static str], index: usize) {
        self.part = (names, index);
    }

    pub fn member<T>(&mut self, name: &str, read: impl FnOnce(&mut dyn Read) -> Cause<T>) -> Cause<T> {
        let mut member = self
            .archive
            .by_name(&format!("{name}.npy"))
            .map_err(|error| format!("cannot be read: {error}"))?;
        let value = read(&mut member)?;
        verify_checksum(&mut member)?;
        Ok(value)
    }
}

pub(crate) fn write_arrays(path: &Path, arrays: &[(&str, &Array)]) -> AppResult<()> {
    write(path, &arrays.iter().map(|&(name, array)| (name, Value::Numbers(array))).collect::<Vec<_>>())
}

pub(in crate::data) fn write(path: &Path, members: &[(&str, Value)]) -> AppResult<()> {
    atomic::write_with(path, |out| {
        // Dropped after an error, the writer would try to finish and print its own complaint.
        let mut archive = ManuallyDrop::new(ZipWriter::new(out));
        for (name, value) in members {
            let is_large = matches!(value, Value::Numbers(array) if array.values.len() > 1 << 28);
            let options = SimpleFileOptions::default()
                .compression_method(CompressionMethod::Stored)
                .large_file(is_large);
            archive.start_file(format!("{name}.npy"), options)?;
            npy::write(&mut *archive, value)?;
        }
        ManuallyDrop::into_inner(archive).finish()?;
        Ok(())
    })
}
