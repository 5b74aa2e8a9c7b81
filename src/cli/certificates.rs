//! The folder of `--certificates`.

use std::cell::OnceCell;
use std::collections::HashSet;
use std::fmt::Write;
use std::path::{Path, PathBuf};

use super::session::complain;
use crate::check::Outcome;
use crate::input::Error;
use crate::output::OutputFile;

/// File systems take 255 bytes at most.
const LONGEST_STEM: usize = 200;

pub(super) struct Certificates<'a> {
    /// For each question, by its position.
    paths: Vec<PathBuf>,
    inputs: &'a [&'a Path],
    /// Why the first file that could not be written could not.
    failure: OnceCell<Error>,
}

/// An id as part of a file's name. What could lead elsewhere, or is refused on some system, is written as in a URL.
fn stem(id: &str) -> String {
    let mut stem = String::new();
    for character in id.chars() {
        if stem.len() >= LONGEST_STEM {
            break;
        } else if character.is_control() || r#"/\:*?"<>|%"#.contains(character) {
            let _ = write!(stem, "%{:02X}", u32::from(character));
        } else {
            stem.push(character);
        }
    }
    stem
}

impl<'a> Certificates<'a> {
    /// Makes the folder, and shows at once if nothing can be written there, or if a file is one of the `others`.
    pub fn open<'i>(
        folder: &Path,
        ids: impl Iterator<Item = &'i str>,
        inputs: &'a [&'a Path],
        others: &[Option<&OutputFile<'_>>],
    ) -> Result<Self, Error> {
        if folder == Path::new("-") {
            return Err(Error::new("--certificates takes a folder, which standard output is not"));
        }
        std::fs::create_dir_all(folder).map_err(|cause| {
            Error::in_file(&folder.display().to_string(), format!("cannot make the folder: {}", cause.kind()))
        })?;
        let mut taken = HashSet::new();
        let path = |id: &str| {
            let names = (1..).map(|copy| if copy == 1 { stem(id) } else { format!("{}.{copy}", stem(id)) });
            let name = names.into_iter().find(|name| taken.insert(name.to_lowercase())).unwrap_or_default();
            folder.join(format!("{name}.smt2"))
        };
        let paths: Vec<PathBuf> = ids.map(path).collect();
        for path in &paths {
            let file = OutputFile::open(path, inputs)?;
            others.iter().try_for_each(|&other| OutputFile::keep_apart(other, Some(&file)))?;
        }
        Ok(Self { paths, inputs, failure: OnceCell::new() })
    }

    /// Writes the certificate of an outcome, if it has one, and returns its path.
    pub fn write(&self, position: usize, outcome: &Outcome<'_>) -> Option<Result<&Path, Error>> {
        let path = &self.paths[position];
        let Some(text) = outcome.certificate() else {
            if path.exists() {
                complain("warning", &format!("{} is from an earlier run, and is left as it is", path.display()));
            }
            return None;
        };
        let written = OutputFile::open(path, self.inputs).and_then(|file| file.write(&text));
        Some(written.map(|()| &**path).inspect_err(|error| _ = self.failure.set(error.clone())))
    }

    /// Fails if a file could not be written. That is told only now, so that no verdict is lost.
    pub fn close(&self) -> Result<(), Error> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }
}
