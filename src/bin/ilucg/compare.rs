//! `ilucg compare`.

use crate::run::{Run, best_run};
use crate::source::{self, System};
use crate::{Report, plot, printable, solve};
use ilucg::{Error, Solver, Status};
use std::path::PathBuf;

const FIELD: [&str; 8] = [
    "method=auto precond=auto",
    "method=bicgstab precond=aggregation",
    "method=bicgstab precond=ilu",
    "method=gmres k=30 precond=ilu",
    "method=orthomin k=5 precond=ilu theta=0.9",
    "method=dlm5",
    "method=gmres k=30 precond=ilut matching=yes equilibrate=yes order=rcm",
    "method=gmres k=30 precond=direct",
];
const FIELD_ON_GRIDS: [&str; 2] = ["method=gmres k=30 precond=multigrid", "method=bicgstab precond=line"];
const FIELD_IF_SYMMETRIC: [&str; 1] = ["method=cg precond=ic"];
/// Beyond this order, threshold and exact factors take too long to be raced unasked: a set-up cannot be stopped.
const LARGE: usize = 20_000;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    source: source::Arguments,
    /// Race these options, and not the usual field. It may be given many times.
    #[arg(long = "try", value_name = "OPTIONS")]
    candidates: Vec<String>,
    /// Where to draw the convergence curves.
    #[arg(long, value_name = "FILE", default_value = "convergence.svg")]
    svg: PathBuf,
    /// Stop a candidate that is still iterating after so many seconds.
    #[arg(long, default_value_t = 10.0)]
    seconds: f64,
}

fn usual_field(system: &System) -> Vec<&'static str> {
    let is_grid = system.matrix.grid().is_some_and(|extents| extents[1] > 1);
    let is_symmetric = system.matrix.summary().is_some_and(|summary| summary.is_symmetric);
    let general = &FIELD[..FIELD.len() - if system.b.len() > LARGE { 2 } else { 0 }];
    [
        general,
        if is_grid { &FIELD_ON_GRIDS } else { &[] },
        if is_symmetric { &FIELD_IF_SYMMETRIC } else { &[] },
    ]
    .concat()
}

fn status_text(outcome: &ilucg::Result) -> &'static str {
    match outcome.as_ref().map_err(Error::status) {
        Ok(()) => "converged",
        Err(Status::IterationLimit) => "limit",
        Err(Status::Breakdown) => "breakdown",
        Err(Status::Stagnation) => "stagnated",
        Err(Status::Divergence) => "diverged",
        Err(Status::Stopped) => "too slow",
        Err(_) => "refused",
    }
}

pub fn run(arguments: &Arguments) -> ilucg::Result<Report> {
    let common = arguments.source.options();
    let with_common = |candidate: &str| format!("{candidate} {common}").trim().to_owned();
    // A slip in the options should not have to wait for the race.
    let given: Vec<&str> = arguments.candidates.iter().map(String::as_str).collect();
    (if given.is_empty() { &FIELD[..1] } else { &given })
        .iter()
        .try_for_each(|candidate| Solver::new(&with_common(candidate)).map(drop))?;
    solve::check_output(&arguments.svg, &arguments.source)?;
    let system = arguments.source.system()?;

    let field = if given.is_empty() { usual_field(&system) } else { given };
    let mut runs: Vec<Run> =
        field.iter().map(|candidate| best_run(&system, &with_common(candidate), arguments.seconds)).collect();
    runs.sort_by(|a, b| a.outcome.is_err().cmp(&b.outcome.is_err()).then(a.seconds.total_cmp(&b.seconds)));
    plot::draw(&arguments.svg, &printable(&arguments.source.matrix.to_string_lossy()), &runs)?;

    let rtol = Solver::new(&common).or_else(|_| Solver::new(&runs[0].options))?.relative_tolerance()?;
    let mut text = format!("right-hand side: {}\ntolerance: rtol={rtol:e}\n\n", printable(&system.b_source));
    text +=
        &format!("{:<10}{:>11}{:>11}{:>14}  options\n", "result", "iterations", "residual", "milliseconds");
    for Run { options, choice, outcome, iterations, residual, seconds, .. } in &runs {
        text += &match outcome {
            Err(error) if !error.status().has_iterate() => format!(
                "{:<48}{}\n{:50}{}\n",
                "refused",
                printable(options),
                "",
                printable(&error.to_string())
            ),
            _ => format!(
                "{:<10}{iterations:>11}{residual:>11.1e}{:>14.2}  {}\n",
                status_text(outcome),
                1e3 * seconds,
                printable(options)
            ),
        };
        let is_left_to_auto =
            |key: &str| options.contains(&format!("{key}=auto")) || !options.contains(&format!("{key}="));
        if !choice.is_empty() && (is_left_to_auto("method") || is_left_to_auto("precond")) {
            text += &format!("{:50}ran as {choice}\n", "");
        }
    }
    let winner = runs.first().filter(|run| run.outcome.is_ok()).map(|run| &run.options);
    text += &format!(
        "\nwinner: {}\ncurves: {}\n",
        printable(winner.map_or("none", |options| options)),
        printable(&arguments.svg.to_string_lossy())
    );
    let describe = |run: &Run| {
        serde_json::json!({
            "options": run.options, "choice": run.choice,
             "status": run.outcome.as_ref().map_or_else(|error| error.status().code(), |()| 0),
            "message": run.outcome.as_ref().err().map(Error::to_string), "iterations": run.iterations,
            "relative_residual": run.residual, "seconds": run.seconds,
        })
    };
    let json = serde_json::json!({
        "winner": winner, "rhs": system.b_source, "rtol": rtol, "runs": runs.iter().map(describe).collect::<Vec<_>>(),
    });
    Ok(Report { text, json, is_success: winner.is_some() })
}
