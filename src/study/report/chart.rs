//! One plot, drawn as SVG with its legend below.

use super::groups::Spread;
use crate::base::error::{Error, Result};
use plotters::prelude::*;

const WIDTH: u32 = 520;
const PLOT_HEIGHT: u32 = 340;
const LEGEND_LINE: u32 = 19;
/// More points than this in a series would only make the file large.
const MOST_POINTS: usize = 400;
/// Told apart with any kind of colour vision.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(60, 60, 60),
];

#[derive(Default)]
pub(super) struct Series {
    pub label: String,
    pub colour: usize,
    /// Drawn dashed, as the baseline of the series with its colour.
    pub is_baseline: bool,
    /// Sorted.
    pub points: Vec<(f64, Spread)>,
    pub unfinished: Vec<(f64, f64)>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scale {
    Linear,
    LogY,
    /// Both axes logarithmic, with the diagonal, and the points not joined.
    Scatter,
}

pub(super) struct Chart {
    pub section: &'static str,
    pub file_stem: String,
    pub title: String,
    pub axes: [&'static str; 2],
    pub scale: Scale,
    pub series: Vec<Series>,
}

/// An axis works on logarithms where it is logarithmic, and has its ticks at whole numbers.
struct Axis {
    is_log: bool,
    least: f64,
    most: f64,
}

impl Axis {
    fn over(is_log: bool, values: impl Iterator<Item = f64>) -> Self {
        let mut axis = Self { is_log, least: f64::MAX, most: f64::MIN };
        for value in values {
            let place = axis.place(value);
            (axis.least, axis.most) = (axis.least.min(place.floor()), axis.most.max(place.ceil()));
        }
        Self { most: axis.most.max(axis.least + 1.0), ..axis }
    }

    fn place(&self, value: f64) -> f64 {
        if self.is_log { value.max(1e-5).log10() } else { value }
    }

    fn range(&self) -> std::ops::Range<f64> {
        let margin = (self.most - self.least) / 40.0;
        self.least - margin..self.most + margin
    }

    fn ticks(&self) -> usize {
        ((self.most - self.least) as usize + 2).min(12)
    }

    fn label(&self, place: f64) -> String {
        match place.round() {
            whole if (whole - place).abs() > 1e-6 => String::new(),
            whole if !self.is_log => format!("{}", whole + 0.0),
            whole if (-3.0..=4.0).contains(&whole) => {
                format!("{:.1$}", 10f64.powf(whole), (-whole).max(0.0) as usize)
            }
            whole => format!("1e{whole}"),
        }
    }
}

impl Chart {
    pub fn draw(&self) -> Result<String> {
        let mut svg = String::new();
        self.draw_into(&mut svg)
            .map_err(|cause| Error::new(format!("cannot draw {}: {cause}", self.file_stem)))?;
        Ok(svg)
    }

    fn axes(&self) -> [Axis; 2] {
        let corners = self.series.iter().flat_map(|series| {
            let finished = series.points.iter().flat_map(|&(x, y)| [(x, y.least), (x, y.most)]);
            finished.chain(series.unfinished.iter().copied())
        });
        let (xs, ys) = (corners.clone().map(|point| point.0), corners.map(|point| point.1));
        match self.scale {
            Scale::Linear => [Axis::over(false, xs), Axis::over(false, ys.chain([0.0]))],
            Scale::LogY => [Axis::over(false, xs), Axis::over(true, ys)],
            Scale::Scatter => [(); 2].map(|()| Axis::over(true, xs.clone().chain(ys.clone()))),
        }
    }

    fn draw_into(&self, svg: &mut String) -> std::result::Result<(), Box<dyn std::error::Error>> {
        let has_crosses = self.series.iter().any(|series| !series.unfinished.is_empty());
        let columns = if self.series.iter().all(|series| series.label.len() < 30) { 2 } else { 1 };
        let lines = (self.series.len() + usize::from(has_crosses)).div_ceil(columns) as u32;
        let page = SVGBackend::with_string(svg, (WIDTH, PLOT_HEIGHT + lines * LEGEND_LINE + 8))
            .into_drawing_area();
        page.fill(&WHITE)?;
        let ((top, legend), [x, y]) = (page.split_vertically(PLOT_HEIGHT), self.axes());
        let font = ("sans-serif", 17);
        let mut plot = ChartBuilder::on(&top)
            .caption(&self.title, ("sans-serif", 22))
            .margin(10)
            .x_label_area_size(42)
            .y_label_area_size(68)
            .build_cartesian_2d(x.range(), y.range())?;
        plot.configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .label_style(font)
            .x_desc(self.axes[0])
            .y_desc(self.axes[1])
            .x_labels(x.ticks())
            .y_labels(y.ticks())
            .x_label_formatter(&|&place| x.label(place))
            .y_label_formatter(&|&place| y.label(place))
            .draw()?;
        if self.scale == Scale::Scatter {
            plot.draw_series(LineSeries::new(
                [(x.least, y.least), (x.most, y.most)],
                BLACK.mix(0.4),
            ))?;
        }
        let entry = |index: usize| {
            (30 + (index % columns) as i32 * 245, 8 + (index / columns) as i32 * LEGEND_LINE as i32)
        };
        let caption = |text: &str, (left, middle): (i32, i32)| {
            legend.draw(&Text::new(text.to_owned(), (left + 32, middle - 6), font))
        };
        for (index, series) in self.series.iter().enumerate() {
            let colour = COLOURS[series.colour % COLOURS.len()];
            let (line, dot) = (
                colour.stroke_width(2),
                if series.is_baseline { colour.stroke_width(1) } else { colour.filled() },
            );
            let shown = thinned(&series.points);
            let medians = shown.iter().map(|point| (x.place(point.0), y.place(point.1.median)));
            match (self.scale, series.is_baseline) {
                (Scale::Scatter, _) => {}
                (_, true) => {
                    _ = plot.draw_series(DashedLineSeries::new(medians.clone(), 5, 4, line))?
                }
                (_, false) => _ = plot.draw_series(LineSeries::new(medians.clone(), line))?,
            }
            plot.draw_series(medians.map(|point| Circle::new(point, 3, dot)))?;
            let bars = shown.iter().filter(|point| point.1.least < point.1.most);
            plot.draw_series(bars.map(|&(at, spread)| {
                PathElement::new(
                    [spread.least, spread.most].map(|end| (x.place(at), y.place(end))),
                    colour,
                )
            }))?;
            plot.draw_series(
                thinned(&series.unfinished)
                    .iter()
                    .map(|&(at, reached)| Cross::new((x.place(at), y.place(reached)), 4, line)),
            )?;
            // A faint line shows whose the crosses are.
            if self.scale != Scale::Scatter {
                let last = series.points.last().map(|point| (point.0, point.1.median));
                let later = thinned(&series.unfinished)
                    .into_iter()
                    .filter(|cross| last.is_none_or(|last| cross.0 > last.0));
                let trail =
                    last.into_iter().chain(later).map(|(at, value)| (x.place(at), y.place(value)));
                plot.draw_series(LineSeries::new(trail, colour.mix(0.3)))?;
            }
            let (left, middle) = entry(index);
            let dashes: &[(i32, i32)] =
                if series.is_baseline { &[(0, 6), (20, 26)] } else { &[(0, 26)] };
            for (from, to) in dashes {
                legend
                    .draw(&PathElement::new([(left + from, middle), (left + to, middle)], line))?;
            }
            legend.draw(&Circle::new((left + 13, middle), 3, dot))?;
            caption(&series.label, (left, middle))?;
        }
        if has_crosses {
            let (left, middle) = entry(self.series.len());
            legend.draw(&Cross::new((left + 13, middle), 4, BLACK.stroke_width(2)))?;
            caption("unfinished: a lower bound", (left, middle))?;
        }
        Ok(page.present()?)
    }
}

/// Evenly spaced points, with the last one.
fn thinned<T: Copy>(points: &[T]) -> Vec<T> {
    let mut shown = Vec::from_iter(
        points.iter().rev().step_by(points.len().div_ceil(MOST_POINTS).max(1)).copied(),
    );
    shown.reverse();
    shown
}
