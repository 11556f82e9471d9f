//! Stencils as hosts store them, each against the same system as a plain list of entries.

use crate::common::*;
use crate::ranks::{even_box, on_ranks, window};
use ilucg::{Matrix, Preconditioner, Solver, Status};
use proptest::prelude::*;
use std::sync::Arc;

/// A host's arrays, with NaN wherever the library has no business reading.
struct Host {
    cells: [usize; 3],
    layout: String,
    arrays: [Vec<f64>; 7],
    b: Vec<f64>,
    x: Vec<f64>,
    /// The rows of the unknowns, in the host's numbering.
    system: System,
    unknowns: Vec<usize>,
}

#[derive(Clone, Debug)]
struct Style {
    cells: [usize; 3],
    ghosts: usize,
    spare: usize,
    periodic: [bool; 3],
    negated: bool,
    values: bool,
    blocked_share: f64,
    seed: u64,
}

fn host(style: &Style) -> Host {
    let Style { cells, ghosts, spare, periodic, negated, values, blocked_share, seed } = *style;
    let (declared, values) = (cells.map(|extent| extent + 2 * ghosts + spare), values && ghosts > 0);
    let index = |[i, j, k]: [usize; 3]| i + declared[0] * (j + declared[1] * k);
    let (n, mut random) = (index([0, 0, declared[2]]), Random(seed));
    let axes: Vec<String> =
        (0..3).filter(|axis| periodic[*axis]).map(|axis| (axis + 1).to_string()).collect();
    let layout = format!(
        "extents={}x{}x{} ghosts={ghosts}x{ghosts}x{ghosts} boundary={} neighbors={} periodic={}",
        declared[0],
        declared[1],
        declared[2],
        if values { "values" } else { "ignore" },
        if negated { "negated" } else { "plain" },
        if axes.is_empty() { "default".into() } else { axes.join("+") },
    );
    let system = System { entries: Vec::new(), b: vec![0.0; n] };
    let mut host = Host {
        cells,
        layout,
        arrays: [(); 7].map(|()| vec![f64::NAN; n]),
        b: vec![f64::NAN; n],
        x: random.vector(n),
        system,
        unknowns: Vec::new(),
    };
    for at in 0..cells[0] * cells[1] * cells[2] {
        let cell =
            [at % cells[0], at / cells[0] % cells[1], at / cells[0] / cells[1]].map(|place| place + ghosts);
        let (row, is_blocked) = (index(cell), at > 0 && random.real() < blocked_share);
        host.arrays[0][row] = if is_blocked { 0.0 } else { 6.1 };
        for face in 0..6 {
            let (axis, mut other) = (face / 2, cell);
            let place = (cell[axis] - ghosts) as isize + if face % 2 == 1 { 1 } else { -1 };
            let place = if periodic[axis] { place.rem_euclid(cells[axis] as isize) } else { place };
            if values || (0..cells[axis] as isize).contains(&place) {
                other[axis] = (place + ghosts as isize) as usize;
                let entry = if is_blocked { 0.0 } else { -0.5 - 0.5 * random.real() };
                host.arrays[face + 1][row] = if negated { -entry } else { entry };
                host.system.entries.push((row, index(other), entry));
            }
        }
        if !is_blocked {
            host.b[row] = random.real();
            host.system.b[row] = host.b[row];
            host.system.entries.push((row, row, 6.1));
            host.unknowns.push(row);
        }
    }
    host
}

impl Host {
    fn matrix(&self) -> ilucg::Result<Matrix> {
        Matrix::from_stencil(self.cells, self.arrays.each_ref().map(|array| &array[..]), &self.layout)
    }

    #[track_caller]
    fn check(&self, x: &[f64], what: &str) {
        assert!(self.system.residual(x) < 1e-9, "{what}: {:e}", self.system.residual(x));
        assert!(
            (0..x.len()).all(|at| self.unknowns.contains(&at) || x[at] == self.x[at]),
            "{what} changed a given value"
        );
    }
}

fn styles() -> impl Strategy<Value = Style> {
    let flags = [prop::bool::weighted(0.3); 3];
    ([1..9usize, 1..6usize, 1..6usize], 0..3usize, 0..2usize, flags, any::<[bool; 3]>(), 0..1000u64).prop_map(
        |(cells, ghosts, spare, periodic, [negated, values, blocked], seed)| Style {
            cells,
            ghosts,
            spare,
            periodic,
            negated,
            values,
            blocked_share: if blocked { 0.3 } else { 0.0 },
            seed,
        },
    )
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn every_layout_gives_its_matrix(style in styles()) {
        // The update changes the values and which cells are blocked.
        let (first, host) = (host(&Style { seed: style.seed + 1, ..style.clone() }), host(&style));
        let mut a = first.matrix().unwrap();
        let stale = Preconditioner::new(&a, "precond=ilu").unwrap();
        a.update_stencil(host.arrays.each_ref().map(|array| &array[..])).unwrap();
        let mut y = host.x.clone();
        a.apply(false, &host.x, &mut y).unwrap();
        prop_assert!(distance(&y, &host.system.times(&host.x)) < 1e-13);
        a.apply(true, &host.x, &mut y).unwrap();
        prop_assert!(distance(&y, &host.system.transposed().times(&host.x)) < 1e-13);
        for options in ["", "precond=multigrid method=bicgstab", "method=dlm3", "method=dlm5 inner=1"] {
            let mut x = host.x.clone();
            Solver::new(&format!("{options} rtol=1e-11")).unwrap().solve(&a, None, &host.b, &mut x).unwrap();
            host.check(&x, options);
        }
        if first.unknowns == host.unknowns {
            let mut x = host.x.clone();
            Solver::new("rtol=1e-11").unwrap().solve(&a, Some(&stale), &host.b, &mut x).unwrap();
            host.check(&x, "an earlier preconditioner");
        }
    }

    #[test]
    fn a_table_of_neighbors_gives_its_matrix(style in styles(), shuffle in prop::bool::ANY) {
        let host = host(&Style { ghosts: 0, spare: 0, negated: false, ..style });
        let mut fluid = host.unknowns.clone();
        if shuffle {
            Random(style.seed).shuffle(&mut fluid);
        }
        let number = |row: usize| fluid.iter().position(|cell| *cell == row);
        let (mut neighbors, mut entries) = (Vec::new(), Vec::new());
        for (cell, &row) in fluid.iter().enumerate() {
            let mut own = host.system.entries.iter().filter(|entry| entry.0 == row);
            for face in 0..6 {
                let entry = (!host.arrays[face + 1][row].is_nan()).then(|| own.next().unwrap());
                let other = entry.and_then(|entry| number(entry.1));
                neighbors.push(other.map_or(-(face as i32), |other| other as i32 + 1));
                entries.extend(other.map(|other| (cell, other, host.arrays[face + 1][row])));
            }
            entries.push((cell, cell, 6.1));
        }
        let arrays = host.arrays.each_ref().map(|array| fluid.iter().map(|row| array[*row]).collect::<Vec<_>>());
        let a = Matrix::from_neighbors(&neighbors, arrays.each_ref().map(|array| &array[..]), 1, "").unwrap();
        let system = System { entries, b: fluid.iter().map(|row| host.b[*row]).collect() };
        for options in ["", "method=dlm5"] {
            let (outcome, x, _) = attempt(&a, &system.b, options);
            outcome.unwrap();
            system.assert_solved(&x, 1e-8, options);
        }
    }
}

const PLAIN: Style = Style {
    cells: [5, 4, 3],
    ghosts: 1,
    spare: 0,
    periodic: [false; 3],
    negated: false,
    values: true,
    blocked_share: 0.0,
    seed: 1,
};

#[test]
fn an_entry_that_points_at_a_ghost_needs_a_rule() {
    let host = Host { layout: "ghosts=1x1x1".into(), ..host(&PLAIN) };
    assert_fails(
        host.matrix(),
        Status::Argument,
        "lower1 is nonzero at element 50 (51 counting from 1), which is cell (2, 2, 2)",
    );
    assert_fails(
        Host { layout: "ghosts=1x1x1 extents=5x6x5".into(), ..host }.matrix(),
        Status::Argument,
        "axis 1 is declared 5",
    );
}

#[test]
fn a_laid_out_preconditioner_serves_every_way() {
    let host = host(&Style { values: false, ..PLAIN });
    let a = Arc::new(host.matrix().unwrap());
    let m = Preconditioner::new(&a, "precond=ilu").unwrap();
    for way in WAYS {
        let mut x = host.x.clone();
        way.solve(&mut Solver::new("rtol=1e-10 guess=x").unwrap(), &a, Some(&m), &host.system.b, &mut x)
            .unwrap();
        host.check(&x, "a way");
    }
}

#[test]
fn periodic_axes_keep_multigrid_fast() {
    let n = 32 * 32 * 32;
    let (center, neighbor) = (vec![6.0; n], vec![-1.0; n]);
    let a = Matrix::from_stencil(
        [32; 3],
        std::array::from_fn(|at| if at == 0 { &center[..] } else { &neighbor[..] }),
        "periodic=1+2+3",
    );
    let (a, wanted, mut b) = (a.unwrap(), Random(1).vector(n), vec![0.0; n]);
    a.apply(false, &wanted, &mut b).unwrap();
    let (outcome, x, solver) = attempt(&a, &b, "nullspace=constant");
    outcome.unwrap();
    let mean = wanted.iter().sum::<f64>() / n as f64;
    assert!(distance(&x, &wanted.iter().map(|value| value - mean).collect::<Vec<_>>()) < 1e-6);
    assert!(
        solver.statistics().precond == "multigrid" && solver.statistics().precond_solves <= 14,
        "{:?}",
        solver.statistics()
    );
}

#[test]
fn single_precision_arrays_are_judged_before_rounding() {
    let problem = dd([6, 6, 6]);
    let narrow = |values: &Vec<f64>| values.iter().map(|value| *value as f32).collect::<Vec<_>>();
    let (arrays, b, mut x) =
        (problem.coefficients.each_ref().map(narrow), narrow(&problem.rhs), vec![0f32; 216]);
    let a = Matrix::from_stencil(problem.extents, arrays.each_ref().map(|array| &array[..]), "").unwrap();
    let mut solver = Solver::new("rtol=1e-12").unwrap();
    solver.solve(&a, None, &b, &mut x).unwrap();
    let widen = |values: &Vec<f32>| values.iter().map(|value| f64::from(*value)).collect::<Vec<_>>();
    let rounded =
        ilucg::gallery::Problem { coefficients: arrays.each_ref().map(widen), rhs: widen(&b), ..problem };
    assert!(solver.statistics().relative_residual <= 1e-12);
    assert_near(
        solver.statistics().rounded_relative_residual,
        System::from(&rounded).residual(&widen(&x)),
        1e-6,
    );
}

proptest! {
    #![proptest_config(seeded(300))]

    /// Each rank has a window of the host's arrays, whose ghost cells lie over its neighbours.
    #[test]
    fn any_layout_is_solved_in_boxes(style in styles(), counts in [1..4usize, 1..3usize, 1..3usize]) {
        let (host, margin) = (host(&style), 2 * style.ghosts + style.spare);
        let declared = style.cells.map(|extent| extent + margin);
        let found = on_ranks(counts.iter().product(), |rank, network| {
            let [first, cells] = even_box(style.cells, counts, rank);
            let extents = cells.map(|extent| extent + margin);
            let own = |values: &Vec<f64>| window(declared, first, extents).map(|at| values[at]).collect::<Vec<_>>();
            let (arrays, mut x) = (host.arrays.each_ref().map(own), own(&host.x));
            let rest = host.layout.split_once(' ').unwrap().1;
            let [n1, n2, n3] = extents.map(|extent| extent.max(1));
            let layout = format!("extents={n1}x{n2}x{n3} {rest}");
            let a = Matrix::from_stencil_part(network, [style.cells, first, cells], arrays.each_ref().map(Vec::as_slice), &layout).unwrap();
            Solver::new("rtol=1e-12").unwrap().solve(&a, None, &own(&host.b), &mut x).unwrap();
            let places = window(declared, first.map(|first| first + style.ghosts), cells);
            places.zip(window(extents, [style.ghosts; 3], cells).map(|at| x[at])).collect::<Vec<_>>()
        });
        let mut x = host.x.clone();
        found.concat().into_iter().for_each(|(at, value)| x[at] = value);
        host.check(&x, "in boxes");
    }
}
