//! The headline chart: mlcc's speed over each Haskell twin's, as bars from 1 on a logarithmic axis.

const WIDTH: f64 = 720.0;
/// The ends of the axis.
const LEFT: f64 = 150.0;
const RIGHT: f64 = WIDTH - 50.0;
/// Where the first program's row starts.
const TOP: f64 = 68.0;
const ROW: f64 = 32.0;
const BAR: f64 = 12.0;
/// The picture has no background, so each colour stands out from both white and black.
const INK: &str = "#777f88";
const TWINS: [(&str, &str); 2] = [("general twin", "#3b82d6"), ("typed twin", "#d9730d")];

/// The programs, each with mlcc's speed over the general twin's and over the typed twin's.
#[derive(Default)]
pub struct Chart(Vec<(&'static str, [f64; 2])>);

impl Chart {
    pub fn add(&mut self, program: &'static str, ratios: [f64; 2]) {
        self.0.push((program, ratios));
    }

    /// The stretch of 1, 2, 5, 10 and so on that holds 1 and every ratio, with room for a label.
    fn ticks(&self) -> Vec<f64> {
        let ratios = || self.0.iter().flat_map(|(_, ratios)| *ratios);
        let (least, most) = (ratios().fold(1.0, f64::min), ratios().fold(1.0, f64::max));
        let decade = |power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power));
        let all: Vec<f64> = (-3..6).flat_map(decade).collect();
        let first = all.iter().rposition(|&tick| tick <= least / 1.25);
        let last = all.iter().position(|&tick| tick >= most);
        all[first.unwrap_or(0)..=last.unwrap_or(all.len() - 1)].to_vec()
    }

    pub fn svg(&self) -> String {
        let ticks = self.ticks();
        let (low, high) = (ticks[0], ticks[ticks.len() - 1]);
        let x = |ratio: f64| LEFT + (RIGHT - LEFT) * (ratio / low).ln() / (high / low).ln();
        let bottom = TOP + ROW * self.0.len() as f64;
        let title = "mlcc's speed ÷ that of the same term in Haskell (GHC -O2)";
        let mut parts = vec![text(LEFT, 22.0, "start", 15, title)];
        for ((name, colour), left) in TWINS.into_iter().zip([LEFT, LEFT + 130.0]) {
            parts.push(bar(left, left + BAR, 39.0, colour));
            parts.push(text(left + BAR + 6.0, 49.0, "start", 13, name));
        }
        for &tick in &ticks {
            let opacity = if tick == 1.0 { 1.0 } else { 0.2 };
            parts.push(format!(
                r#"<path d="M{:.1} {}V{bottom}" stroke="{INK}" stroke-opacity="{opacity}"/>"#,
                x(tick),
                TOP - 6.0
            ));
            parts.push(text(
                x(tick),
                bottom + 16.0,
                "middle",
                12,
                &format!("{tick}×"),
            ));
        }
        for (row, (program, ratios)) in self.0.iter().enumerate() {
            let top = TOP + ROW * row as f64;
            parts.push(text(LEFT - 14.0, top + BAR + 5.0, "end", 13, program));
            for (twin, &ratio) in ratios.iter().enumerate() {
                let top = top + (BAR + 1.0) * twin as f64;
                let (anchor, gap) = if ratio < 1.0 {
                    ("end", -4.0)
                } else {
                    ("start", 4.0)
                };
                let label = format!("{ratio:.*}", if ratio < 1.0 { 2 } else { 1 });
                parts.push(bar(x(1.0), x(ratio), top, TWINS[twin].1));
                parts.push(text(x(ratio) + gap, top + BAR - 2.0, anchor, 11, &label));
            }
        }
        let note = "Logarithmic scale. To the right of 1×, mlcc is the faster.";
        parts.push(text(
            (LEFT + RIGHT) / 2.0,
            bottom + 38.0,
            "middle",
            12,
            note,
        ));
        let height = bottom + 50.0;
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" \
             viewBox=\"0 0 {WIDTH} {height}\" font-family=\"sans-serif\" fill=\"{INK}\">\n\
             <title>{title}</title>\n{}\n</svg>\n",
            parts.join("\n")
        )
    }
}

fn text(x: f64, y: f64, anchor: &str, size: u32, words: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y}" text-anchor="{anchor}" font-size="{size}">{words}</text>"#)
}

fn bar(from: f64, to: f64, top: f64, colour: &str) -> String {
    let (left, width) = (from.min(to), (to - from).abs());
    format!(r#"<rect x="{left:.1}" y="{top}" width="{width:.1}" height="{BAR}" fill="{colour}"/>"#)
}
