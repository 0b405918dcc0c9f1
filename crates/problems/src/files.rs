//! Writes that leave either the whole new file or none of it, whatever happens meanwhile. `tempfile` does the replacing;
//! alone it would also replace a link, a read-only file or `/dev/stdout`.

use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use rdrsom_core::{Error, Result};
use tempfile::NamedTempFile;

/// Begins the name of a file that is being written.
pub const PARTIAL: &str = ".partial-";

/// A temporary folder that only its owner may read, since it will hold the user's data.
pub fn private_folder(prefix: &str) -> Result<tempfile::TempDir> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    builder
        .prefix(prefix)
        .tempdir()
        .map_err(Error::io(&std::env::temp_dir()))
}

/// A temporary file beside `path` that holds `content`.
pub fn stage(path: &Path, content: &[u8]) -> std::io::Result<NamedTempFile> {
    let folder = path
        .parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    // Unlike a default temporary file, this one gets the usual permissions.
    let create = |path: &Path| std::fs::File::create_new(path);
    let mut file = tempfile::Builder::new()
        .prefix(PARTIAL)
        .make_in(folder, create)?;
    file.as_file_mut().write_all(content)?;
    file.as_file().sync_all()?;
    Ok(file)
}

/// The plain file that a path leads to through any links, which need not exist yet. None for a device, a pipe, or one of
/// the process's own streams, which a rename would replace or leave behind.
fn destination(path: &Path) -> std::io::Result<Option<PathBuf>> {
    const MOST_LINKS: usize = 40;
    let mut path = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        let folder = path
            .parent()
            .and_then(|folder| folder.canonicalize().ok())
            .unwrap_or_default();
        match path.symlink_metadata() {
            _ if folder.starts_with("/proc") || folder == Path::new("/dev/fd") => return Ok(None),
            Ok(found) if found.is_symlink() => path = folder.join(path.read_link()?),
            Ok(found) if !found.is_file() => return Ok(None),
            Ok(found) if found.permissions().readonly() => {
                return Err(std::io::Error::new(
                    ErrorKind::PermissionDenied,
                    "it is read-only",
                ));
            }
            _ => return Ok(Some(path)),
        }
    }
    Err(std::io::Error::other("its links lead in a circle"))
}

/// Fails where [`write_atomically`] would for want of permission or of a folder. It leaves nothing behind.
pub fn try_writing(path: &Path) -> std::io::Result<()> {
    destination(path)?.map_or(Ok(()), |file| stage(&file, b"").map(drop))
}

/// Creates or replaces a file, which keeps its permissions. A stream is added to.
pub fn write_atomically(path: &Path, content: impl AsRef<[u8]>) -> Result<()> {
    fn write(path: &Path, content: &[u8]) -> std::io::Result<()> {
        let Some(file) = destination(path)? else {
            return std::fs::File::options()
                .append(true)
                .open(path)?
                .write_all(content);
        };
        let staged = stage(&file, content)?;
        file.metadata().map_or(Ok(()), |old| {
            staged.as_file().set_permissions(old.permissions())
        })?;
        Ok(staged.persist(&file).map(drop)?)
    }
    write(path, content.as_ref()).map_err(Error::io(path))
}

/// Creates a file unless it exists, and says whether it did.
pub fn create_atomically(path: &Path, content: impl AsRef<[u8]>) -> Result<bool> {
    match stage(path, content.as_ref()).and_then(|file| Ok(file.persist_noclobber(path)?)) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(false),
        outcome => outcome.map(|_| true).map_err(Error::io(path)),
    }
}
