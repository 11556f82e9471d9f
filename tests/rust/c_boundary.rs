//! The C interface as a C program meets it: the committed header, and the programs of `tests/c`.

use std::path::Path;
use std::process::Command;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
#[cfg(feature = "header")]
const GENERATED: &str = include_str!(concat!(env!("OUT_DIR"), "/ilucg.h"));

#[test]
#[cfg(feature = "header")]
#[ignore = "it writes the header"]
fn write_the_header() {
    std::fs::write(Path::new(ROOT).join("include/ilucg.h"), GENERATED).unwrap();
}

#[test]
#[cfg(feature = "header")]
fn the_committed_header_is_the_generated_one() {
    assert!(include_str!("../../include/ilucg.h") == GENERATED, "run `make header`");
}

#[track_caller]
fn run(command: &mut Command) {
    let output = command.output().unwrap();
    let [said, complained] = [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    assert!(output.status.success(), "{command:?}: {}\n{said}{complained}", output.status);
}

#[test]
fn the_c_programs_pass() {
    // Cargo leaves the shared library beside this program.
    let (program, folder) = (std::env::current_exe().unwrap(), tempfile::tempdir().unwrap());
    let libraries = program.parent().unwrap().display();
    let mut build = cc::Build::new();
    build.target(env!("ILUCG_TARGET")).host(env!("ILUCG_TARGET")).opt_level(2).cargo_metadata(false);
    build.std("c99").define("_POSIX_C_SOURCE", "200809L").include(Path::new(ROOT).join("include"));
    build.flag("-Wpedantic").warnings(true).warnings_into_errors(std::env::var_os("STRICT").is_some());

    let files =
        std::fs::read_dir(Path::new(ROOT).join("tests/c")).unwrap().map(|entry| entry.unwrap().path());
    let sources: Vec<_> = files.filter(|path| path.extension().is_some_and(|ending| ending == "c")).collect();
    assert!(sources.len() >= 2);
    for source in sources {
        let program = folder.path().join(source.file_stem().unwrap());
        let link = [format!("-L{libraries}"), format!("-Wl,-rpath,{libraries}")];
        let mut compile = build.get_compiler().to_command();
        run(compile.arg(&source).arg("-o").arg(&program).args(link).args(["-lilucg", "-lm", "-pthread"]));
        run(Command::new(&program).env_remove("LD_LIBRARY_PATH"));
    }
}
