//! How series are told apart: by colour, dash and marker, so that a print in grey will do.

/// Okabe and Ito's palette, which colour-blind readers can tell apart.
pub(in crate::render) const PALETTE: [[u8; 3]; 8] = [
    [213, 94, 0],
    [0, 114, 178],
    [0, 158, 115],
    [204, 121, 167],
    [230, 159, 0],
    [86, 180, 233],
    [0, 0, 0],
    [130, 130, 130],
];

/// For SVG and for TikZ. There are 5 dashes and 7 markers, so that 35 series have each a pair of their own.
const DASHES: [[&str; 2]; 5] = [
    ["none", "solid"],
    ["7 3", "densely dashed"],
    ["2 2", "densely dotted"],
    ["8 2 2 2", "dashdotted"],
    ["4 5", "dashed"],
];
const MARKERS: [[&str; 2]; 7] = [
    ["m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0", "*"],
    ["m-3-3h6v6h-6z", "square*"],
    ["m0-4l4 7h-8z", "triangle*"],
    ["m0-4.5l3.5 4.5-3.5 4.5-3.5-4.5z", "diamond*"],
    ["m-3.5-3.5l7 7m0-7l-7 7", "x"],
    ["m-4.5 0h9m-4.5-4.5v9", "+"],
    ["m0-4l4 3-1.5 4.5h-5l-1.5-4.5z", "pentagon*"],
];
/// These look the same in every chart.
const USUAL: [&str; 5] = ["rdrsom", "tr", "cg", "bfgs", "bb"];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Style {
    pub(super) colour: [u8; 3],
    pub(super) dash: [&'static str; 2],
    pub(super) marker: [&'static str; 2],
}

pub(super) fn of(index: usize, names: &[&str]) -> Style {
    let first_free = if names.iter().any(|name| USUAL.contains(name)) { USUAL.len() } else { 0 };
    let further = first_free + names[..index].iter().filter(|name| !USUAL.contains(name)).count();
    let number = USUAL.iter().position(|&name| name == names[index]).unwrap_or(further);
    Style {
        colour: PALETTE[number % PALETTE.len()],
        dash: DASHES[number % DASHES.len()],
        marker: MARKERS[number % MARKERS.len()],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn twenty_series_differ_without_their_colours() {
        let names: Vec<&str> = "a b tr c d rdrsom e f g h i j k l m n o p bb q".split(' ').collect();
        let styles = (0..names.len()).map(|index| of(index, &names)).map(|style| (style.dash, style.marker));
        assert_eq!(crate::grouping::distinct(styles).len(), 20);
    }
}
