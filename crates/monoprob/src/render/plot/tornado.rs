//! A tornado chart: for each parameter, bars from the nominal value to those at its two ends.

use super::Drawing;
use super::axes::Axis;
use super::colours::{BLUE, ORANGE, RED};
use crate::render::answers::plus_minus;
use crate::render::{markup, put, shortened};
use crate::{Effect, Real, Sensitivity};

/// The most parameters that get a row.
const ROWS: usize = 20;
const ROW: f64 = 24.0;
const BAR: f64 = 16.0;
const TOP: f64 = 84.0;
/// The names end at the first, and the bars lie between the others.
const NAMES: f64 = 206.0;
const LEFT: f64 = 214.0;
const RIGHT: f64 = 664.0;
const NAME_LENGTH: usize = 18;
const TITLE_LENGTH: usize = 78;
/// The axis takes in the threshold and the range if they lie within so many of its lengths.
const STRETCH: f64 = 4.0;
const MARGIN: f64 = 0.03;
const GREY: &str = "#bbb";

struct Chart<'a> {
    answer: &'a Sensitivity,
    axis: Axis<'a>,
    svg: String,
}

/// There is none without a finite value, or without a parameter that moves it.
pub fn tornado(answer: &Sensitivity, title: &str) -> Option<Drawing> {
    let mut ranking = answer.ranking();
    ranking.retain(|(_, effect)| answer.swing(effect) > 0.0);
    let left_out = ranking.len().saturating_sub(ROWS);
    ranking.truncate(ROWS);
    if ranking.is_empty() || !answer.value.to_f64().is_finite() {
        return None;
    }

    let mut chart = Chart {
        answer,
        axis: axis(answer, &ranking)?,
        svg: String::new(),
    };
    let bottom = TOP + ROW * (ranking.len() + 1) as f64;
    chart.headings(title);
    chart.ticks(bottom);
    chart.range();
    for (row, (name, effect)) in (1..).zip(&ranking) {
        chart.row(TOP + ROW * f64::from(row), name, effect);
    }
    chart.lines(bottom);
    chart.legend(bottom + 34.0, left_out);
    Some(Drawing {
        elements: chart.svg,
        height: bottom + 60.0,
    })
}

/// The values at a parameter's ends. Until they are computed, those of the tangent stand in.
fn ends(answer: &Sensitivity, effect: &Effect) -> [f64; 2] {
    let slope = effect.derivative.as_ref().map_or(0.0, Real::to_f64);
    let by_tangent =
        |end: &Real| answer.value.to_f64() + slope * (end.to_f64() - effect.nominal.to_f64());
    [
        (&effect.at_low, &effect.low),
        (&effect.at_high, &effect.high),
    ]
    .map(|(value, end)| value.as_ref().map_or_else(|| by_tangent(end), Real::to_f64))
}

fn axis<'a>(answer: &Sensitivity, ranking: &[(&str, &Effect)]) -> Option<Axis<'a>> {
    let mut values = vec![answer.value.to_f64()];
    values.extend(ranking.iter().flat_map(|(_, effect)| ends(answer, effect)));
    let core = Axis::spanning("value", values.iter().copied())?;

    let threshold = answer
        .requirement
        .iter()
        .map(|requirement| &requirement.threshold);
    let further = answer.range.iter().chain(threshold).map(Real::to_f64);
    values.extend(further.filter(|&value| (-STRETCH..=1.0 + STRETCH).contains(&core.share(value))));
    let mut axis = Axis::spanning("value", values.into_iter())?;
    axis.widen(MARGIN);
    Some(axis)
}

impl Chart<'_> {
    /// What lies beyond the axis is put at its end.
    fn across(&self, value: f64) -> f64 {
        LEFT + self.axis.share(value).clamp(0.0, 1.0) * (RIGHT - LEFT)
    }

    fn text(&mut self, [x, y]: [f64; 2], attributes: &str, text: &str) {
        put!(
            self.svg,
            r#"<text x="{x:.1}" y="{y:.1}" {attributes}>{}</text>"#,
            markup(text)
        );
    }

    fn bar(&mut self, ends: [f64; 2], [y, height]: [f64; 2], paint: &str, tip: &str) {
        let [from, to] = ends.map(|value| self.across(value));
        if from.is_nan() || to.is_nan() {
            return;
        }
        put!(
            self.svg,
            r#"<rect x="{:.1}" y="{y:.1}" width="{:.1}" height="{height}" {paint}><title>{}</title></rect>"#,
            from.min(to),
            (to - from).abs().max(0.5),
            markup(tip)
        );
    }

    fn headings(&mut self, title: &str) {
        self.text(
            [16.0, 24.0],
            r#"font-size="15" font-weight="bold""#,
            &shortened(title, TITLE_LENGTH),
        );
        let subtitle = match self.answer.around {
            Some(share) => format!("The value with one constant off by {}", plus_minus(share)),
            None => "The value with one constant at the ends of its range".to_owned(),
        };
        self.text([16.0, 42.0], r##"fill="#555""##, &subtitle);
    }

    fn ticks(&mut self, bottom: f64) {
        /// Labels with more characters than this would touch, so every other one is left out.
        const CROWDED: usize = 9;
        let ticks = self.axis.ticks();
        let is_crowded = ticks.iter().any(|(_, label)| label.len() > CROWDED);
        for (index, (value, label)) in ticks.into_iter().enumerate() {
            let x = self.across(value);
            put!(
                self.svg,
                r##"<path d="M{x:.1} {TOP}V{}" stroke="#e3e3e3"/>"##,
                bottom + 4.0
            );
            if !is_crowded || index % 2 == 0 {
                self.text([x, bottom + 18.0], r#"text-anchor="middle""#, &label);
            }
        }
        put!(
            self.svg,
            r##"<path d="M{LEFT} {bottom}H{RIGHT}" stroke="#333"/>"##
        );
    }

    fn range(&mut self) {
        let y = TOP + (ROW - BAR) / 2.0;
        self.text(
            [NAMES, y + 12.0],
            r#"text-anchor="end" font-style="italic""#,
            "all at once",
        );
        let range = self.answer.range.each_ref().map(Real::to_f64);
        let tip = format!("range: {}", self.answer.shown_range());
        self.bar(range, [y, BAR], &format!(r#"fill="{GREY}""#), &tip);

        // An end beyond the axis is written into the bar.
        let [low, high] = self.answer.shown_ends();
        if !self.axis.shows(range[0]) {
            self.text([LEFT + 3.0, y + 12.0], "", &format!("← {low}"));
        }
        if !self.axis.shows(range[1]) {
            self.text(
                [RIGHT - 3.0, y + 12.0],
                r#"text-anchor="end""#,
                &format!("{high} →"),
            );
        }
    }

    fn row(&mut self, top: f64, name: &str, effect: &Effect) {
        let y = top + (ROW - BAR) / 2.0;
        let label = format!(
            "{} = {}",
            shortened(name, NAME_LENGTH),
            effect.shown(&effect.nominal)
        );
        self.text([NAMES, y + 12.0], r#"text-anchor="end""#, &label);

        // Two bars on one side share the height.
        let nominal = self.answer.value.to_f64();
        let [at_low, at_high] = ends(self.answer, effect);
        let overlap = (at_low - nominal) * (at_high - nominal) > 0.0;
        let height = if overlap { BAR / 2.0 } else { BAR };
        let bars = [
            (&effect.low, &effect.at_low, at_low, BLUE, y),
            (
                &effect.high,
                &effect.at_high,
                at_high,
                ORANGE,
                y + BAR - height,
            ),
        ];
        for (end, proven, value, colour, y) in bars {
            let (words, opacity) = match proven {
                Some(value) => (self.answer.shown(value), 1.0),
                None => (
                    format!("about {}, by the tangent", self.answer.shown(&value.into())),
                    0.4,
                ),
            };
            let tip = format!("{name} = {} gives {words}", effect.shown(end));
            let paint = format!(r#"fill="{colour}" fill-opacity="{opacity}""#);
            self.bar([nominal, value], [y, height], &paint, &tip);
        }
    }

    /// The nominal value, and the threshold. One that is far away gets an arrow at the edge.
    fn lines(&mut self, bottom: f64) {
        let x = self.across(self.answer.value.to_f64());
        put!(
            self.svg,
            r##"<path d="M{x:.1} {}V{bottom}" stroke="#111"/>"##,
            TOP - 4.0
        );
        self.caption(x, TOP - 8.0, "#111", &self.answer.shown_value());

        let Some(requirement) = &self.answer.requirement else {
            return;
        };
        let threshold = requirement.threshold.to_f64();
        let x = self.across(threshold);
        let mut label = format!("bound {:.12}", requirement.threshold);
        if self.axis.shows(threshold) {
            put!(
                self.svg,
                r#"<path class="threshold" d="M{x:.1} {}V{bottom}" stroke="{RED}" stroke-width="2" stroke-dasharray="6 3"/>"#,
                TOP - 18.0
            );
        } else if threshold < self.axis.low {
            label = format!("← {label}");
        } else {
            label += " →";
        }
        self.caption(x, TOP - 23.0, RED, &label);
    }

    /// A text above a line, which stays inside the picture.
    fn caption(&mut self, x: f64, y: f64, colour: &str, text: &str) {
        const ROOM: f64 = 30.0;
        let anchor = if x > RIGHT - ROOM { "end" } else { "middle" };
        let halo = r##"stroke="#fff" stroke-width="3" paint-order="stroke""##;
        self.text(
            [x, y],
            &format!(r#"text-anchor="{anchor}" fill="{colour}" {halo}"#),
            text,
        );
    }

    fn legend(&mut self, y: f64, left_out: usize) {
        let keys = [
            (BLUE, "at its low end"),
            (ORANGE, "at its high end"),
            (GREY, "proven range"),
        ];
        for (column, (colour, label)) in (0..).zip(keys) {
            let x = LEFT + 150.0 * f64::from(column);
            put!(
                self.svg,
                r#"<rect x="{x}" y="{y}" width="14" height="14" fill="{colour}"/>"#
            );
            self.text([x + 20.0, y + 11.5], "", label);
        }
        if left_out > 0 {
            let note = format!("and {left_out} with less effect");
            self.text([16.0, y + 11.5], r##"fill="#555""##, &note);
        }
    }
}
