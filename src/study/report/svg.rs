//! A plot as SVG, with its legend below. Plotters lays out the axes. The points are written here, since
//! each needs a title for hovering.

use super::chart::{Axis, Chart, Point, Series, Style};
use super::tables::rounded;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::output::escape_markup;
use itertools::Itertools;
use plotters::prelude::*;
use std::ops::Range;

const WIDTH: u32 = 520;
const PLOT_HEIGHT: u32 = 340;
const LEGEND_LINE: usize = 19;
const RADIUS: f64 = 4.5;

type Pixel = (f64, f64);

/// An axis works on logarithms where it is logarithmic, and has its ticks at whole numbers.
struct Ruler<'a> {
    axis: &'a Axis,
    least: f64,
    most: f64,
}

impl<'a> Ruler<'a> {
    fn over(axis: &'a Axis, (least, most): (f64, f64)) -> Self {
        let ruler = Self { axis, least, most };
        let least = ruler.place(least).floor();
        Self { axis, least, most: ruler.place(most).ceil().max(least + least.abs().max(1e9) / 1e9) }
    }

    fn place(&self, value: f64) -> f64 {
        if self.axis.is_log { self.axis.clamp(value).log10() } else { value }
    }

    fn range(&self) -> Range<f64> {
        let margin = (self.most - self.least) / 25.0;
        self.least - margin..self.most + margin
    }

    fn ticks(&self) -> usize {
        (self.most - self.least + 2.0).min(12.0) as usize
    }

    fn label(&self, place: f64) -> String {
        let raised =
            |c: char| c.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize));
        match place.round() + 0.0 {
            whole if (whole - place).abs() > 1e-6 => String::new(),
            whole if !self.axis.names.is_empty() => {
                self.axis.names.get(whole as usize).cloned().unwrap_or_default()
            }
            whole if self.axis.is_log => {
                format!(
                    "10{}",
                    String::from_iter(whole.to_string().chars().map(|c| raised(c).unwrap_or('⁻')))
                )
            }
            whole => whole.to_string(),
        }
    }

    fn pixel(&self, value: f64, [start, end]: [i32; 2]) -> f64 {
        let share =
            (self.place(value) - self.range().start) / (self.range().end - self.range().start);
        f64::from(start) + share * f64::from(end - start)
    }
}

pub(super) fn draw(chart: &Chart) -> Result<String> {
    let [x, y] = [0, 1].map(|side| Ruler::over(&chart.axes[side], chart.extents()[side]));
    let (legend, lines) = legend(chart);
    let mut svg = String::new();
    let [across, up] = draw_axes(&mut svg, [&x, &y], lines).map_err(|cause| {
        Error::of(ErrorKind::Io, format!("cannot draw {}: {cause}", chart.file_stem))
    })?;
    svg.truncate(svg.rfind("</svg>").unwrap_or(svg.len()));
    svg += &text((290.0, 22.0), &chart.title, 52, r#"font-size="17" text-anchor="middle""#);
    let locate = |at: f64, value: f64| (x.pixel(at, across), y.pixel(value, up));
    if chart.is_scatter {
        let ends = [x.least, x.most].map(|power| locate(10f64.powf(power), 10f64.powf(power)));
        svg += &line(ends, r##"stroke="#999""##);
    }
    for &limit in &chart.limits {
        let height = y.pixel(limit, up);
        svg += &line(
            across.map(|end| (f64::from(end), height)),
            r##"stroke="#555" stroke-dasharray="2 3""##,
        );
        svg += &text(
            (f64::from(across[0]) + 6.0, height - 4.0),
            &format!("limit: {}", figure(limit)),
            30,
            r##"font-size="12" fill="#555""##,
        );
    }
    let spacing = if chart.is_scatter || !is_crowded(chart, locate) {
        0.0
    } else {
        (20.0 / chart.series.len() as f64).min(6.0)
    };
    for (index, series) in chart.series.iter().enumerate() {
        let style = Style::of(chart, index);
        let shift = spacing * (index as f64 - (chart.series.len() - 1) as f64 / 2.0);
        let shifted = |at, value| (locate(at, value).0 + shift, locate(at, value).1);
        svg += &in_style(&style, &shapes(chart, series, &style, shifted));
    }
    Ok(svg + &legend + "</svg>\n")
}

/// Gives the pixels at which each axis starts and ends.
fn draw_axes(
    svg: &mut String,
    [x, y]: [&Ruler; 2],
    legend_lines: usize,
) -> std::result::Result<[[i32; 2]; 2], Box<dyn std::error::Error>> {
    let height = PLOT_HEIGHT + (legend_lines * LEGEND_LINE) as u32 + 8;
    let page = SVGBackend::with_string(svg, (WIDTH, height)).into_drawing_area();
    page.fill(&WHITE)?;
    let top = page.split_vertically(PLOT_HEIGHT).0;
    let mut plot = ChartBuilder::on(&top)
        .margin(10)
        .margin_top(34)
        .x_label_area_size(42)
        .y_label_area_size(62)
        .build_cartesian_2d(x.range(), y.range())?;
    plot.configure_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.08))
        .label_style(("sans-serif", 17))
        .x_desc(x.axis.title.replace(char::is_control, " "))
        .y_desc(y.axis.title.replace(char::is_control, " "))
        .x_labels(x.ticks())
        .y_labels(y.ticks())
        .x_label_formatter(&|&place| x.label(place))
        .y_label_formatter(&|&place| y.label(place))
        .draw()?;
    let start = plot.backend_coord(&(x.range().start, y.range().start));
    let end = plot.backend_coord(&(x.range().end, y.range().end));
    page.present()?;
    Ok([[start.0, end.0], [start.1, end.1]])
}

/// Whether one series would hide a point of another. They are then moved a little apart.
fn is_crowded(chart: &Chart, locate: impl Fn(f64, f64) -> Pixel) -> bool {
    let pixels = |series: &Series| {
        let shown = [true, false].into_iter().flat_map(|finished| series.shown(finished));
        shown.map(|point| locate(point.x, point.y.median)).collect_vec()
    };
    let is_near = |(a, b): (&Pixel, &Pixel)| (a.0 - b.0).hypot(a.1 - b.1) < RADIUS;
    let all = chart.series.iter().map(pixels).collect_vec();
    all.iter()
        .array_combinations()
        .any(|[one, other]| one.iter().cartesian_product(other).any(is_near))
}

fn shapes(
    chart: &Chart,
    series: &Series,
    style: &Style,
    locate: impl Fn(f64, f64) -> Pixel,
) -> String {
    let (finished, unfinished) = (series.shown(true), series.shown(false));
    let middle = |point: &&Point| locate(point.x, point.y.median);
    let mut shapes = String::new();
    if !chart.is_scatter {
        shapes += &line(finished.iter().map(middle), dashes(series));
    }
    for point in finished.iter().chain(&unfinished) {
        let [across, up] = &chart.axes;
        let (x, y) = (figure(point.x), figure(point.y.median));
        let bound = if point.is_finished { "" } else { "\nunfinished, so a lower bound" };
        let title = format!("{}\n{}: {x}\n{}: {y}{bound}", point.run, across.title, up.title);
        let bar = [point.y.least, point.y.most].map(|end| locate(point.x, end));
        let mark =
            if point.is_finished { marker(middle(point), style) } else { cross(middle(point)) };
        let bar = if bar[0] == bar[1] { String::new() } else { line(bar, r#"stroke-width="1""#) };
        let title = title.lines().map(escape_markup).join("\n");
        shapes += &format!("<g pointer-events=\"all\"><title>{title}</title>{bar}{mark}</g>\n");
    }
    shapes
}

/// A count is given whole.
fn figure(value: f64) -> String {
    if value.fract() == 0.0 { value.to_string() } else { rounded(value) }
}

/// With how many lines it takes.
fn legend(chart: &Chart) -> (String, usize) {
    let is_short = |series: &Series| series.label.chars().count() < 29;
    let columns = if chart.series.iter().all(is_short) { 2 } else { 1 };
    let place = |index: usize| {
        (
            (20 + index % columns * 250) as f64,
            f64::from(PLOT_HEIGHT) + (8 + index / columns * LEGEND_LINE) as f64,
        )
    };
    let caption =
        |(x, y): Pixel, label: &str| text((x + 34.0, y + 5.0), label, 62, r#"font-size="13.5""#);
    let mut entries = Vec::new();
    for (index, series) in chart.series.iter().enumerate() {
        let ((x, y), style) = (place(index), Style::of(chart, index));
        let sample = line([(x, y), (x + 28.0, y)], dashes(series)) + &marker((x + 14.0, y), &style);
        entries.push(in_style(&style, &sample) + &caption((x, y), &series.label));
    }
    if chart.series.iter().flat_map(|series| &series.points).any(|point| !point.is_finished) {
        let (x, y) = place(entries.len());
        let sample =
            format!("<g stroke=\"black\" stroke-width=\"1.6\">{}</g>", cross((x + 14.0, y)));
        entries.push(sample + &caption((x, y), "unfinished: a lower bound"));
    }
    (entries.concat(), entries.len().div_ceil(columns))
}

fn in_style(style: &Style, shapes: &str) -> String {
    format!("<g stroke=\"#{}\" stroke-width=\"1.6\" fill=\"none\">\n{shapes}</g>\n", style.colour)
}

fn dashes(series: &Series) -> &'static str {
    if series.is_baseline { r#"stroke-dasharray="5 4""# } else { "" }
}

fn corners(pixels: impl IntoIterator<Item = Pixel>) -> String {
    pixels.into_iter().map(|(x, y)| format!("{x:.1},{y:.1}")).join(" ")
}

fn line(pixels: impl IntoIterator<Item = Pixel>, attributes: &str) -> String {
    format!("<polyline points=\"{}\" {attributes}/>", corners(pixels))
}

fn marker((x, y): Pixel, style: &Style) -> String {
    let corner = |index: u32| {
        let (sine, cosine) =
            f64::from(style.degrees + 360 * index / style.corners).to_radians().sin_cos();
        (x - 1.2 * RADIUS * sine, y - 1.2 * RADIUS * cosine)
    };
    match style.corners {
        0 => format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{RADIUS}\"/>"),
        count => format!("<polygon points=\"{}\"/>", corners((0..count).map(corner))),
    }
}

fn cross((x, y): Pixel) -> String {
    format!("<path d=\"M{:.1} {:.1}l8 8m0 -8l-8 8\"/>", x - 4.0, y - 4.0)
}

/// A text that is too long loses its middle, and shows whole on hovering.
fn text((x, y): Pixel, text: &str, longest: usize, attributes: &str) -> String {
    let letters = text.chars().collect_vec();
    let content = match letters.len().checked_sub(longest + 1) {
        None => escape_markup(text),
        Some(_) => {
            let short =
                [&letters[..longest / 2], &['…'], &letters[letters.len() - longest / 2..]].concat();
            format!(
                "<title>{}</title>{}",
                escape_markup(text),
                escape_markup(&String::from_iter(short))
            )
        }
    };
    format!("<text x=\"{x}\" y=\"{y}\" font-family=\"sans-serif\" {attributes}>{content}</text>\n")
}
