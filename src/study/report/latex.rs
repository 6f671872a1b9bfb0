//! Tables for booktabs and plots for pgfplots. They need no other package, and compile with pdflatex.

use super::chart::{Axis, Chart, Point, Series, Style};
use super::tables::Table;
use itertools::Itertools;
use unicode_normalization::UnicodeNormalization;

const MATHS: &str = "≥ geq ≤ leq ≠ neq ÷ div ◇ diamond ◊ diamond ✧ star ¬ lnot ∧ land ∨ lor ⇒ Rightarrow \
    ⇔ Leftrightarrow ∃ exists ∀ forall ⊤ top ⊥ bot ↑ uparrow ⟨ langle ⟩ rangle \u{3008} langle \u{3009} rangle \
    α alpha β beta γ gamma δ delta ε varepsilon ζ zeta η eta θ theta ι iota κ kappa λ lambda μ mu ν nu ξ xi \
    π pi ρ rho σ sigma τ tau υ upsilon φ varphi χ chi ψ psi ω omega Γ Gamma Δ Delta Θ Theta Λ Lambda \
    Π Pi Σ Sigma Φ Phi Ψ Psi Ω Omega";
/// The combining marks that LaTeX sets in any font encoding.
const ACCENTS: &str = "\u{300}\u{301}\u{302}\u{303}\u{307}\u{308}\u{30a}\u{30c}\u{327}";
const ACCENT_COMMANDS: &str = "`'^~.\"rvc";

fn escaped(text: &str) -> String {
    text.chars().map(letter).collect()
}

/// A character that pdflatex has no glyph for is given by its code.
fn letter(letter: char) -> String {
    let command = match letter {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => return format!("\\{letter}"),
        '[' | ']' | '*' => return format!("{{{letter}}}"),
        '–' => return "--".into(),
        '□' => return r"{\setlength{\fboxsep}{0.45ex}\raisebox{0.55ex}{\fbox{}}}".into(),
        '\\' => "textbackslash",
        '~' => "textasciitilde",
        '^' => "textasciicircum",
        '<' => "textless",
        '>' => "textgreater",
        '|' => "textbar",
        'ß' => "ss",
        'ø' => "o",
        'ł' => "l",
        _ if letter.is_control() => return " ".into(),
        _ if letter.is_ascii() => return letter.into(),
        _ => {
            return symbol(letter)
                .or_else(|| accented(letter))
                .unwrap_or(format!(r"{{\small U+{:04X}}}", u32::from(letter)));
        }
    };
    format!("\\{command}{{}}")
}

fn symbol(letter: char) -> Option<String> {
    let (_, command) = MATHS.split(' ').tuples().find(|(sign, _)| sign.starts_with(letter))?;
    Some(format!("$\\{command}$"))
}

fn accented(letter: char) -> Option<String> {
    let (base, mark) = letter.nfd().collect_tuple()?;
    let (_, command) =
        ACCENTS.chars().zip(ACCENT_COMMANDS.chars()).find(|accent| accent.0 == mark)?;
    base.is_ascii_alphabetic().then(|| format!("\\{command}{{{base}}}"))
}

/// A count that no page is wide enough for is cut to its first digits.
fn cell(text: &str) -> String {
    const MOST_DIGITS: usize = 30;
    match text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()) {
        ..=MOST_DIGITS => escaped(text),
        digits => format!(
            r"${}.{}\ldots\times 10^{{{}}}${}",
            &text[..1],
            &text[1..4],
            digits - 1,
            escaped(&text[digits..])
        ),
    }
}

/// What the constant columns hold is given in a comment, for the caption.
pub(super) fn table(table: &Table, warnings: &[String]) -> String {
    let mut comments = vec![r"Needs \usepackage{booktabs}.".to_owned(), escaped(table.legend)];
    let mut kept = Vec::new();
    for (column, heading) in table.headings.iter().enumerate() {
        match table.rows.iter().map(|row| &*row.cells[column].text).all_equal_value() {
            Ok("") => {}
            Ok(text) if (1..table.figures_from).contains(&column) => {
                comments.push(format!("In every row, {heading}: {}", escaped(text)));
            }
            _ => kept.push(column),
        }
    }
    comments.extend(warnings.iter().map(|warning| format!("Warning: {}", escaped(warning))));
    let line = |cell: &dyn Fn(usize) -> String| {
        kept.iter().map(|&column| cell(column)).join(" & ") + " \\\\\n"
    };
    format!(
        "{}\\begin{{tabular}}{{{}}}\n\\toprule\n{}\\midrule\n{}\\bottomrule\n\\end{{tabular}}\n",
        comments.iter().map(|comment| format!("% {comment}\n")).join(""),
        kept.iter().map(|&column| if column < table.figures_from { "l" } else { "r" }).join(""),
        line(&|column| escaped(&table.headings[column])),
        table.rows.iter().map(|row| line(&|column| cell(&row.cells[column].text))).join("")
    )
}

/// It has no title, since a paper gives it a caption.
pub(super) fn plot(chart: &Chart) -> String {
    let mut tex = String::from(
        "% Needs \\usepackage{pgfplots}. A cross is an unfinished run, and so a lower bound.\n\\begin{tikzpicture}\n",
    );
    for index in 0..chart.series.len() {
        tex += &format!(
            "\\definecolor{{ambit{index}}}{{HTML}}{{{}}}\n",
            Style::of(chart, index).colour
        );
    }
    let [across, up] =
        [0, 1].map(|side| axis_options(["x", "y"][side], &chart.axes[side], chart.extents()[side]));
    tex += &format!(
        "\\begin{{axis}}[{across},\n  {up},\n  grid=major, grid style={{black!10}}, legend cell align=left,\n  \
         legend style={{at={{(0.5,-0.2)}}, anchor=north, draw=none, font=\\small}}]\n"
    );
    if chart.is_scatter {
        let (least, most) = chart.extents()[0];
        tex += &format!(
            "\\addplot[black!40, forget plot] coordinates {{({least},{least}) ({most},{most})}};\n"
        );
    }
    let (left, right) = chart.extents()[0];
    for limit in &chart.limits {
        tex += &format!(
            "\\addplot[black!60, dotted, thick, forget plot] coordinates {{({left},{limit}) ({right},{limit})}}\n  \
             node[pos=0, below right, font=\\footnotesize] {{limit}};\n"
        );
    }
    for (index, series) in chart.series.iter().enumerate() {
        tex += &series_plots(chart, index, series);
    }
    tex + "\\end{axis}\n\\end{tikzpicture}\n"
}

fn axis_options(name: &str, axis: &Axis, (least, most): (f64, f64)) -> String {
    let label = format!("{name}label={{{}}}", escaped(&axis.title));
    // Whole decades keep the ticks to one format, and a count has no tick between two numbers.
    let low = least.log10().floor();
    let high = most.log10().ceil().max(low + 1.0);
    match axis.is_log {
        true => {
            let ticks = (low as i32..=high as i32).step_by((high - low) as usize / 8 + 1).join(",");
            format!(
                "{label}, {name}mode=log, {name}min=1e{low}, {name}max=1e{high}, {name}tickten={{{ticks}}}"
            )
        }
        false if !axis.names.is_empty() => {
            let (ticks, names) = (
                (0..axis.names.len()).join(","),
                axis.names.iter().map(|name| escaped(name)).join(","),
            );
            format!(
                "{label}, {name}tick={{{ticks}}}, {name}ticklabels={{{names}}}, typeset ticklabels with strut"
            )
        }
        false if most - least < 6.0 => format!("{label}, {name}tick distance=1"),
        false => label,
    }
}

fn series_plots(chart: &Chart, index: usize, series: &Series) -> String {
    let (mark, degrees) = match Style::of(chart, index) {
        Style { corners: 0, .. } => ("o", 0),
        Style { corners: 3, degrees, .. } => ("triangle", degrees),
        Style { corners: 4, degrees, .. } => ("square", degrees + 45),
        Style { degrees, .. } => ("pentagon", degrees),
    };
    let line = match (chart.is_scatter, series.is_baseline) {
        (true, _) => "only marks",
        (_, true) => "dashed",
        (_, false) => "solid",
    };
    let coordinates = |finished| {
        let point = |Point { x, y, .. }: &Point| {
            let [least, median, most] =
                [y.least, y.median, y.most].map(|value| chart.axes[1].clamp(value));
            format!(
                "  ({},{median}) += (0,{}) -= (0,{})\n",
                chart.axes[0].clamp(*x),
                most - median,
                median - least
            )
        };
        series.shown(finished).into_iter().map(point).join("")
    };
    let style = format!(
        "ambit{index}, thick, {line}, mark={mark}, mark size=2.5pt, mark options={{solid, rotate={degrees}}}"
    );
    let mut tex =
        format!("\\addlegendimage{{{style}}}\n\\addlegendentry{{{}}}\n", escaped(&series.label));
    let bars = "error bars/.cd, y dir=both, y explicit, error mark=none, error bar style=solid";
    let crosses = format!("ambit{index}, thick, only marks, mark=x, mark size=3pt");
    for (style, finished) in [(format!("{style}, {bars}"), true), (crosses, false)] {
        if !series.shown(finished).is_empty() {
            tex += &format!(
                "\\addplot[forget plot, {style}] coordinates {{\n{}}};\n",
                coordinates(finished)
            );
        }
    }
    tex
}
