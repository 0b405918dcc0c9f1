//! Users' text in messages.

/// A piece of the user's text as it appears in a message.
pub fn quoted(text: &str) -> String {
    let shown: String = text
        .trim()
        .chars()
        .take(40)
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect();
    format!(
        "\"{shown}{}\"",
        if text.trim().chars().nth(40).is_some() {
            "..."
        } else {
            ""
        }
    )
}
