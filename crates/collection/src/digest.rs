//! A quick 64-bit hash that tells instances, starts and commands apart. It is the same in every release and on every
//! platform, and gives no protection against forgery.

/// Sixteen hexadecimal digits, after a letter so that no spreadsheet takes them for a number.
pub fn digest(words: impl IntoIterator<Item = u64>) -> String {
    let mix = |state: u64, word: u64| {
        let product = u128::from(state ^ word) * 0x9e37_79b9_7f4a_7c15;
        ((product >> 64) as u64 ^ product as u64).wrapping_add(1)
    };
    format!(
        "h{:016x}",
        words.into_iter().fold(0x243f_6a88_85a3_08d3, mix)
    )
}

pub fn digest_of_bytes(bytes: &[u8]) -> String {
    digest(bytes.iter().map(|&byte| byte.into()))
}
