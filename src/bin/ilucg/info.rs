//! `ilucg info`.

use crate::{Report, printable, source};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// The matrix's file, or a model problem.
    matrix: PathBuf,
}

pub fn run(arguments: &Arguments) -> ilucg::Result<Report> {
    let (matrix, format, rhs) = source::open(&arguments.matrix)?;
    let (n, grid, summary) = (matrix.order(), matrix.grid(), matrix.summary().unwrap_or_default());
    let (yes_or_no, [least, largest]) = (|fact| if fact { "yes" } else { "no" }, summary.magnitudes);
    let rows = [
        ("matrix", printable(&arguments.matrix.to_string_lossy())),
        ("format", format.clone()),
        ("order", n.to_string()),
        ("nonzeros", format!("{}, or {:.1} a row", summary.nonzeros, summary.nonzeros as f64 / n as f64)),
        ("grid", grid.map_or("none".into(), |[n1, n2, n3]| format!("{n1} x {n2} x {n3}"))),
        ("symmetric", yes_or_no(summary.is_symmetric).into()),
        ("bandwidth", summary.bandwidth.to_string()),
        ("zero diagonals", summary.zero_diagonals.to_string()),
        ("empty rows", summary.empty_rows.to_string()),
        ("floating regions", summary.floating_regions.to_string()),
        ("dominant rows", summary.dominant_rows.to_string()),
        ("magnitudes", format!("{least:.3e} to {largest:.3e}")),
        ("right-hand side", yes_or_no(rhs.is_some()).into()),
    ];
    let json = serde_json::json!({
        "format": format, "order": n, "entries": summary.entries, "nonzeros": summary.nonzeros, "grid": grid,
        "symmetric": summary.is_symmetric, "bandwidth": summary.bandwidth, "zero_diagonals": summary.zero_diagonals,
        "dominant_rows": summary.dominant_rows, "magnitudes": summary.magnitudes, "has_rhs": rhs.is_some(),
        "empty_rows": summary.empty_rows, "floating_regions": summary.floating_regions,
    });
    Ok(Report {
        text: rows.map(|(name, value)| format!("{name:17}{value}\n")).concat(),
        json,
        is_success: true,
    })
}
