//! The `ilucg` command: try a system from the shell.

mod compare;
mod info;
mod plot;
mod run;
mod solve;
mod source;

use clap::{Parser, Subcommand};
use std::io::Write;
use std::process::ExitCode;

const AFTER_HELP: &str = "\
Options are KEY=VALUE, with no dashes. The main ones:
  rtol=1e-8  atol=0  maxiter=10000   when to stop
  method=auto     or bicgstab, gmres (with k=30), cg, orthomin, dlm5, ...; method=? lists all
  precond=auto    or multigrid, ilu, ilut, direct, none, ...; precond=? lists all
  nullspace=project   balance b in closed regions
  threads=1  verbose=1
MATRIX is a Matrix Market, Harwell-Boeing, PETSc or triplet file, gzipped or not, or a model problem:
  gallery:dd:15x15x30   gallery:nn:32   gallery:rot:32   gallery:bubble:64
  gallery:elman82:48:50 (1/h and gamma)   gallery:elman81-1:32:100   gallery:elman81-2:32:100 (1/h and beta)
  gallery:laplace:127
  gallery:vessel:0.5:1 (scale and seed), and so plain, baffles, pipe, cavity, energy, bubbles, aquifer, plant,
  pebbles, skewed and tetrahedra
Without RHS, b is the one that comes with MATRIX, or else A times a vector of ones.
The exit status is 0 for convergence, 1 for none, and 2 for an error.";

/// Solves sparse linear systems with preconditioned Krylov methods.
#[derive(Parser)]
#[command(name = "ilucg", version, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print the result as JSON.
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Solve a system.
    #[command(after_help = AFTER_HELP)]
    Solve(solve::Arguments),
    /// Race methods on a system, and draw how they converge.
    #[command(after_help = AFTER_HELP)]
    Compare(compare::Arguments),
    /// Describe a matrix.
    Info(info::Arguments),
}

/// What a subcommand found, for people and for programs.
struct Report {
    text: String,
    json: serde_json::Value,
    is_success: bool,
}

/// A user's text, without the control characters that would act on a terminal or spoil an SVG file.
fn printable(text: &str) -> String {
    text.chars()
        .map(
            |letter| {
                if letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}') { '?' } else { letter }
            },
        )
        .collect()
}

/// What to write in place of a flag that is one of the solver's keys.
fn tip_for(error: &clap::Error) -> Option<String> {
    let flag = error.get(clap::error::ContextKind::InvalidArg)?.to_string();
    let key = flag.trim_start_matches('-');
    let arguments: Vec<String> = std::env::args_os().map(|word| word.to_string_lossy().into()).collect();
    let at = arguments.iter().position(|word| word.split('=').next() == Some(&flag))?;
    let value =
        arguments[at].split_once('=').map(|pair| pair.1).or(arguments.get(at + 1).map(String::as_str));
    let tip = format!(
        "{flag} is no flag; the solver's options have no dashes, so write {key}={}",
        value.unwrap_or("VALUE")
    );
    ilucg::option_tables().contains(&format!("| `{key}` |")).then_some(tip)
}

fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => {
            let Some(tip) = tip_for(&error) else { error.exit() };
            eprintln!("ilucg: {}", printable(&tip));
            return ExitCode::from(2);
        }
    };
    let outcome = match &cli.command {
        Command::Solve(arguments) => solve::run(arguments),
        Command::Compare(arguments) => compare::run(arguments),
        Command::Info(arguments) => info::run(arguments),
    };
    let (output, code) = match outcome {
        Ok(report) => (
            if cli.json { format!("{:#}\n", report.json) } else { report.text },
            u8::from(!report.is_success),
        ),
        Err(error) => {
            eprintln!("ilucg: {}", printable(&error.to_string()));
            let json = serde_json::json!({ "status": error.status().code(), "message": error.to_string() });
            (if cli.json { format!("{json:#}\n") } else { String::new() }, 2)
        }
    };
    match std::io::stdout().write_all(output.as_bytes()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            eprintln!("ilucg: the result cannot be printed: {error}");
            ExitCode::from(2)
        }
        _ => ExitCode::from(code),
    }
}
