//! Output files.

use std::io::Write;
use std::path::Path;

use crate::input::Error;

/// A file that is written whole or not at all. Opening it early shows at once if it cannot be.
pub(crate) struct OutputFile<'a> {
    path: &'a Path,
    /// There is none for a device or a pipe, which must not be replaced.
    draft: Option<tempfile::NamedTempFile>,
}

impl<'a> OutputFile<'a> {
    pub fn open(path: &'a Path) -> Result<Self, Error> {
        let file = Self { path, draft: None };
        if path.is_dir() {
            return Err(file.error("it is a folder"));
        }
        if path.exists() && !path.is_file() {
            return Ok(file);
        }
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let target = file.target();
        let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let draft = builder.tempfile_in(folder).map_err(|cause| file.error(cause.kind()))?;
        Ok(Self { draft: Some(draft), ..file })
    }

    /// A symbolic link stays, and its target is replaced.
    fn target(&self) -> std::path::PathBuf {
        self.path.canonicalize().unwrap_or_else(|_| self.path.into())
    }

    fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::in_file(&self.path.display().to_string(), format!("cannot write the file: {cause}"))
    }

    pub fn write(mut self, contents: &str) -> Result<(), Error> {
        let written = match self.draft.take() {
            None => std::fs::write(self.path, contents),
            Some(mut draft) => {
                draft.write_all(contents.as_bytes()).and_then(|()| Ok(draft.persist(self.target()).map(drop)?))
            }
        };
        written.map_err(|cause| self.error(cause))
    }
}
