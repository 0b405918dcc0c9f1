//! Writes that leave either the whole new file or none of it, whatever happens meanwhile.

use std::io::Write;
use std::path::Path;

use tempfile::NamedTempFile;

use crate::{Error, Result};

/// A temporary file beside `path` that holds `content`.
pub(crate) fn stage(path: &Path, content: &[u8]) -> std::io::Result<NamedTempFile> {
    let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Unlike a default temporary file, this one gets the usual permissions.
    let create = |path: &Path| std::fs::File::create_new(path);
    let mut file = tempfile::Builder::new().prefix(".partial-").make_in(folder, create)?;
    file.as_file_mut().write_all(content)?;
    file.as_file().sync_all()?;
    Ok(file)
}

/// Creates or replaces a file.
pub(crate) fn write_atomically(path: &Path, content: impl AsRef<[u8]>) -> Result<()> {
    // A rename would replace a link, a device or a pipe with a plain file.
    if path.symlink_metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return std::fs::write(path, content).map_err(Error::io(path));
    }
    stage(path, content.as_ref()).and_then(|file| Ok(file.persist(path).map(drop)?)).map_err(Error::io(path))
}

/// Creates a file unless it exists, and says whether it did.
pub(crate) fn create_atomically(path: &Path, content: impl AsRef<[u8]>) -> Result<bool> {
    match stage(path, content.as_ref()).and_then(|file| Ok(file.persist_noclobber(path)?)) {
        Err(error) if error.kind() == std::io::ErrorKind::AlreadyExists => Ok(false),
        outcome => outcome.map(|_| true).map_err(Error::io(path)),
    }
}
