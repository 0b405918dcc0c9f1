//! The encodings that a file may have. A crate that knows all the others would add seconds to a first build.

/// Windows-1252 from 0x80 to 0x9f, where it differs from Latin-1.
const WINDOWS_1252: [char; 32] = [
    '€', '\u{81}', '‚', 'ƒ', '„', '…', '†', '‡', 'ˆ', '‰', 'Š', '‹', 'Œ', '\u{8d}', 'Ž', '\u{8f}', '\u{90}', '‘', '’',
    '“', '”', '•', '–', '—', '˜', '™', 'š', '›', 'œ', '\u{9d}', 'ž', 'Ÿ',
];

pub(super) fn from_windows_1252(bytes: &[u8]) -> String {
    let decoded = |&byte: &u8| WINDOWS_1252.get(usize::from(byte.wrapping_sub(0x80))).copied().unwrap_or(byte.into());
    bytes.iter().map(decoded).collect()
}

/// An encoding that a file declares or shows.
#[derive(Clone, Copy)]
pub(super) enum Unicode {
    Utf8,
    Utf16Le,
    Utf16Be,
}

impl Unicode {
    /// The encoding, if the bytes tell it, and the bytes after any byte-order mark.
    pub(super) fn detect(bytes: &[u8]) -> Option<(Self, &[u8])> {
        // UTF-16 without a mark shows in the zero bytes of its ASCII characters.
        let units = bytes[..bytes.len().min(400)].as_chunks::<2>().0;
        let mostly_zero =
            |at: usize| 2 * units.iter().filter(|unit| unit[at] == 0 && unit[1 - at] != 0).count() > units.len();
        match bytes {
            [0xef, 0xbb, 0xbf, rest @ ..] => Some((Self::Utf8, rest)),
            [0xff, 0xfe, rest @ ..] => Some((Self::Utf16Le, rest)),
            [0xfe, 0xff, rest @ ..] => Some((Self::Utf16Be, rest)),
            _ if mostly_zero(1) => Some((Self::Utf16Le, bytes)),
            _ if mostly_zero(0) => Some((Self::Utf16Be, bytes)),
            _ => None,
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Utf8 => "UTF-8",
            Self::Utf16Le => "UTF-16LE",
            Self::Utf16Be => "UTF-16BE",
        }
    }

    /// The text, or as an error the part of it before the first fault.
    pub(super) fn decode(self, bytes: &[u8]) -> Result<String, String> {
        match self {
            Self::Utf8 => str::from_utf8(bytes)
                .map(String::from)
                .map_err(|error| String::from_utf8_lossy(&bytes[..error.valid_up_to()]).into()),
            Self::Utf16Le => from_utf16(bytes, u16::from_le_bytes),
            Self::Utf16Be => from_utf16(bytes, u16::from_be_bytes),
        }
    }
}

fn from_utf16(bytes: &[u8], unit: impl Fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, odd_byte) = bytes.as_chunks::<2>();
    let mut text = String::with_capacity(pairs.len());
    for decoded in char::decode_utf16(pairs.iter().map(|&pair| unit(pair))) {
        let Ok(character) = decoded else { return Err(text) };
        text.push(character);
    }
    if odd_byte.is_empty() { Ok(text) } else { Err(text) }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rdrsom_core::linalg::random::seeded;

    use super::*;

    #[test]
    fn every_byte_of_windows_1252_is_read_as_encoding_rs_reads_it() {
        let bytes: Vec<u8> = (0..=255).collect();
        assert_eq!(from_windows_1252(&bytes), encoding_rs::WINDOWS_1252.decode(&bytes).0);
    }

    #[test]
    fn marked_text_and_its_faults_are_read_as_encoding_rs_reads_them() {
        // These make surrogates and sequences of several bytes, both whole and broken.
        const BYTES: [u8; 10] = [0, b'\n', b'a', b'a', b'1', 0xc3, 0xa9, 0xd8, 0xdc, 0x3d];
        let (mut random, mut outcomes) = (seeded(0), [0, 0]);
        for mark in [&[0xef, 0xbb, 0xbf][..], &[0xff, 0xfe], &[0xfe, 0xff]] {
            for length in (0..9).cycle().take(2000) {
                let body = (0..length).map(|_| BYTES[random.random_range(0..BYTES.len())]);
                let bytes: Vec<u8> = mark.iter().copied().chain(body).collect();
                let (theirs, their_encoding, has_fault) = encoding_rs::UTF_8.decode(&bytes);
                let valid = theirs.split('\u{fffd}').next().unwrap().to_string();
                let (encoding, body) = Unicode::detect(&bytes).unwrap();
                assert_eq!(encoding.name(), their_encoding.name());
                assert_eq!(encoding.decode(body), if has_fault { Err(valid) } else { Ok(valid) }, "{bytes:?}");
                outcomes[usize::from(has_fault)] += 1;
            }
        }
        assert!(outcomes.iter().all(|&count| count > 1000), "{outcomes:?}");
    }
}
