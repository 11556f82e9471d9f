//! The manual against the code. Its samples are run by `support/scripts/check-docs`.

use std::path::Path;

const OPTIONS: &str = "# Options

<!-- Written by `make docs` from the code's own tables. -->

Options are `key=value` pairs, separated by spaces or commas, in any letter case. Reals may have Fortran's D exponent,
and `+` joins several words. An unknown key, a bad value, or a key that the method or preconditioner does not take is an
error that names the nearest right one.

`key=default` unsets a key, and an earlier key that a later choice makes irrelevant is dropped. `ILUCG_OPTIONS` in the
environment overrides a solver's options key by key.
";

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(root().join(path)).unwrap()
}

#[test]
#[ignore = "it writes a page of the manual"]
fn write_the_page() {
    std::fs::write(root().join("docs/options.md"), OPTIONS.to_owned() + &ilucg::option_tables()).unwrap();
}

#[test]
fn the_page_of_options_is_current() {
    assert!(read("docs/options.md") == OPTIONS.to_owned() + &ilucg::option_tables(), "run `make docs`");
}

#[test]
fn the_reference_names_every_function_constant_and_statistic() {
    let pages = read("docs/reference.md") + &read("docs/mpi.md");
    let headers = read("include/ilucg.h") + &read("mpi/ilucg_mpi.h");
    let names = headers
        .split(|letter: char| !letter.is_alphanumeric() && letter != '_')
        .filter(|word| word.to_lowercase().starts_with("ilucg_") && !word.ends_with("_H"))
        .filter(|word| !["ilucg_mpi", "ilucg_mpi_matrix"].contains(word))
        .map(|name| name.trim_end_matches("_f32").trim_end_matches("_i64"));
    let source = read("src/solver/statistics.rs");
    let statistics = source.lines().filter_map(|line| line.strip_prefix("    (\"")?.split('"').next());
    let (names, missing): (Vec<_>, Vec<_>) =
        names.chain(statistics).partition(|name| pages.contains(&format!("`{name}`")));
    assert!(missing.is_empty() && names.len() > 100, "{missing:?}");
}

#[test]
fn every_link_leads_somewhere() {
    let docs = std::fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    for page in docs.chain([root().join("README.md")]) {
        let prose: String = read(&page).split("```").step_by(2).collect();
        for link in prose.split("](").skip(1) {
            let file = link.split([')', '#']).next().unwrap();
            assert!(page.parent().unwrap().join(file).exists(), "{}: {file}", page.display());
        }
    }
}
