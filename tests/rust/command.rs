//! The `ilucg` command.

use crate::common::*;
use ilucg::io::{read_vector, write_matrix, write_vector};
use serde_json::Value;
use std::path::Path;
use std::process::Command;

/// The exit status, standard output and standard error.
fn ilucg(folder: &Path, arguments: &[&str]) -> (i32, String, String) {
    let output =
        Command::new(env!("CARGO_BIN_EXE_ilucg")).args(arguments).current_dir(folder).output().unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

#[test]
fn solve_writes_a_right_solution_and_json() {
    let (folder, system) = (tempfile::tempdir().unwrap(), System::from(&dd([5, 4, 6])).shuffled(1));
    write_matrix(folder.path().join("a.mtx.gz"), &system.matrix()).unwrap();
    write_vector(folder.path().join("b=1.mtx"), &system.b).unwrap();
    let (code, out, err) = ilucg(
        folder.path(),
        &["solve", "a.mtx.gz", "b=1.mtx", "method=gmres", "rtol=1d-10", "-o", "x.mtx", "--json"],
    );
    let json: Value = serde_json::from_str(&out).unwrap();
    assert_eq!((code, &*err, &json["status"], &json["method"]), (0, "", &0.into(), &"gmres".into()));
    system.assert_solved(&read_vector(folder.path().join("x.mtx"), 120).unwrap(), 1e-10, "the command");

    std::fs::write(folder.path().join("closed.txt"), "1 1 1\n1 2 -1\n2 1 -1\n2 2 1\n3 3 0\n").unwrap();
    for (arguments, expected, words) in [
        (&["solve", "a.mtx.gz", "b=1.mtx", "--start", "x.mtx"][..], 0, "iterations         0"),
        (&["solve", "a.mtx.gz", "spectrum=20"], 0, "condition"),
        (&["solve", "gallery:elman82:16:5", "maxiter=1", "precond=none"], 1, "iteration limit"),
        (&["solve", "a.mtx.gz", "metod=cg"], 2, "nearest is 'method'"),
        (&["solve", "a.mtx.gz", "-o", "./a.mtx.gz"], 2, "is an input"),
        (&["solve", "gallery:dd:0"], 2, "at least 1"),
        (&["info", "missing.mtx", "--json"], 2, "\"status\": -7"),
        (&["info", "gallery:dd:4x5x6"], 0, "6 x 4 x 5"),
        (&["info", "closed.txt"], 0, "empty rows       1\nfloating regions 1"),
        (&["--help"], 0, "rtol=1e-8"),
        (&["solve", "a.mtx.gz", "--rtol", "1e-6"], 2, "write rtol=1e-6"),
        (&["solve", "gallery:elman82:32:20000", "verbose=1"], 0, "precond=multigrid is given up: it "),
        (&["solve", "gallery:vessel:0.3"], 0, "converged"),
    ] {
        let (code, out, err) = ilucg(folder.path(), arguments);
        assert!(
            code == expected && (out.clone() + &err).contains(words),
            "{arguments:?}: {code} {out} {err}"
        );
    }
}

#[test]
fn compare_names_a_winner_that_works_and_keeps_text_as_text() {
    let (folder, name) = (tempfile::tempdir().unwrap(), "<script>&\u{1b}.mtx");
    write_matrix(folder.path().join(name), &dd([6; 3]).matrix().unwrap()).unwrap();
    let (code, out, _) = ilucg(folder.path(), &["compare", name, "rtol=1e-9"]);
    let winner = out.lines().find_map(|line| line.strip_prefix("winner: ")).unwrap();
    assert!(code == 0 && out.matches("converged").count() == 10 && winner.ends_with("rtol=1e-9"), "{out}");
    assert!(
        ["ran as method=bicgstab precond=multigrid", "A times a vector of ones", "tolerance: rtol=1e-9"]
            .iter()
            .all(|words| out.contains(words)),
        "{out}"
    );
    assert_eq!(ilucg(folder.path(), &["solve", name, winner]).0, 0);
    let svg = std::fs::read_to_string(folder.path().join("convergence.svg")).unwrap();
    assert!(svg.contains("&lt;script&gt;&amp;?.mtx") && svg.contains("method=dlm5"));

    let (code, out, _) = ilucg(
        folder.path(),
        &["compare", name, "--try", "method=cg", "--try", "precond=none maxiter=2", "--json"],
    );
    let json: Value = serde_json::from_str(&out).unwrap();
    assert!(code == 1 && json["winner"].is_null() && json["runs"].as_array().unwrap().len() == 2);
}
