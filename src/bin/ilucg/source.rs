//! Where a system comes from: files, or the gallery.

use ilucg::gallery::{self, End, Flow, IlinProblem, Problem};
use ilucg::io::{SystemFile, read_vector};
use ilucg::{Error, Matrix, Result, Status};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Arguments {
    /// The matrix's file, or a model problem.
    pub matrix: PathBuf,
    /// A file with the right-hand side, then the solver's options.
    #[arg(value_name = "RHS | KEY=VALUE")]
    pub rest: Vec<String>,
}

pub struct System {
    pub matrix: Matrix,
    pub format: String,
    pub b: Vec<f64>,
    /// Where b came from.
    pub b_source: String,
}

fn from_gallery(name: &str) -> Result<(Matrix, Vec<f64>)> {
    let unknown = || {
        Error::new(Status::Argument, format!("gallery:{name} is no model problem; `ilucg --help` lists them"))
    };
    let mut parts = name.split(':');
    let (kind, size, parameter) = (parts.next().unwrap_or(""), parts.next(), parts.next());
    if gallery::field_names().any(|known| known == kind) && parts.clone().next().is_none() {
        let scale = size.map_or(Ok(1.0), str::parse).map_err(|_| unknown())?;
        let case = gallery::field(kind, scale, parameter.map_or(Ok(1), str::parse).map_err(|_| unknown())?)?;
        return Ok((case.matrix()?, case.rhs));
    }
    let sizes: Vec<usize> =
        size.unwrap_or("16").split('x').map(str::parse).collect::<Result<_, _>>().map_err(|_| unknown())?;
    let parameter = parameter.map(|text| text.parse::<f64>().map_err(|_| unknown())).transpose()?;
    let cells = if let [side] = sizes[..] { Some([side; 3]) } else { sizes[..].try_into().ok() };
    let problem: Problem = match (kind, cells, &sizes[..], parameter, parts.next()) {
        ("dd", Some(cells), _, None, None) => gallery::dlm(cells, [End::Dirichlet; 2], Flow::Plain),
        ("nn", Some(cells), _, None, None) => gallery::dlm(cells, [End::Neumann; 2], Flow::Plain),
        ("rot", Some(cells), _, None, None) => gallery::dlm(cells, [End::Dirichlet; 2], Flow::Rotational),
        ("bubble", Some(cells), _, time, None) => gallery::bubble(cells, time.unwrap_or(0.0)),
        ("elman82", _, &[inv_h], gamma, None) => gallery::elman82(inv_h, gamma.unwrap_or(50.0)),
        ("elman81-1" | "elman81-2", _, &[inv_h], beta, None) => {
            gallery::elman81(inv_h, beta.unwrap_or(100.0), kind.ends_with('2'))
        }
        ("laplace", _, &[n], None, None) => Ok(gallery::ilin(n, IlinProblem::Source)?.0),
        _ => Err(unknown()),
    }?;
    Ok((problem.matrix()?, problem.rhs))
}

/// The matrix, its format, and the right-hand side that comes with it.
pub fn open(path: &Path) -> Result<(Matrix, String, Option<Vec<f64>>)> {
    match path.to_str().and_then(|path| path.strip_prefix("gallery:")) {
        Some(name) => from_gallery(name).map(|(matrix, b)| (matrix, "model problem".into(), Some(b))),
        None => SystemFile::read(path).map(|file| (file.matrix, file.format, file.rhs)),
    }
}

impl Arguments {
    /// A first argument with an equals sign is an option, unless there is such a file.
    pub fn rhs(&self) -> Option<&String> {
        self.rest.first().filter(|first| !first.contains('=') || Path::new(first).is_file())
    }

    pub fn options(&self) -> String {
        self.rest[usize::from(self.rhs().is_some())..].join(" ")
    }

    pub fn system(&self) -> Result<System> {
        let (matrix, format, own) = open(&self.matrix)?;
        let (b, b_source) = match (self.rhs(), own) {
            (Some(path), _) => (read_vector(path, matrix.order())?, path.clone()),
            (None, Some(b)) => (b, "the one that comes with the matrix".into()),
            (None, None) => {
                let mut b = vec![0.0; matrix.order()];
                matrix.apply(false, &vec![1.0; b.len()], &mut b)?;
                (b, "A times a vector of ones".into())
            }
        };
        Ok(System { matrix, format, b, b_source })
    }
}
