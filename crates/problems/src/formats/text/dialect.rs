//! What a user may say of how a file is written, where the file itself leaves that open.

/// How a text file is written. Whatever is `None` is found from the file, which is refused if that leaves a doubt.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Reading files")]
#[non_exhaustive]
pub struct Dialect {
    /// The files' encoding, such as windows-1252 [default: UTF-8, or what a byte-order mark says]
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,
    /// What separates a table's cells: one character, tab or space
    #[arg(long, value_name = "MARK", value_parser = Dialect::delimiter_named)]
    pub delimiter: Option<u8>,
    /// Whether a table's decimal mark is a comma, and not a point
    #[arg(long, value_name = "yes|no", value_parser = clap::builder::BoolishValueParser::new(), hide_possible_values = true)]
    pub decimal_comma: Option<bool>,
    /// Whether a table's first row names its columns
    #[arg(long, value_name = "yes|no", value_parser = clap::builder::BoolishValueParser::new(), hide_possible_values = true)]
    pub header: Option<bool>,
    /// Whether a table's lines that begin with #, % or // are comments
    #[arg(long, value_name = "yes|no", value_parser = clap::builder::BoolishValueParser::new(), hide_possible_values = true)]
    pub comments: Option<bool>,
}

impl Dialect {
    /// The delimiter that a user means by this text. A space stands for any run of white space.
    pub fn delimiter_named(name: &str) -> Result<u8, String> {
        match name.as_bytes() {
            b"tab" | b"\\t" => Ok(b'\t'),
            b"space" => Ok(b' '),
            &[mark] if !b"\"\r\n".contains(&mark) => Ok(mark),
            _ => Err(
                "a delimiter is one ASCII character other than a quote, or tab, or space".into(),
            ),
        }
    }
}
