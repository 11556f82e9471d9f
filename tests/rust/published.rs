//! Writes `docs/published.md`, the page that sets our figures beside the papers'. `make docs` runs it.

use crate::common::*;
use crate::{dlm, elman, ilin};
use ilucg::gallery::{self, End, Flow};

const PREFACE: &str = "# Our counts beside the published ones

`make docs` writes this page from runs of the library. Each cell is **ours**, then in brackets the paper's
where it differs. The tests hold ours to an independent recomputation, kept with the papers' figures in
`tests/tables/`, and not to what was printed: the papers' machines had other arithmetic, and some cells are misprints.
";

const DLM: &str = "
## Dongarra, Leaf & Minkoff

From zero, until the method's own residual is below 1e-13. The paper gives neither its starting vector nor the residual
that it tested, and its counts are higher throughout. The findings are the same: variants 2 and 5 are best, 3 and 6
worst, and fill beyond one inner and one outer stripe gains next to nothing.
";

const ELMAN: &str = "
## Elman, 1982 and 1981

From zero, preconditioned on the right, to a relative residual of 1e-6. `>m` marks a run that was given up.
The differences are of four kinds.

- `separable` with strong convection: to suit its fast solver the source shrank the convection by a factor that it does not give.
- `chebyshev`: the source ran Manteuffel's program, whose rules for adapting differ from ours.
- `cgnr`, by 1 to 3: the source's machine had a 63-bit mantissa.
- Two cells of exactly 200, which look like runs stopped by a limit.
";

const ILIN: &str = "
## Il'in & Laevskii

Problems 1 and 2 by CG to 1e-5, and Problem 3 by steepest descent to 1e-4. With three diagonals the figures agree but
for misprints. With five they agree only at theta = 1: below that, the printed ones do not follow from the paper's formulas.
";

/// Tables of cells. A table has the rows that agree in `group`; within it `down` labels a row and `across` a column.
fn tables(
    csv: &str,
    group: &[usize],
    down: &[usize],
    across: &[usize],
    cell: impl Fn(&[&str]) -> (String, String),
) -> String {
    let (names, rows): (Vec<&str>, Vec<_>) =
        (csv.lines().next().unwrap().split(',').collect(), table_rows(csv).collect());
    let label = |row: &[&str], columns: &[usize]| {
        columns.iter().map(|at| row[*at]).collect::<Vec<_>>().join(" ").replace("  ", " ")
    };
    let distinct = |rows: &[Vec<&str>], columns: &[usize]| {
        let mut seen = std::collections::HashSet::new();
        rows.iter()
            .map(|row| label(row, columns))
            .filter(|label| seen.insert(label.clone()))
            .collect::<Vec<_>>()
    };
    let mut page = String::new();
    for rows in rows.chunk_by(|a, b| label(a, group) == label(b, group)) {
        let title: Vec<_> = group.iter().map(|at| format!("{} {}", names[*at], rows[0][*at])).collect();
        let (columns, corner) =
            (distinct(rows, across), format!("{} / {}", label(&names, down), label(&names, across)));
        page += &format!(
            "\n### T{}\n\n| {corner} | {} |\n|{}\n",
            &title.join(", ")[1..],
            columns.join(" | "),
            "---|".repeat(columns.len() + 1)
        );
        for line in distinct(rows, down) {
            let entry = |column: &String| match rows
                .iter()
                .find(|row| label(row, down) == line && label(row, across) == *column)
                .map(|row| cell(row))
            {
                Some((ours, theirs)) if ours != theirs => format!("{ours} ({theirs})"),
                found => found.map_or(String::new(), |(ours, _)| ours),
            };
            page += &format!("| {line} | {} |\n", columns.iter().map(entry).collect::<Vec<_>>().join(" | "));
        }
    }
    page
}

/// Both stop when their own residual is below 1e-13.
fn chebyshev_against_variant_2() -> [[usize; 2]; 2] {
    [End::Dirichlet, End::Neumann].map(|end| {
        let problem = gallery::dlm([15, 15, 30], [end; 2], Flow::Plain).unwrap();
        ["method=chebyshev side=left", "method=dlm2"].map(|method| {
            solved(&problem, &format!("{method} precond=ilu stop=internal rtol=0 atol=1e-13"))
                .statistics()
                .iterations
        })
    })
}

#[test]
fn chebyshev_takes_no_more_steps_than_published() {
    let [[fixed, _], [free, _]] = chebyshev_against_variant_2();
    assert!(fixed <= 144 && free <= 2686, "{fixed} and {free}");
}

#[test]
#[ignore = "it writes a page of the manual, and checks no more than the other tests"]
fn write_the_page() {
    let mut page = [PREFACE, DLM].concat();
    page += &tables(dlm::TABLE, &[0, 1, 2, 3, 4], &[5, 7], &[6], |row| {
        (dlm::iterations(row).to_string(), row[8].into())
    });
    let [[dd, dd_variant], [nn, nn_variant]] = chebyshev_against_variant_2();
    page += &format!(
        "\n### Table 7.7, adaptive Chebyshev against variant 2 on 15 x 15 x 30\n\nBoth have ILU on the left. A Chebyshev step costs half a step of variant 2.\n\n\
         | ends | Chebyshev | variant 2 |\n|---|---|---|\n| DD | {dd} (144) | {dd_variant} (168) |\n| NN | {nn} (2686) | {nn_variant} (248) |\n{ELMAN}"
    );
    for table in elman::TABLES {
        page += &tables(table, &[0, 1], &[4, 5], &[2, 3, 6], |row| {
            (elman::iterations(row).to_string(), row[7].into())
        });
    }
    page += ILIN;
    page += &tables(ilin::COUNTS, &[0, 1], &[2, 3, 4], &[5], |row| {
        (ilin::iterations(row).to_string(), row[6].into())
    });
    page += "\nThe remaining tables give the largest and least eigenvalue of the preconditioned matrix, ours by `spectrum=200`.\n";
    page += &tables(ilin::SPECTRA, &[0, 1, 2], &[3], &[4], |row| {
        let [largest, least] = ilin::spectrum(row);
        (format!("{largest:.3}, {least:.3}"), format!("{}, {}", row[5], row[6]))
    });
    std::fs::write(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/published.md"), page).unwrap();
}
