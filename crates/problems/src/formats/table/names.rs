//! What the name of a column says: its words, its unit, and whether it is known to be of no use as an id or a value.

/// The usual names of the two ends of an edge or a range.
pub const ENDS: [&str; 2] = [
    "a from source src u i node1 nodea id1 ida v1 vertex1 fromnodeid sensor1 tx tag sender transmitter initiator origin",
    "b to target dst dest destination v j node2 nodeb id2 idb v2 vertex2 tonodeid sensor2 rx anchor beacon receiver responder",
];
/// Words that add nothing to a name such as `from_node_id` or `measured range`.
const FILLERS: &str = "id name node vertex edge addr address mac no num number idx index measured raw pos position coord in field";
const TIMES: &str = "time timestamp timestamps ts t unixts unixtime date datetime year month day epoch stamp frame tick ticks \
                     sec secs seconds millis ms ns utc created tof";
const COUNTERS: &str =
    "index idx row rowid rownum rownames rowname no nr seq sequence sample unnamed key edgeid";
const SIGNALS: &str = "rssi rss rsl snr dbm db signal power rxpower fppower lqi quality channel los nlos status temperature";
/// These often come numbered, one for each antenna or path.
const STRENGTHS: &str =
    "rssi rss rsl snr amp ampl amplitude fpamp fpampl noise pwr power strength cir";
const ANGLES: &str = "lat latitude latitud lon long lng longitude longitud latdeg londeg deg degree degrees breitengrad längengrad";
/// Units of length, in metres.
const UNITS: [(&str, f64); 10] = [
    ("m meter meters metre metres", 1.0),
    ("mm millimeter millimeters millimetre millimetres", 1e-3),
    ("cm centimeter centimeters centimetre centimetres", 1e-2),
    ("dm", 0.1),
    ("km kilometer kilometers kilometre kilometres", 1e3),
    ("ft foot feet", 0.3048),
    ("in inch inches", 0.0254),
    ("yd yard yards", 0.9144),
    ("nm", 1e-9),
    ("å angstrom angstroms", 1e-10),
];

fn is_among(word: &str, list: &str) -> bool {
    list.split_whitespace().any(|listed| listed == word)
}

/// A name's words in lower case, split at punctuation and at capitals.
pub fn words(name: &str) -> Vec<String> {
    let mut words = Vec::<String>::new();
    let mut last = ' ';
    for c in name.chars() {
        if c.is_alphanumeric() {
            if !last.is_alphanumeric() || (last.is_lowercase() && c.is_uppercase()) {
                words.push(String::new());
            }
            words
                .last_mut()
                .into_iter()
                .for_each(|word| word.extend(c.to_lowercase()));
        }
        last = c;
    }
    words
}

fn before_brackets(name: &str) -> &str {
    name.split(['(', '[']).next().unwrap_or_default()
}

/// A column's name without case, punctuation or anything in brackets.
pub fn plain_name(name: &str) -> String {
    words(before_brackets(name)).concat()
}

/// A unit of length that a header gives.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    pub symbol: &'static str,
    pub metres: f64,
}

fn unit_named(word: &str) -> Option<Unit> {
    let &(names, metres) = UNITS
        .iter()
        .find(|(names, _)| is_among(word.trim_end_matches(['2', '²']), names))?;
    Some(Unit {
        symbol: names.split(' ').next()?,
        metres,
    })
}

/// The unit that a name ends in, squared or not.
pub fn unit_of(name: &str) -> Option<Unit> {
    unit_named(words(name).iter().skip(1).rfind(|word| *word != "2")?)
}

/// Whether a name has something in brackets that is no unit of length.
pub fn has_unknown_unit(name: &str) -> bool {
    before_brackets(name).len() < name.len() && unit_of(name).is_none()
}

/// How well a column's name matches a list of names: 0 as it stands or without its unit, 1 without filler words too.
pub fn name_match(name: &str, names: &str) -> Option<u8> {
    let mut parts = words(before_brackets(name));
    let is_whole = is_among(&parts.concat(), names);
    while parts.len() > 1
        && parts.last().is_some_and(|last| {
            last == "2" && unit_of(name).is_some() || unit_named(last).is_some()
        })
    {
        parts.pop();
    }
    if is_whole || is_among(&parts.concat(), names) {
        return Some(0);
    }
    parts.retain(|word| !is_among(word, FILLERS));
    let stem = parts.concat();
    (is_among(&stem, names)
        || stem
            .strip_suffix("id")
            .is_some_and(|stem| stem.len() > 2 && is_among(stem, names)))
    .then_some(1)
}

pub fn is_named(name: &str, names: &str) -> bool {
    name_match(name, names) == Some(0)
}

/// How many of the lists of names in `known` the cells match.
pub fn known_names<'a>(cells: impl Iterator<Item = &'a str> + Clone, known: &[&str]) -> usize {
    // Every name has a letter, which spares a wide table of numbers the matching.
    let worded = cells
        .take(100)
        .filter(|cell| cell.chars().any(char::is_alphabetic));
    known
        .iter()
        .filter(|names| worded.clone().any(|cell| name_match(cell, names).is_some()))
        .count()
}

pub fn is_time(name: &str) -> bool {
    let parts = words(name);
    // A single letter or a unit counts only as the whole name.
    is_among(&plain_name(name), TIMES)
        || parts
            .iter()
            .any(|word| word.len() > 3 && (is_among(word, TIMES) || word.ends_with("time")))
}

/// Whether the name is that of a row's number.
pub fn is_counter(name: &str) -> bool {
    let parts = words(name);
    let is_numbered = parts.first().is_some_and(|first| is_among(first, COUNTERS))
        && parts[1..]
            .iter()
            .all(|word| is_among(word, "0 id no num number index"));
    is_numbered || is_among(&plain_name(name), COUNTERS)
}

/// Whether the name is that of a time, a row number, or a signal's strength or state.
pub fn is_bystander(name: &str) -> bool {
    is_time(name)
        || is_counter(name)
        || words(name).iter().any(|word| {
            is_among(word, SIGNALS) || is_among(word.trim_end_matches(char::is_numeric), STRENGTHS)
        })
}

pub fn is_angle(name: &str) -> bool {
    name.contains('°')
        || words(name).iter().any(|word| {
            is_among(word, ANGLES) || word.ends_with("latitude") || word.ends_with("longitude")
        })
}

/// Whether two names differ only as those of two ends do, such as `person1` and `person2`.
pub fn are_paired(first: &str, second: &str) -> bool {
    let first = plain_name(first);
    let second = plain_name(second);
    if [(&first, &second), (&second, &first)]
        .iter()
        .any(|(a, b)| a.starts_with("row") && b.starts_with("col"))
    {
        return true;
    }
    let marks = [
        ("1", "2"),
        ("0", "1"),
        ("a", "b"),
        ("i", "j"),
        ("from", "to"),
        ("source", "target"),
        ("src", "dst"),
    ];
    marks.iter().any(|(a, b)| {
        let stems = [
            first.strip_suffix(a).zip(second.strip_suffix(b)),
            first.strip_prefix(a).zip(second.strip_prefix(b)),
        ];
        stems
            .iter()
            .flatten()
            .any(|(one, other)| one == other && one.len() > 2)
    })
}

/// The name with words such as `range` and any unit taken off its ends, as in `dist_A1 (m)`.
pub fn without_words<'a>(name: &'a str, list: &str) -> &'a str {
    let is_extra = |word: &str| {
        is_among(&word.to_lowercase(), list)
            || is_among(&word.to_lowercase(), "to")
            || unit_named(word).is_some()
    };
    let mut rest = before_brackets(name).trim();
    loop {
        let head = rest
            .split_once(['_', ' ', '.', '-'])
            .filter(|(word, _)| is_extra(word))
            .map(|(_, tail)| tail);
        match rest
            .rsplit_once(['_', ' ', '.', '-'])
            .filter(|(_, word)| is_extra(word))
            .map(|(head, _)| head)
            .or(head)
        {
            Some(shorter) => rest = shorter,
            None => return rest,
        }
    }
}
