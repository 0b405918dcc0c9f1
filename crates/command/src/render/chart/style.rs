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

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Dash {
    /// The lengths of a dash and of a gap.
    pub(super) pixels: Option<[i32; 2]>,
    pub(super) tikz: &'static str,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Marker {
    /// Around its centre, in pixels.
    pub(super) corners: &'static [(i32, i32)],
    pub(super) tikz: &'static str,
}

/// There are 5 dashes and 7 markers, so that 35 series have each a pair of their own.
const DASHES: [Dash; 5] = [
    Dash {
        pixels: None,
        tikz: "solid",
    },
    Dash {
        pixels: Some([7, 3]),
        tikz: "densely dashed",
    },
    Dash {
        pixels: Some([2, 2]),
        tikz: "densely dotted",
    },
    Dash {
        pixels: Some([13, 3]),
        tikz: "dashdotted",
    },
    Dash {
        pixels: Some([4, 5]),
        tikz: "dashed",
    },
];
#[rustfmt::skip]
const MARKERS: [Marker; 7] = [
    Marker { tikz: "*", corners: &[(-4, -2), (-2, -4), (2, -4), (4, -2), (4, 2), (2, 4), (-2, 4), (-4, 2)] },
    Marker { tikz: "square*", corners: &[(-4, -4), (4, -4), (4, 4), (-4, 4)] },
    Marker { tikz: "triangle*", corners: &[(0, -5), (5, 4), (-5, 4)] },
    Marker { tikz: "diamond*", corners: &[(0, -6), (4, 0), (0, 6), (-4, 0)] },
    Marker { tikz: "x", corners: &[(-5, -5), (0, -2), (5, -5), (2, 0), (5, 5), (0, 2), (-5, 5), (-2, 0)] },
    Marker { tikz: "+", corners: &[(0, -7), (1, -1), (7, 0), (1, 1), (0, 7), (-1, 1), (-7, 0), (-1, -1)] },
    Marker { tikz: "pentagon*", corners: &[(0, -5), (5, -1), (3, 4), (-3, 4), (-5, -1)] },
];
/// These look the same in every chart.
const USUAL: [&str; 5] = ["rdrsom", "tr", "cg", "bfgs", "bb"];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Style {
    pub(super) colour: [u8; 3],
    pub(super) dash: Dash,
    pub(super) marker: Marker,
}

/// The style of each of these series.
pub(super) fn of(names: &[&str]) -> Vec<Style> {
    let first_free = if names.iter().any(|name| USUAL.contains(name)) {
        USUAL.len()
    } else {
        0
    };
    let mut free = first_free..;
    let style = |name: &&str| {
        let number = USUAL
            .iter()
            .position(|usual| usual == name)
            .or_else(|| free.next())
            .unwrap_or(0);
        Style {
            colour: PALETTE[number % PALETTE.len()],
            dash: DASHES[number % DASHES.len()],
            marker: MARKERS[number % MARKERS.len()],
        }
    };
    names.iter().map(style).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn twenty_series_differ_without_their_colours() {
        let names: Vec<&str> = "a b tr c d rdrsom e f g h i j k l m n o p bb q"
            .split(' ')
            .collect();
        let styles = of(&names)
            .into_iter()
            .map(|style| (style.dash, style.marker));
        assert_eq!(crate::grouping::distinct(styles).len(), 20);
    }
}
