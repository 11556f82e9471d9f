//! The ratios as a bar chart.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

const ROW: i32 = 26;
const LABELS: i32 = 310;
const BARS: f64 = 440.0;

pub fn draw(path: &str, ratios: &[(String, f64)]) -> Result<(), Box<dyn std::error::Error>> {
    let bottom = 44 + ROW * ratios.len() as i32;
    let page = SVGBackend::new(path, (820, bottom as u32 + 34)).into_drawing_area();
    let largest = ratios.iter().map(|ratio| ratio.1).fold(1.0, f64::max);
    let across = |ratio: f64| LABELS + (BARS * ratio / largest) as i32;
    let write = |text: &str, at, size, anchor| {
        page.draw_text(text, &TextStyle::from(("sans-serif", size)).pos(Pos::new(anchor, VPos::Center)), at)
    };
    page.fill(&WHITE)?;
    write(
        "Times faster than the fastest setting of hypre or PETSc, on one thread",
        (410, 20),
        20,
        HPos::Center,
    )?;
    for (row, (name, ratio)) in (0..).zip(ratios) {
        let y = 44 + ROW * row + ROW / 2;
        write(name, (LABELS - 8, y), 16, HPos::Right)?;
        page.draw(&Rectangle::new(
            [(LABELS, y - 9), (across(*ratio), y + 9)],
            RGBColor(31, 119, 180).filled(),
        ))?;
        write(&format!("{ratio:.1}"), (across(*ratio) + 6, y), 16, HPos::Left)?;
    }
    page.draw(&PathElement::new([(across(1.0), 42), (across(1.0), bottom + 4)], BLACK))?;
    write("the peer", (across(1.0), bottom + 16), 16, HPos::Center)?;
    Ok(page.present()?)
}
