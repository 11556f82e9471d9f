//! `ilucg solve`.

use crate::{Report, printable, source};
use ilucg::io::{read_vector, write_vector};
use ilucg::{Error, Solver, Status};
use indicatif::{ProgressBar, ProgressStyle};
use std::path::{Path, PathBuf};
use std::time::Instant;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    source: source::Arguments,
    /// Write the solution to this Matrix Market file.
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Start from the vector in this file, and not from zero.
    #[arg(long, value_name = "FILE")]
    start: Option<PathBuf>,
}

/// Refuses to write over one of the system's own files.
pub fn check_output(output: &Path, source: &source::Arguments) -> ilucg::Result {
    let inputs = [source.matrix.as_path()].into_iter().chain(source.rhs().map(Path::new));
    match output.canonicalize() {
        Ok(output) if inputs.filter_map(|input| input.canonicalize().ok()).any(|input| input == output) => {
            Err(Error::new(
                Status::File,
                format!("{} is an input; choose another name for the output", output.display()),
            ))
        }
        _ => Ok(()),
    }
}

/// A bar that fills with the digits gained. It draws nothing unless standard error is a terminal.
fn progress_bar(solver: &mut Solver) -> ilucg::Result<ProgressBar> {
    let style = ProgressStyle::with_template("{bar:40} {elapsed:>4}  {msg}").expect("the template is valid");
    let (bar, digits) =
        (ProgressBar::new(100).with_style(style), -solver.relative_tolerance()?.clamp(1e-16, 0.1).log10());
    let shared = bar.clone();
    solver.set_monitor(Some(Box::new(move |iteration, residual: f64| {
        shared.set_position(shared.position().max((-100.0 * residual.log10() / digits).min(100.0) as u64));
        shared.set_message(format!("iteration {iteration}, residual {residual:.1e}"));
        true
    })))?;
    Ok(bar)
}

pub fn run(arguments: &Arguments) -> ilucg::Result<Report> {
    let mut solver = Solver::new(&arguments.source.options())?;
    arguments.output.iter().try_for_each(|output| check_output(output, &arguments.source))?;
    let system = arguments.source.system()?;
    let n = system.b.len();
    let mut x = arguments.start.as_ref().map_or_else(|| Ok(vec![0.0; n]), |path| read_vector(path, n))?;

    let (bar, start) = (progress_bar(&mut solver)?, Instant::now());
    let outcome = solver.solve(&system.matrix, None, &system.b, &mut x);
    let seconds = start.elapsed().as_secs_f64();
    bar.finish_and_clear();
    let (status, message) = match outcome {
        Ok(()) => (0, "converged".into()),
        Err(error) if error.status().has_iterate() => (error.status().code(), error.to_string()),
        Err(error) => return Err(error),
    };
    arguments.output.iter().try_for_each(|path| write_vector(path, &x))?;

    let found = solver.statistics();
    let mut rows = vec![
        ("matrix", format!("order {n}; {}", system.format)),
        ("right-hand side", system.b_source),
        ("used", found.choice.clone()),
        ("status", format!("{status}: {message}")),
        ("iterations", found.iterations.to_string()),
        ("relative residual", format!("{:.3e}", found.relative_residual)),
        ("seconds", format!("{seconds:.4}")),
        (
            "solution",
            arguments
                .output
                .as_ref()
                .map_or("not written; --output FILE does that".into(), |path| path.display().to_string()),
        ),
    ];
    let mut json = serde_json::json!({
        "status": status, "converged": status == 0, "message": message, "order": n, "method": found.method,
        "precond": found.precond, "choice": found.choice, "iterations": found.iterations, "products": found.products,
        "escalations": found.escalations, "residual": found.residual, "relative_residual": found.relative_residual,
        "floating_regions": found.floating_regions, "imbalance": found.imbalance, "seconds": seconds,
    });
    if found.floating_regions > 0 {
        rows.push((
            "floating regions",
            format!("{}, with an imbalance of {:.3e}", found.floating_regions, found.imbalance),
        ));
    }
    if found.condition > 0.0 {
        let (least, most, imaginary) =
            (found.eigenvalue_min, found.eigenvalue_max, found.eigenvalue_imaginary);
        rows.push((
            "eigenvalues",
            format!("real parts {least:.4e} to {most:.4e}, imaginary up to {imaginary:.4e}"),
        ));
        rows.push(("condition", format!("{:.4e}", found.condition)));
        for name in ["eigenvalue_min", "eigenvalue_max", "eigenvalue_imaginary", "condition"] {
            json[name] = found.real(name)?.into();
        }
    }
    let text = rows.iter().map(|(name, value)| format!("{name:19}{}\n", printable(value))).collect();
    Ok(Report { text, json, is_success: status == 0 })
}
