//! Matrix files as people save them, and the writers.

use crate::common::*;
use ilucg::io::{SystemFile, read_vector, write_matrix, write_vector};
use ilucg::{Matrix, Status};
use std::io::Write;

/// Each is the matrix [4 -1 0; -1 5 2.5; 0 2.5 6].
pub const SAMPLES: [&str; 6] = [
    "%%MatrixMarket matrix coordinate real general\n% a comment\n3 3 7\n1 1 4\n2 1 -1e0\n1 2 -1\n2 2 5.0\n3 2 2.5\n2 3 25e-1\n3 3 6\n",
    "%%MatrixMarket matrix coordinate real symmetric\n3 3 6\n1 1 4\n1 2 -1\n2 2 5\n3 2 2.5\n3 3 7\n3 3 -1\n",
    "%%MatrixMarket matrix array real general\n3 3\n4\n-1\n0\n-1\n5\n2.5\n0\n2.5\n6\n",
    "%%MatrixMarket matrix array real symmetric\n3 3\n4\n-1\n0\n5\n2.5\n6\n",
    "A title with fields that touch                                          KEY
             6             1             1             3             1
RUA                        3             3             7             0
(4I1)           (7I1)           (3D9.3)             (1P,3F6.2)
FNN                        1             0
1368
1212323
0.400D+01-.100D+01-.100D+01
0.500D+010.250D 010.2500+01
0.600D+01
 10.00  2000 3.e00
",
    "Symmetric, with a sparse right-hand side
             7             1             1             2             3
RSA                        3             3             5             0
(10I5)          (10I5)          (1P3E16.8)          (1P3E16.8)
M                          1             3
    1    3    5    6
    1    2    2    3    3
  4.00000000E+00 -1.00000000E+00  5.00000000E+00
  2.50000000E+00  6.00000000E+00
    1    4
    3    1    2
  3.00000000E+00  1.00000000E+00  2.00000000E+00
",
];

pub fn dense(a: &Matrix) -> Vec<f64> {
    let row = |i: usize| {
        let mut row = vec![0.0; a.order()];
        a.apply(true, &(0..a.order()).map(|j| f64::from(i == j)).collect::<Vec<_>>(), &mut row)
            .map(|()| row)
            .unwrap()
    };
    (0..a.order()).flat_map(row).collect()
}

fn parse(text: &str) -> ilucg::Result<SystemFile> {
    SystemFile::parse(text.into())
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let folder = tempfile::tempdir().unwrap();
    for text in SAMPLES {
        let utf16 =
            |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
        let (marked, mut gzipped) =
            (format!("\u{feff}{text}"), flate2::write::GzEncoder::new(Vec::new(), Default::default()));
        gzipped.write_all(text.as_bytes()).unwrap();
        let mut variants = vec![
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
            gzipped.finish().unwrap(),
        ];
        variants
            .push(text.bytes().flat_map(|byte| if byte == b'w' { vec![0xe9] } else { vec![byte] }).collect());
        let mut texts = vec![
            marked,
            text.into(),
            text.to_uppercase(),
            text.to_lowercase(),
            text.trim_end().into(),
            format!("\n\n{text}\u{1a}"),
        ];
        texts.extend(["\r\n", "\r", "\r\r\n", "\n \n", " \t\n"].map(|end| text.replace('\n', end)));
        if !text.contains("touch") {
            texts.extend([
                text.replace(' ', "\t"),
                text.replace("  ", " "),
                text.replace("e0", "D+00").replace("E+", "D+"),
            ]);
        }
        if text.contains("general") {
            texts.extend([
                text.split_once('\n').unwrap().1.into(),
                text[1..].into(),
                format!("% first\n{text}% last\n"),
            ]);
        }
        for (number, bytes) in
            variants.into_iter().chain(texts.into_iter().map(String::into_bytes)).enumerate()
        {
            let path = folder.path().join("matrix");
            std::fs::write(&path, bytes).unwrap();
            let file =
                SystemFile::read(&path).unwrap_or_else(|error| panic!("variant {number} of {text}: {error}"));
            assert_eq!(
                dense(&file.matrix),
                [4.0, -1.0, 0.0, -1.0, 5.0, 2.5, 0.0, 2.5, 6.0],
                "variant {number} of {text}"
            );
            assert_eq!(file.rhs, (!text.starts_with('%')).then(|| vec![1.0, 2.0, 3.0]));
        }
    }
}

#[test]
fn patterns_integers_and_skew_storage() {
    for (text, expected) in [
        ("%%MatrixMarket matrix coordinate pattern symmetric\n2 2 2\n2 1\n2 2\n", [0.0, 1.0, 1.0, 1.0]),
        ("%%MatrixMarket matrix coordinate integer skew-symmetric\n2 2 1\n2 1 -3\n", [0.0, 3.0, -3.0, 0.0]),
        ("%%MatrixMarket matrix array integer skew-symmetric\n2 2\n7\n", [0.0, -7.0, 7.0, 0.0]),
        ("%%MatrixMarket matrix coordinate real hermitian\n2 2 1\n2.0e0 1.0 .5\n", [0.0, 0.5, 0.5, 0.0]),
        ("\n 2 1 1 0\nPZA 2 2 1 0\n(3I2) (3I2)\n 1 2 2\n 2\n", [0.0, -1.0, 1.0, 0.0]),
    ] {
        assert_eq!(dense(&parse(text).unwrap().matrix), expected, "{text}");
    }
}

#[test]
fn a_bad_or_ambiguous_file_gets_its_line_and_cause() {
    let general = |rest: &str| format!("%%MatrixMarket matrix coordinate real general\r\n{rest}");
    for (text, words) in [
        (general("2 2 2\n1 1 1\n\n2 3 1\n"), "line 5: the column is 3"),
        (general("2 2 2\n0 1 1\n2 2 1\n"), "line 3: the row is 0"),
        ("2 1 1\n1 3 2\n1 2 4\n".into(), "line 1: three lines of three numbers may be a dense 3 x 3 matrix"),
        ("0 1 0 1\n0 0 4.0\n1 1 5.0\n1 2 2.5\n".into(), "line 4: this is one process's part"),
        ("2 3 2 3\n2 2 4.0\n3 3 5.0\n".into(), "hypre's IJ format"),
        (
            "Mat Object: 1 MPI process\n  type: seqaij\nrow 0: (0, 4.)  (1, -1.) \n".into(),
            "PETSc's ASCII viewer",
        ),
        (
            "%Mat Object: 1 MPI process\n% Size = 1 1 \nzzz = zeros(1,3);\nzzz = [\n1 1  4.0e+00\n];\n"
                .into(),
            "a MATLAB script",
        ),
        (general("2 2 1\n1 1 1,5\n"), "line 3: '1,5' has a comma"),
        (general("2 2 1\n1 1\n"), "line 3: expected 3 numbers"),
        (general("2 2 1\n1 1 1 0\n"), "line 3: expected 3 numbers"),
        (general("2 2 1\n1 1 1\n2 2 1\n"), "line 4: there are more entries"),
        (
            general("2 2 2000000000\n1 1 1\n"),
            "line 2: 2000000000 entries are promised, but the file ends after 1",
        ),
        (general("2000000000 2000000000 1\n1 1 1\n"), "only 1 entries"),
        (general("9999999999 9999999999 1\n1 1 1\n"), "limit"),
        (general("2 3 1\n1 1 1\n"), "square"),
        (general(""), "no matrix"),
        ("%%MatrixMarket matrix array real general\n40000 40000\n1\n".into(), "ends before (2, 1)"),
        (
            "%%MatrixMarket matrix coordinate complex general\n1 1 1\n1 1 1 0\n".into(),
            "line 1: the matrix is complex",
        ),
        (
            "%%MatrixMarket matrix coordinate real symetric\n1 1 1\n1 1 1\n".into(),
            "line 1: the banner has 'symetric'",
        ),
        (
            "%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1\n".into(),
            "both (1, 2) and (2, 1)",
        ),
        ("2 2 3\n1 1 1\n2 1 1\n2 2 1\n".into(), "line 1: there is no banner and only one triangle"),
        (SAMPLES[4].replace("1368", "1638"), "line 6: the column starts must rise"),
        (SAMPLES[4].replace("(7I1)", "(7A1)"), "line 4: '(7A1)' is no format"),
        (
            SAMPLES[5].replace("3             3             5", "2000000000 2000000000 2000000000"),
            "line 7: the column starts must rise",
        ),
        (
            SAMPLES[5][..SAMPLES[5].find("  2.5").unwrap()].into(),
            "5 values are promised, but the file ends after 3",
        ),
        ("\0\0\0\0".into(), "not a text file"),
    ] {
        assert_fails(parse(&text), Status::File, words);
    }
    assert_fails(parse(&general("1 1 1\n1 1 NaN\n")), Status::NotFinite, "line 3");
    assert_fails(SystemFile::read("no/such/file.mtx"), Status::File, "no/such/file.mtx: cannot be read");
}

#[test]
fn what_is_written_reads_back_to_the_bit() {
    let (folder, problem) = (tempfile::tempdir().unwrap(), dd([3, 4, 5]));
    for name in ["a.mtx", "a b.mtx.gz"] {
        let (path, a) = (folder.path().join(name), problem.matrix().unwrap());
        write_matrix(&path, &a).unwrap();
        let read = SystemFile::read(&path).unwrap().matrix;
        assert!(dense(&read) == dense(&a) && read.grid() == a.grid());
        let values = [0.1, -5e-324, f64::MAX, 1.0 / 3.0];
        write_vector(&path, &values).unwrap();
        assert_eq!(read_vector(&path, 4).unwrap(), values);
        assert_fails(read_vector(&path, 5), Status::File, "5 values");
    }
    for text in [
        "1\n2.0\n3D0\n",
        "3 1\n1 2 3",
        "%%MatrixMarket matrix coordinate real general\n1 3 3\n1 3 3\n1 1 1\n1 2 2",
        SAMPLES[4],
    ] {
        std::fs::write(folder.path().join("b"), text).unwrap();
        assert_eq!(read_vector(folder.path().join("b"), 3).unwrap(), [1.0, 2.0, 3.0]);
    }
}

#[test]
fn a_dumped_system_solves_to_the_same_bits() {
    let (folder, problem) = (tempfile::tempdir().unwrap(), dd([5, 4, 6]));
    let path = |name: &str| folder.path().join(name);
    let (_, x, _) = attempt(
        &problem.matrix().unwrap(),
        &problem.rhs,
        &format!("dump='{}'", path("Step 1.mtx").display()),
    );
    let (a, b) = (
        SystemFile::read(path("Step 1.mtx")).unwrap().matrix,
        read_vector(path("Step 1_b.mtx"), 120).unwrap(),
    );
    assert!(attempt(&a, &b, "").1 == x && read_vector(path("Step 1_x.mtx"), 120).unwrap() == [0.0; 120]);
    let (outcome, x, _) = attempt(&a, &b, &format!("dump={}", path("missing/a.mtx").display()));
    assert_fails(outcome, Status::File, "cannot be written");
    assert_eq!(x, [0.0; 120]);
}

const RIGHT: [f64; 9] = [4.0, -1.0, 0.0, -1.0, 5.0, 2.5, 0.0, 2.5, 6.0];

#[test]
fn a_vector_reads_as_programs_print_it() {
    let folder = tempfile::tempdir().unwrap();
    let read = |text: &str| {
        std::fs::write(folder.path().join("b"), text).unwrap();
        read_vector(folder.path().join("b"), 4)
    };
    for text in [
        "   1.0000000000000000        1.5000000000000000        1.5\n  -2.0000000000000000E+000\n",
        " 1.,  2*1.5,  -2.",
        "1 2*1.5D0\n-2",
        "1 1.5\n1.5 -2\n",
        "1 1\n2 1.5\n3 1.5\n4 -2\n",
        "# i b\n3 -2\n0 1\n1 1.5\n2 1.5\n",
        "4\n1.0 1.5 1.5 -2.0\n",
        "0 3\n0 1.0\n1 1.5\n2 1.5\n3 -2.0\n",
        "1 4\n1 1.0\n2 1.5\n3 1.5\n4 -2.0\n",
        "1, 1.0\n2, 1.5\n3, 1.5\n4, -2.0\n",
    ] {
        assert_eq!(read(text).unwrap(), [1.0, 1.5, 1.5, -2.0], "{text}");
    }
    for (text, words) in [
        ("1 7.0\n2 8.0\n", "2 values"),
        ("1,5\n2,5\n3,5\n4,5\n", "has a comma"),
        ("1 1\n2 1\n2 1\n4 1\n", "line 3: the index 2"),
        ("4 1\n1\n2\n", "ends before"),
        ("4\n1.5\n1.5\n-2.0\n", "line 1: 4 may be the first value, or a count"),
        ("Vec Object: 1 MPI process\n  type: seq\n1.\n", "PETSc's ASCII viewer"),
        ("99999999999*1.0", "99999999999 values"),
    ] {
        assert_fails(read(text), Status::File, words);
    }
}

#[test]
fn triplets_need_no_size_line() {
    for base in [0, 1] {
        let lines = (0..9)
            .filter(|at| RIGHT[*at] != 0.0)
            .map(|at| format!("{} {} {}\n", at / 3 + base, at % 3 + base, RIGHT[at]));
        let plain: String = lines.clone().collect();
        for text in [
            lines.cycle().skip(3).take(7).collect(),
            plain.replace(' ', ","),
            plain.replace(' ', "; "),
            format!("i j a\n{plain}"),
            format!("\"row\",\"col\",\"value\"\r\n{}", plain.replace(' ', ", ")),
            format!("%%MatrixMarket matrix coordinate real general\n3 3 7\n{plain}"),
            format!("{base} {last} {base} {last}\n{plain}", last = base + 2),
            plain,
        ] {
            assert_eq!(dense(&parse(&text).unwrap().matrix), RIGHT, "{text}");
        }
    }
    assert_eq!(dense(&parse("col,row,value\n1,1,4\n1,2,2\n2,1,3\n").unwrap().matrix), [4.0, 3.0, 2.0, 0.0]);
    assert_eq!(parse("1 1 4\n2 2 5\n3 3 6\n").unwrap().matrix.order(), 3);
    assert_fails(parse("3 3 7\n1 1 4\n2 1 1\n1 2 1\n"), Status::File, "7 entries are promised");
}

#[test]
fn formats_with_groups_and_blanks() {
    let values = [4.0, -1.0, -1.0, 5.0, 2.5, 2.5, 6.0];
    for (format, lead, gap, width) in [
        ("(4(1PE20.12))", "", "", 20),
        ("(4(1P,D20.12))", "", "", 20),
        ("(1P4(1X,E18.12))", "", " ", 17),
        ("(SP,4E20.12)", "", "", 20),
        ("(1X,4E17.12)", " ", "", 17),
    ] {
        let line = |values: &[f64]| {
            lead.to_owned()
                + &values
                    .iter()
                    .map(|value| format!("{gap}{:>width$}", format!("{value:+.12E}")))
                    .collect::<String>()
                + "\n"
        };
        let head = format!(
            "Title\n5 1 1 2 0\nRUA 3 3 7 0\n(4(1X,I1))      (1X,7I1)        {format}\n 1 3 6 8\n 1212323\n"
        );
        let text = head + &values.chunks(4).map(line).collect::<String>();
        assert_eq!(dense(&parse(&text).unwrap().matrix), RIGHT, "{text}");
    }
}

#[test]
fn fortrans_fields_may_be_blank_or_lack_a_point() {
    let head = "Title\n4 1 1 2 0\nRUA 2 2 4 0\n(3I2) (4I2) (3E8.1)\n 1 3 5\n 1 2 1 2\n";
    for (first_line, expected) in [
        ("     4.0           20+00", [4.0, 2.0, 0.0, 5.0]),
        ("            -1.0    25-1", [0.0, 0.25, -1.0, 5.0]),
        ("     4.0    -1.0        ", [4.0, 0.0, -1.0, 5.0]),
    ] {
        assert_eq!(
            dense(&parse(&format!("{head}{first_line}\n     5.0\n")).unwrap().matrix),
            expected,
            "{first_line}"
        );
    }
}

/// A PETSc file with a tridiagonal matrix of order 20, whose entry of each `kind` in each row has these bytes.
fn petsc_tridiagonal(entry: impl Fn(usize, usize) -> [u8; 8]) -> Vec<u8> {
    let rows = || (0..20usize).map(|row| row.saturating_sub(1)..(row + 2).min(20));
    let integers =
        [1211216, 20, 20, 58].into_iter().chain(rows().map(|row| row.len())).chain(rows().flatten());
    let values =
        rows().enumerate().flat_map(|(row, columns)| columns.map(move |column| (row, column + 1 - row)));
    integers
        .flat_map(|value| (value as i32).to_be_bytes())
        .chain(values.flat_map(|(row, kind)| entry(row, kind)))
        .collect()
}

#[test]
fn complex_singles_are_not_taken_for_doubles() {
    let entries: [fn(usize, usize) -> f64; 4] = [
        |_, kind| [-2.0, 4.0, -2.0][kind],
        |_, kind| [-1002001.0, 2004002.0, -1002001.0][kind],
        |row, kind| (row as f64 + 1.0).sqrt() * [-1.0, 3.0, -1.3][kind],
        |row, kind| f64::from((row as f32 + 1.0).ln_1p() * [-1.0, 3.0, -1.3][kind]),
    ];
    for entry in entries {
        let file = SystemFile::parse(petsc_tridiagonal(|row, kind| entry(row, kind).to_be_bytes())).unwrap();
        assert_eq!(dense(&file.matrix)[21], entry(1, 1));
    }
    for (entry, phase) in [(entries[0], 0.0), (entries[2], 0.0), (entries[2], 0.3)] {
        let complex = |row, kind| {
            let [real, imaginary] =
                [1.0, phase].map(|factor| u64::from(((factor * entry(row, kind)) as f32).to_bits()));
            (real << 32 | imaginary).to_be_bytes()
        };
        assert_fails(
            SystemFile::parse(petsc_tridiagonal(complex)),
            Status::File,
            "complex numbers in single precision",
        );
    }
}

#[test]
fn petscs_files_are_read_and_other_binary_ones_named() {
    for width in [4, 8] {
        let integers = |list: &[i64]| {
            list.iter().flat_map(|value| value.to_be_bytes()[8 - width..].to_vec()).collect::<Vec<_>>()
        };
        let reals = |list: &[f64]| list.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<_>>();
        let bytes = [
            integers(&[1211216, 3, 3, 7, 2, 3, 2, 0, 1, 0, 1, 2, 1, 2]),
            reals(&[4.0, -1.0, -1.0, 5.0, 2.5, 2.5, 6.0]),
            integers(&[1211214, 3]),
            reals(&[1.0, 2.0, 3.0]),
        ]
        .concat();
        let file = SystemFile::parse(bytes.clone()).unwrap();
        assert!(dense(&file.matrix) == RIGHT && file.rhs.unwrap() == [1.0, 2.0, 3.0]);
        let ((matrix, vector), index_set) =
            (bytes.split_at(14 * width + 56), &integers(&[1211218, 2, 0, 2])[..]);
        for objects in [[matrix, matrix, vector], [matrix, vector, index_set], [index_set, matrix, vector]] {
            let file = SystemFile::parse(objects.concat()).unwrap();
            assert!(dense(&file.matrix) == RIGHT && file.rhs.unwrap() == [1.0, 2.0, 3.0]);
        }
        assert_fails(SystemFile::parse(bytes[..bytes.len() - 1].to_vec()), Status::File, "cut short");
        for at in 0..bytes.len() {
            let mut damaged = bytes.clone();
            damaged[at] ^= 0x7f;
            assert!(
                SystemFile::parse(damaged)
                    .err()
                    .is_none_or(|error| matches!(error.status(), Status::File | Status::NotFinite))
            );
        }
    }
    assert_fails(parse("BZh91AY&SY\0\0"), Status::File, "bzip2");
    assert_fails(parse("MATLAB 5.0 MAT-file, Platform: GLNXA64\0"), Status::File, ".mat file");
}
