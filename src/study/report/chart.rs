//! One plot, before it is drawn in any format.

use super::groups::Spread;

/// More points than this in a series would only make a picture large.
const MOST_POINTS: usize = 400;

pub(super) struct Chart {
    pub section: &'static str,
    pub file_stem: String,
    pub title: String,
    pub axes: [Axis; 2],
    /// Its axes then have one range and a diagonal, and its points are not joined.
    pub is_scatter: bool,
    pub series: Vec<Series>,
    /// The limits that ended some of its runs, each drawn as a level line.
    pub limits: Vec<f64>,
}

pub(super) struct Axis {
    pub title: String,
    pub is_log: bool,
    /// If there are any, they stand for 0, 1 and so on.
    pub names: Vec<String>,
}

impl Axis {
    pub fn linear(title: impl Into<String>) -> Self {
        Self { title: title.into(), is_log: false, names: Vec::new() }
    }

    pub fn log(title: impl Into<String>) -> Self {
        Self { is_log: true, ..Self::linear(title) }
    }

    /// A logarithm has no place for 0.
    pub fn clamp(&self, value: f64) -> f64 {
        if self.is_log { value.max(1e-5) } else { value }
    }
}

pub(super) struct Series {
    pub label: String,
    /// It is dashed, as what its neighbour is compared with.
    pub is_baseline: bool,
    /// Its numbers among the settings and among the things compared, if both vary. Twins share a colour.
    pub twin: Option<(usize, usize)>,
    /// Sorted.
    pub points: Vec<Point>,
}

pub(super) struct Point {
    pub x: f64,
    pub y: Spread,
    /// If not, it is a lower bound.
    pub is_finished: bool,
    pub run: String,
}

impl Series {
    /// Evenly spaced points of one kind, with the last.
    pub fn shown(&self, finished: bool) -> Vec<&Point> {
        let all = self.points.iter().filter(|point| point.is_finished == finished);
        let stride = all.clone().count().div_ceil(MOST_POINTS).max(1);
        let mut shown = Vec::from_iter(all.rev().step_by(stride));
        shown.reverse();
        shown
    }
}

/// How a series is told from the others.
pub(super) struct Style {
    pub colour: &'static str,
    /// Of its marker, a hollow polygon; 0 for a circle.
    pub corners: u32,
    /// Anticlockwise, from a corner at the top.
    pub degrees: u32,
}

impl Style {
    /// Neighbours differ in both colour and marker, and no two of 64 are alike. But twins have one colour.
    pub fn of(chart: &Chart, series: usize) -> Self {
        // These are told apart with any kind of colour vision.
        const COLOURS: [&str; 8] =
            ["0072B2", "D55E00", "009E73", "CC79A7", "E69F00", "56B4E9", "3C3C3C", "882255"];
        const MARKERS: [(u32, u32); 8] =
            [(0, 0), (4, 45), (3, 0), (4, 0), (3, 180), (5, 0), (3, 90), (3, 270)];
        let (colour, marker) = chart.series[series].twin.unwrap_or((series, series));
        let (corners, degrees) = MARKERS[(marker + colour / 8) % 8];
        Self { colour: COLOURS[colour % 8], corners, degrees }
    }
}

impl Chart {
    /// The least and greatest value on each axis.
    pub fn extents(&self) -> [(f64, f64); 2] {
        let points = self.series.iter().flat_map(|series| &series.points);
        let (xs, ys) = (
            points.clone().map(|point| point.x),
            points
                .flat_map(|point| [point.y.least, point.y.most])
                .chain(self.limits.iter().copied()),
        );
        let widen = |(least, most): (f64, f64), value: f64| (least.min(value), most.max(value));
        let x = xs.map(|x| self.axes[0].clamp(x)).fold((f64::MAX, f64::MIN), widen);
        let y = ys.map(|y| self.axes[1].clamp(y)).fold((f64::MAX, f64::MIN), widen);
        match (self.is_scatter, self.axes[1].is_log) {
            (true, _) => [widen(widen(x, y.0), y.1); 2],
            (_, true) => [x, y],
            (_, false) => [x, widen(y, 0.0)],
        }
    }
}
