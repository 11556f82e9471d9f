//! Convergence curves as SVG: the residual against iterations, and against time.

use crate::printable;
use crate::run::Run;
use ilucg::{Error, Status};
use plotters::prelude::*;
use std::path::Path;

const COLORS: [RGBColor; 11] = [
    RGBColor(31, 119, 180),
    RGBColor(255, 127, 14),
    RGBColor(44, 160, 44),
    RGBColor(214, 39, 40),
    RGBColor(148, 103, 189),
    RGBColor(140, 86, 75),
    RGBColor(227, 119, 194),
    RGBColor(90, 90, 90),
    RGBColor(170, 170, 20),
    RGBColor(23, 190, 207),
    RGBColor(0, 0, 0),
];
const WIDTH: u32 = 1000;
const CHARTS: u32 = 460;
const LEGEND_ROW: u32 = 22;
/// Powers of ten between which residuals are drawn.
const DECADES: std::ops::RangeInclusive<f64> = -17.0..=4.0;

type Drawn = Result<(), Box<dyn std::error::Error>>;

/// The logarithm of the residual, against that of the iteration's number or of its time.
fn points(run: &Run, by_time: bool) -> Vec<(f64, f64)> {
    let point = |(iteration, &(seconds, residual)): (u32, &(f64, f64))| {
        let across = if by_time { 1e3 * seconds } else { iteration.into() };
        (across.max(1e-4).log10(), residual.log10().clamp(*DECADES.start(), *DECADES.end()))
    };
    (1..).zip(&run.curve).map(point).filter(|point| !point.1.is_nan()).collect()
}

fn draw_chart(area: &DrawingArea<SVGBackend, plotters::coord::Shift>, runs: &[&Run], by_time: bool) -> Drawn {
    let curves: Vec<_> = runs.iter().map(|run| points(run, by_time)).collect();
    let span = |part: fn(&(f64, f64)) -> f64| {
        let values = || curves.iter().flatten().map(part);
        let least = values().reduce(f64::min).unwrap_or(0.0).floor();
        least..values().fold(least + 1.0, f64::max).ceil()
    };
    let (across, up) = (span(|point| point.0), span(|point| point.1));
    let mut chart = ChartBuilder::on(area)
        .margin(14)
        .margin_right(28)
        .x_label_area_size(42)
        .y_label_area_size(68)
        .build_cartesian_2d(across.clone(), up.clone())?;
    let whole_only =
        |label: String, power: f64| if (power - power.round()).abs() < 1e-9 { label } else { String::new() };
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.1))
        .x_labels((across.end - across.start) as usize + 1)
        .y_labels((up.end - up.start).min(11.0) as usize + 1)
        .x_label_formatter(&|power| {
            whole_only(format!("{:.*}", (-power.round()).max(0.0) as usize, 10f64.powf(*power)), *power)
        })
        .y_label_formatter(&|power| whole_only(format!("1e{}", power.round() as i32), *power))
        .x_desc(if by_time { "milliseconds, set-up included" } else { "iterations" })
        .y_desc("relative residual")
        .label_style(("sans-serif", 16))
        .draw()?;
    for (curve, color) in curves.iter().zip(COLORS.iter().cycle()) {
        chart.draw_series(LineSeries::new(curve.iter().copied(), color.stroke_width(2)))?;
        chart.draw_series(curve.last().map(|end| Circle::new(*end, 4, color.filled())))?;
    }
    Ok(())
}

fn draw_page(svg: &mut String, title: &str, runs: &[&Run]) -> Drawn {
    let page = SVGBackend::with_string(svg, (WIDTH, CHARTS + LEGEND_ROW * (runs.len() as u32 + 1)))
        .into_drawing_area();
    page.fill(&WHITE)?;
    let (charts, legend) = page.split_vertically(CHARTS);
    for (area, by_time) in
        charts.titled(title, ("sans-serif", 22))?.split_evenly((1, 2)).iter().zip([false, true])
    {
        draw_chart(area, runs, by_time)?;
    }
    for ((row, run), color) in (0..).zip(runs).zip(COLORS.iter().cycle()) {
        let (y, note) =
            (12 + row * LEGEND_ROW as i32, if run.outcome.is_ok() { "" } else { "  (not converged)" });
        legend.draw(&PathElement::new([(82, y + 5), (116, y + 5)], color.stroke_width(3)))?;
        legend.draw(&Text::new(printable(&run.options) + note, (126, y), ("sans-serif", 16)))?;
    }
    Ok(page.present()?)
}

pub fn draw(path: &Path, title: &str, runs: &[Run]) -> ilucg::Result {
    let (mut svg, drawn) =
        (String::new(), runs.iter().filter(|run| !run.curve.is_empty()).collect::<Vec<_>>());
    let outcome = draw_page(&mut svg, title, &drawn).and_then(|()| Ok(std::fs::write(path, svg)?));
    outcome
        .map_err(|error| Error::new(Status::File, format!("{}: cannot be written: {error}", path.display())))
}
