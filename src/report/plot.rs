//! One panel of a figure, drawn by `plotters`.

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

/// `plotters` rounds to whole units, so it draws this many times larger than the panel is shown.
pub const ZOOM: u32 = 3;
const TEXT: u32 = 11 * ZOOM;

/// Okabe and Ito's colours, which the colour-blind tell apart. Neighbours differ in lightness, for print.
/// The last five are one hue from dark to light, for heights.
const COLOURS: [RGBColor; 14] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x1a, 0x1a, 0x1a),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0xf0, 0xe4, 0x42),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0x8c, 0x8c, 0x8c),
    RGBColor(0x08, 0x30, 0x6b),
    RGBColor(0x21, 0x71, 0xb5),
    RGBColor(0x6b, 0xae, 0xd6),
    RGBColor(0xb7, 0xd4, 0xea),
    RGBColor(0xe8, 0xf1, 0xfa),
];
const DASHES: [&str; 9] = ["", "20 9", "5 8", "26 7 5 7", "11 7", "", "30 12", "5 6 5 16", "9 9"];

/// A colour, and for lines a dash pattern, so that no difference rests on colour alone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ink(pub usize);

impl Ink {
    pub const FIRST: Self = Self(0);
    pub const SECOND: Self = Self(1);
    pub const DARK: Self = Self(2);
    pub const GREY: Self = Self(8);
    pub const TONES: [Self; 5] = [Self(9), Self(10), Self(11), Self(12), Self(13)];
    /// Fills before the colours repeat.
    pub const COUNT: usize = 8;

    /// For the line of this index. Yellow is too faint for one.
    pub fn of_line(index: usize) -> Self {
        Self([0, 1, 2, 3, 4, 6, 7][index % 7])
    }

    /// For the fill of this index. Black comes last, since lines are drawn over fills.
    pub fn of_fill(index: usize) -> Self {
        Self([0, 1, 3, 4, 5, 6, 7, 2][index % Self::COUNT])
    }

    pub fn hex(self) -> String {
        let RGBColor(red, green, blue) = COLOURS[self.0];
        format!("#{red:02X}{green:02X}{blue:02X}")
    }

    pub fn dashes(self) -> &'static str {
        DASHES.get(self.0).unwrap_or(&"")
    }
}

pub type Points = Vec<(f64, f64)>;

#[derive(Clone, Debug)]
pub enum Mark {
    /// Broken where a value is not finite.
    Line(Ink, Points),
    /// Thin and solid, for noisy series.
    Trace(Ink, Points),
    Dots(Ink, Points),
    /// Each x with its lower and upper end.
    Band(Ink, Vec<[f64; 3]>),
    /// Left, right, bottom and top of each.
    Bars(Ink, Vec<[f64; 4]>),
    /// A grey stretch from bottom to top.
    Shade(f64, f64),
    Vertical(Ink, f64),
    Horizontal(Ink, f64),
}

#[derive(Clone, Debug, Default)]
pub struct Panel {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    /// In place of round numbers.
    pub x_ticks: Vec<(f64, String)>,
    pub marks: Vec<Mark>,
}

impl Mark {
    /// What the axes must cover; NaN where a mark asks nothing of one.
    fn extent(&self) -> Points {
        match self {
            Self::Line(_, points) | Self::Trace(_, points) | Self::Dots(_, points) => points.clone(),
            Self::Band(_, band) => band.iter().flat_map(|&[x, low, high]| [(x, low), (x, high)]).collect(),
            Self::Bars(_, bars) => {
                bars.iter().flat_map(|&[left, right, bottom, top]| [(left, bottom), (right, top)]).collect()
            }
            &Self::Shade(from, to) => vec![(from, f64::NAN), (to, f64::NAN)],
            &Self::Vertical(_, x) => vec![(x, f64::NAN)],
            &Self::Horizontal(_, y) => vec![(f64::NAN, y)],
        }
    }
}

/// A linear axis with given ticks.
#[derive(Clone)]
struct Axis {
    low: f64,
    high: f64,
    ticks: Vec<(f64, String)>,
}

impl Ranged for Axis {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, limit: (i32, i32)) -> i32 {
        RangedCoordf64::from(self.range()).map(value, limit)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        self.ticks.iter().map(|tick| tick.0).filter(|_| !hint.weight().allow_light_points()).collect()
    }

    fn range(&self) -> std::ops::Range<f64> {
        self.low..self.high
    }
}

impl Axis {
    fn covering(values: impl Iterator<Item = f64>, margin: f64, most_ticks: usize) -> Self {
        let (low, high) = values
            .filter(|value| value.abs() < 1e150)
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
        let (low, high) = if low <= high { (low, high) } else { (0.0, 1.0) };
        // Rounding noise is drawn as the flat line that it is.
        let is_flat = high - low <= 1e-9 * high.abs().max(1e-2);
        let room = if is_flat { 0.1 * high.abs().max(1.0) } else { margin * (high - low) };
        let (low, high) = (if low == 0.0 && !is_flat { 0.0 } else { low - room }, high + room);
        let decade = 10_f64.powf(((high - low) / most_ticks as f64).log10().floor());
        let count = |step: f64| (high / step).floor() - (low / step).ceil() + 1.0;
        let step = [1.0, 2.0, 5.0, 10.0]
            .map(|multiple| multiple * decade)
            .into_iter()
            .find(|&step| count(step) <= most_ticks as f64)
            .unwrap_or(10.0 * decade);
        let decimals = (-step.log10() - 1e-9).ceil().max(0.0) as usize;
        let label = |value: f64| match value {
            0.0 => "0".to_owned(),
            _ if decimals > 5 || step >= 1e5 => format!("{:e}", format!("{value:.6e}").parse().unwrap_or(value)),
            _ => format!("{value:.decimals$}"),
        };
        let values = (0..count(step) as usize).map(|index| ((low / step).ceil() + index as f64) * step);
        Self { low, high, ticks: values.map(|value| (value, label(value).replace('-', "−"))).collect() }
    }

    fn label(&self, value: f64) -> String {
        self.ticks.iter().find(|tick| tick.0 == value).map_or(String::new(), |tick| tick.1.clone())
    }

    fn widest_label(&self) -> u32 {
        self.ticks.iter().map(|tick| tick.1.chars().count() as u32).max().unwrap_or(0) * TEXT * 13 / 20
    }

    /// Drops each label that would touch the one before it.
    fn thinned(mut self, length: u32) -> Self {
        let (gap, mut last) =
            (f64::from(self.widest_label() + TEXT / 2) / f64::from(length) * (self.high - self.low), f64::NEG_INFINITY);
        self.ticks.retain(|&(at, _)| at - last >= gap && std::mem::replace(&mut last, at) < at);
        self
    }
}

/// At most `most` characters, and none that XML forbids.
pub fn shortened(text: &str, most: usize) -> String {
    let printable = text.chars().filter(|c| !c.is_control());
    if printable.clone().count() <= most {
        printable.collect()
    } else {
        printable.take(most - 1).chain(['…']).collect()
    }
}

impl Panel {
    pub fn new(title: impl Into<String>, x_label: &str, y_label: &str, marks: impl IntoIterator<Item = Mark>) -> Self {
        Self {
            title: title.into(),
            x_label: x_label.into(),
            y_label: y_label.into(),
            x_ticks: Vec::new(),
            marks: marks.into_iter().collect(),
        }
    }

    pub fn is_empty(&self) -> bool {
        !self.marks.iter().flat_map(Mark::extent).any(|(x, y)| x.is_finite() && y.is_finite())
    }

    /// The elements of a picture `ZOOM` times the given size, without the title.
    pub fn draw(&self, (width, height): (u32, u32)) -> String {
        let mut svg = String::new();
        // Drawing into a string cannot fail.
        drop(self.draw_on(&SVGBackend::with_string(&mut svg, (width * ZOOM, height * ZOOM)).into_drawing_area()));
        // An axis without a title still has an empty text.
        let elements = svg.split_once('>').map_or("", |(_, rest)| rest).split_inclusive("</text>");
        let shown = elements
            .map(|part| if part.ends_with(">\n\n</text>") { &part[..part.rfind("<text").unwrap_or(0)] } else { part });
        let inside = shown.collect::<String>().replace("</svg>", "").replace('\n', "").replace(" opacity=\"1\"", "");
        (0..COLOURS.len()).map(Ink).filter(|ink| !ink.dashes().is_empty()).fold(inside, |svg, ink| {
            let stroke = format!("stroke=\"{}\" stroke-width=\"5\"", ink.hex());
            svg.replace(&stroke, &format!("{stroke} stroke-dasharray=\"{}\"", ink.dashes()))
        })
    }

    fn draw_on(
        &self,
        area: &DrawingArea<SVGBackend, plotters::coord::Shift>,
    ) -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
        let (extent, (width, height)): (Points, _) =
            (self.marks.iter().flat_map(Mark::extent).collect(), area.dim_in_pixel());
        let y = Axis::covering(extent.iter().map(|point| point.1), 0.05, 5);
        let mut x = Axis::covering(
            extent.iter().map(|point| point.0),
            if self.x_ticks.is_empty() { 0.01 } else { 0.04 },
            (width / 55 / ZOOM) as usize + 1,
        );
        if !self.x_ticks.is_empty() {
            x.ticks = self.x_ticks.iter().map(|(at, label)| (*at, shortened(label, 12))).collect();
        }
        let for_label = |label: &str| if label.is_empty() { 0 } else { TEXT * 3 / 2 };
        let (left, right) = (y.widest_label() + TEXT + for_label(&self.y_label), x.widest_label() / 2 + TEXT / 2);
        let x = x.thinned(width.saturating_sub(left + right).max(1));
        let mut chart = ChartBuilder::on(area)
            .margin_top(TEXT * 2 / 3)
            .margin_right(right)
            .margin_bottom(TEXT / 4)
            .margin_left(TEXT / 4)
            .x_label_area_size(TEXT * 7 / 4 + for_label(&self.x_label))
            .y_label_area_size(left)
            .build_cartesian_2d(x.clone(), y.clone())?;
        chart
            .configure_mesh()
            .disable_x_mesh()
            .bold_line_style(RGBColor(0xe3, 0xe3, 0xe3).stroke_width(2))
            .axis_style(RGBColor(0x77, 0x77, 0x77).stroke_width(2))
            .set_all_tick_mark_size(TEXT / 4)
            .label_style(("sans-serif", TEXT * 124 / 100).into_font().color(&RGBColor(0x33, 0x33, 0x33)))
            .x_label_formatter(&|value| x.label(*value))
            .y_label_formatter(&|value| y.label(*value))
            .x_desc(shortened(&self.x_label, (width * 3 / 2 / TEXT) as usize - 6))
            .y_desc(shortened(&self.y_label, (height * 3 / 2 / TEXT) as usize - 2))
            .draw()?;
        let is_finite = |point: &(f64, f64)| point.0.is_finite() && point.1.is_finite();
        for mark in &self.marks {
            let stroke = |ink: &Ink| COLOURS[ink.0].stroke_width(if matches!(mark, Mark::Trace(..)) { 2 } else { 5 });
            match mark {
                Mark::Line(ink, points) | Mark::Trace(ink, points) => chart.draw_series(
                    points.split(|point| !is_finite(point)).map(|run| PathElement::new(run, stroke(ink))),
                )?,
                Mark::Dots(ink, points) => chart.draw_series(
                    points.iter().copied().filter(is_finite).map(|at| Circle::new(at, 8, COLOURS[ink.0].filled())),
                )?,
                Mark::Band(ink, band) => {
                    chart.draw_series(band.split(|point| !point.iter().all(|value| value.is_finite())).map(|run| {
                        let outline: Points = run
                            .iter()
                            .map(|&[x, low, _]| (x, low))
                            .chain(run.iter().rev().map(|&[x, _, high]| (x, high)))
                            .collect();
                        Polygon::new(outline, COLOURS[ink.0].mix(0.25))
                    }))?
                }
                Mark::Bars(ink, bars) => {
                    let visible =
                        bars.iter().filter(|[_, _, bottom, top]| (top - bottom).abs() > 2e-3 * (y.high - y.low));
                    chart.draw_series(visible.map(|&[left, right, bottom, top]| {
                        Rectangle::new([(left, bottom), (right, top)], COLOURS[ink.0].filled())
                    }))?
                }
                &Mark::Shade(from, to) => {
                    chart.draw_series([Rectangle::new([(from, y.low), (to, y.high)], BLACK.mix(0.12).filled())])?
                }
                Mark::Vertical(ink, at) => chart.draw_series(
                    at.is_finite().then(|| PathElement::new([(*at, y.low), (*at, y.high)], stroke(ink))),
                )?,
                Mark::Horizontal(ink, at) => chart.draw_series(
                    at.is_finite().then(|| PathElement::new([(x.low, *at), (x.high, *at)], stroke(ink))),
                )?,
            };
        }
        area.present()
    }
}
