//! Output files.

use std::io::Write;
use std::path::{Path, PathBuf};

use same_file::Handle;

use crate::input::Error;

/// A file that is written whole or not at all. Opening it early shows at once if it cannot be.
pub(crate) struct OutputFile<'a> {
    path: &'a Path,
    /// A device or a pipe is written to as it is, and not replaced.
    is_special: bool,
}

impl<'a> OutputFile<'a> {
    /// Refuses a file that is one of the `inputs`, where `-` is standard input.
    pub fn open(path: &'a Path, inputs: &[&Path]) -> Result<Self, Error> {
        let file = Self { path, is_special: path.exists() && !path.is_file() };
        if file.is_standard_output() {
            return Ok(Self { is_special: true, ..file });
        } else if path.is_dir() {
            return Err(file.error("it is a folder"));
        }
        if file.is_special {
            return Ok(file);
        }
        if inputs.iter().any(|input| file.is_same_as(input)) {
            return Err(file.error("it is an input, which would be lost"));
        }
        // The draft is made again when it is needed, so a process that is killed leaves none behind.
        file.draft()?;
        Ok(file)
    }

    pub fn is_standard_output(&self) -> bool {
        self.path == Path::new("-")
    }

    fn is_same_as(&self, input: &Path) -> bool {
        let input = if input == Path::new("-") {
            Handle::stdin()
        } else if input.is_file() {
            Handle::from_path(input)
        } else {
            return false;
        };
        input.is_ok_and(|input| Handle::from_path(self.path).is_ok_and(|output| output == input))
    }

    /// Refuses two outputs of which one would replace the other.
    pub fn keep_apart(first: Option<&Self>, second: Option<&Self>) -> Result<(), Error> {
        match first.zip(second) {
            Some((first, second))
                if (!first.is_special || first.is_standard_output()) && first.target() == second.target() =>
            {
                Err(second.error("it is named for two outputs"))
            }
            _ => Ok(()),
        }
    }

    /// A symbolic link stays, and its target is replaced.
    fn target(&self) -> PathBuf {
        let in_real_folder = || Some(folder_of(self.path).canonicalize().ok()?.join(self.path.file_name()?));
        self.path.canonicalize().ok().or_else(in_real_folder).unwrap_or_else(|| self.path.into())
    }

    fn draft(&self) -> Result<tempfile::NamedTempFile, Error> {
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        builder.tempfile_in(folder_of(&self.target())).map_err(|cause| self.error(cause.kind()))
    }

    fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::in_file(&self.path.display().to_string(), format!("cannot write the file: {cause}"))
    }

    pub fn write(self, contents: &str) -> Result<(), Error> {
        if self.is_standard_output() {
            let mut out = std::io::stdout();
            return match out.write_all(contents.as_bytes()).and_then(|()| out.flush()) {
                Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => Err(self.error(cause)),
                _ => Ok(()),
            };
        } else if self.is_special {
            return std::fs::write(self.path, contents).map_err(|cause| self.error(cause));
        }
        let mut draft = self.draft()?;
        draft.write_all(contents.as_bytes()).map_err(|cause| self.error(cause))?;
        draft.persist(self.target()).map(drop).map_err(|cause| self.error(cause.error))
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
